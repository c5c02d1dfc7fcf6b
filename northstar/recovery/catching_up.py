"""Bring one policy's results level with its published copy, or give that copy up."""

import shutil

from northstar import tables
from northstar.cohorts.events import CohortEvent, Event
from northstar.commands.recording import unapplied
from northstar.crash_points import crash_point
from northstar.errors import NorthstarError, counted, listed
from northstar.files.permissions import copy_access
from northstar.policy import Policy
from northstar.publishing.behind import what_is_lacking
from northstar.publishing.bi_copy import Published
from northstar.publishing.erased_file import noted_hashes, stored_hashes, unnote_allowed
from northstar.publishing.inputs_file import note_present_inputs, read_noted
from northstar.publishing.publish_results import publish_results
from northstar.publishing.published_copy import PublishedCopy, open_published
from northstar.recovery import erasing_again
from northstar.recovery.differences import (
    MOST_NAMED,
    as_ledger,
    by_kind,
    by_name,
    only_in,
    whole_ledger,
)
from northstar.recovery.erasing_again import People
from northstar.recovery.holding import put_on_hold
from northstar.recovery.keeping import kept_name
from northstar.recovery.taking_back import take_ledger, take_runs
from northstar.report.transcript import Transcript
from northstar.warehouse.compacting import rewrite_database
from northstar.warehouse.connection import translated
from northstar.warehouse.copying import copy_database, reading
from northstar.warehouse.results import Results, open_results


def catch_up(policy: Policy, out: Transcript, *, discard: bool = False) -> None:
    """Take what the database lacks, in one transaction, and publish. The caller holds the lock.

    With `discard`, only the erasures are taken.
    """
    is_behind, said = bool(what_is_lacking(policy)), Transcript(out.policy_path)
    with open_published(policy) as copy:
        if copy is None and is_behind and not discard:
            raise NorthstarError(
                f'Part of the published copy of "{policy.name}" is missing or damaged, so the '
                "database cannot catch up. Put the folder back, or use --discard-published."
            )
        told = as_ledger(copy.rows(tables.COHORT_EVENTS)) if copy else []
        with open_results(policy) as results:
            ours = whole_ledger(results)
        lacking, own = only_in(told, ours), only_in(ours, told)
        source = copy if is_behind and not discard else None
        if source:
            put_on_hold(policy)
        if source and lacking and own:
            _keep_own_events(policy, said, own)
        with open_results(policy, write=True) as results:
            erased = _erase_again(results, policy, copy)
            if source:
                _take(results, policy, said, source, lacking, own)
            _describe_erased(results, policy, said, erased, lacking)
            has_erased = bool(stored_hashes(results))
            has_runs = bool(results.runs())
    if not is_behind:
        out.say(
            f'"{policy.name}" lacks nothing that was published.'
            if copy
            else f'"{policy.name}" has no published copy to compare with, so it stays as it is.'
        )
    out.show(said.parts)
    if is_behind and discard:
        _discard(policy, out, lacking)
    if discard:
        _discard_inputs(policy, out)
    if has_erased:  # also if they were erased by an earlier attempt, which may have been cut short
        rewrite_database(policy)
    if has_runs:
        Published.of(policy).disown()
        publish_results(policy)
        _describe_sources(policy, out)


def _erase_again(results: Results, policy: Policy, copy: PublishedCopy | None) -> People:
    noted = noted_hashes(policy) - stored_hashes(results)
    people = erasing_again.people_with(results, noted)
    if copy:
        people |= erasing_again.gone_from(results, erasing_again.Traces.of(copy))
    erasing_again.erase_again(results, policy, people)
    erasing_again.keep_hashes_out(results, noted)
    return people


def _take(
    results: Results,
    policy: Policy,
    out: Transcript,
    copy: PublishedCopy,
    lacking: list[CohortEvent],
    own: list[CohortEvent],
) -> None:
    copy.migrate()
    runs = take_runs(results, copy)
    if lacking:
        take_ledger(results, copy)
    if any(event.event == Event.ERASED for event in own):  # which the copy has not heard of
        back = erasing_again.people_with(results, stored_hashes(results))
        erasing_again.erase_again(results, policy, back)
    else:
        erasing_again.let_in_again(results)
        unnote_allowed(policy, results)
    out.say(
        f'"{policy.name}" has caught up with its published copy: '
        f"{counted(runs.n_taken, 'run')} and {by_kind(lacking)}."
    )
    if runs.n_lost:
        out.say(
            f"Left out {counted(runs.n_lost, 'superseded run')}, whose decisions were no longer "
            "published. The ledger has their events."
        )


def _keep_own_events(policy: Policy, out: Transcript, own: list[CohortEvent]) -> None:
    """The two ledgers have gone different ways, and what was published counts."""
    kept = kept_name(policy.database_path)
    with translated(f"write {kept}"), reading(policy) as connection:
        copy_database(connection, kept, like=policy.database_path)
    out.warn(
        f"The database had gone another way than the published copy. It is kept as {kept}. What "
        f"only it had no longer counts, so tell anyone who has heard of it: {by_name(own)}"
    )


def _discard(policy: Policy, out: Transcript, lacking: list[CohortEvent]) -> None:
    paths = Published.of(policy)
    kept = kept_name(policy.database_path.with_name(paths.database.name), "discarded")
    out.warn(f'Gave up what "{policy.name}" had published, but for erasures: {by_name(lacking)}')
    with translated(f"discard {paths.database}"):
        if paths.database.exists():
            kept.touch(0o600)
            shutil.copyfile(paths.database, kept)
            copy_access(policy.database_path, kept)
            out.say(f"That published copy is kept as {kept}.")
        crash_point("before the published copy is discarded")
        paths.disown()
        shutil.rmtree(paths.parquet, ignore_errors=True)
        for path in (paths.report, paths.database):
            path.unlink(missing_ok=True)


def _discard_inputs(policy: Policy, out: Transcript) -> None:
    """Wait for nothing that came after the backup."""
    if lost := sorted(set(map(str, read_noted(policy).lost_events))):
        out.warn(f"Gave up these events, which no run had applied: {', '.join(lost)}.")
    if read_noted(policy).is_on_hold:
        note_present_inputs(policy)


def _describe_erased(
    results: Results, policy: Policy, out: Transcript, erased: People, lacking: list[CohortEvent]
) -> None:
    if ids := {applicant for _, applicant in erased}:
        out.say(f"Erased {counted(len(ids), 'applicant')} again. Runs leave them out.")
    if held := erasing_again.still_in_source(results, policy):
        out.warn(
            f"The source tables hold these erased ids: {', '.join(held)}. To delete their rows, "
            f"use `{out.command('forget ID --from-source')}`."
        )
    n_unknown = sum(event.event == Event.ERASED for event in lacking) - len(erased)
    if n_unknown > 0 and not noted_hashes(policy):
        out.warn(
            f"Who was erased could not be told for {counted(n_unknown, 'erasure')}. Forget them "
            "again, or a run could rank them."
        )


def _describe_sources(policy: Policy, out: Transcript) -> None:
    """Say where the source tables, which are never published, do not fit the results."""
    with open_results(policy) as results:
        present, states = (
            erasing_again.ids_in(results, policy, "applications"),
            results.ledger.states(),
        )
        for key, run in results.standing().items():
            ranked = results.read(run, [tables.DECISIONS])[tables.DECISIONS]["applicant_id"]
            ids = ranked.to_pandas()
            if not (missing := sorted(ids[~ids.isin(present)])):
                continue
            fate = (
                "Their decisions and offers are kept."
                if states[key].is_final
                else "The cohort is open, so a run would rank it without them."
            )
            out.warn(
                f'Cohort "{key}" has {counted(len(missing), "applicant")} with a decision and no '
                f"application in the database: {listed(missing, MOST_NAMED)}. {fate}"
            )
        for key, events in unapplied(results, policy).items():
            out.warn(
                f'The next run will take up these events of "{key}", so see that they still hold: '
                f"{listed(events, MOST_NAMED)}."
            )
