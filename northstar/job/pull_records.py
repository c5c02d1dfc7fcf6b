"""Pull the records, and work out which cohorts need ranking."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from northstar import limits, tables
from northstar.errors import DataError, NorthstarError, Notice, counted, did_you_mean
from northstar.job.plan import (
    Attempt,
    Request,
    capacity_for,
    changed_inputs,
    describe_capacity,
    new_run,
    policy_fingerprint,
)
from northstar.policy import Policy
from northstar.policy.file import parse_policy
from northstar.records.reading import read_records
from northstar.records.records import Records
from northstar.runs import WHOLE_JOB, RunSummary
from northstar.spelling import find
from northstar.warehouse.results import open_results
from northstar.warehouse.sources import read_source

_TINY_COHORT = 5
# Marks the fingerprint of a run that only added to a final cohort, so that no ranking matches it.
_FINAL = "final:"


@dataclass(frozen=True)
class Plan:
    """The work of one flow run."""

    attempts: list[Attempt]
    history: Records | None = None
    homeless: Records | None = None  # applications that name no cohort
    n_applications: int = 0

    @property
    def needs_model(self) -> bool:
        return any(attempt.work == "rank" for attempt in self.attempts)


def make_plan(policy: Policy, request: Request) -> Plan:
    """Read the database and decide, for each cohort, whether there is work to do.

    A database that cannot be opened raises. Any other fault becomes a failed attempt, to be stored.
    """
    standing: dict[str, RunSummary] = {}
    final: set[str] = set()
    is_open = False
    try:
        with open_results(policy) as results:
            is_open, standing, final = True, results.standing(), results.final_cohorts()
            troubled = {name for name, run in results.latest().items() if run.error}
            pulled = [
                read_source(results.connection, policy, s) for s in ("history", "applications")
            ]
        history, applications = (read_records(policy, each, list(standing)) for each in pulled)
        cohorts, homeless = _split(policy, applications)
        known = {
            "policy_fingerprint": policy_fingerprint(policy),
            "history_fingerprint": history.fingerprint(),
        }
    except NorthstarError as error:
        if not is_open:
            raise
        names = _names(policy, request, set(standing) - final, [*standing, *policy.cohorts], True)
        return Plan([_failed(_begin(policy, request, n, standing), str(error)) for n in names])

    # A final cohort may leave the table. It is attempted only to end a failure, or to show that
    # the night ran.
    due = set(cohorts) | (set(standing) - final) | (final & troubled)
    if not due and homeless is None:
        due = final
    empty = applications.take(np.array([], dtype=np.intp))
    notices = _notices(policy, cohorts, homeless, final)
    attempts = []
    for name in _names(policy, request, due, [*cohorts, *standing, *policy.cohorts]):
        attempt = replace(_begin(policy, request, name, standing), records=cohorts.get(name, empty))
        try:
            if name in final and not request.is_what_if:
                attempts.append(_plan_final(attempt, standing[name], notices, homeless))
            else:
                attempts.append(_plan_open(attempt, standing.get(name), known, notices, homeless))
        except NorthstarError as error:
            attempts.append(_failed(attempt, str(error)))
    return Plan(attempts, history, homeless, len(applications.frame))


def _split(policy: Policy, applications: Records) -> tuple[dict[str, Records], Records | None]:
    column, frame = policy.source.cohort, applications.frame
    if column is None:
        return {"all": applications}, None
    if column not in frame or not isinstance(frame[column].dtype, pd.CategoricalDtype):
        hint = did_you_mean(column, applications.stored_types) if column not in frame else ""
        raise DataError(
            f'{policy.where("source")}: table "{applications.table}" has no column "{column}" '
            f"that can name a cohort.{hint}"
        )
    groups = frame.groupby(column, observed=True).indices
    if len(groups) > limits.MAX_COHORTS:
        raise DataError(
            f'{policy.where("source")}: "{column}" makes {len(groups):,} cohorts, and the limit '
            f"is {limits.MAX_COHORTS:,}. Is it the right column?"
        )
    is_homeless = frame[column].isna().to_numpy()
    homeless = applications.take(is_homeless) if is_homeless.any() else None
    return {str(name): applications.take(rows) for name, rows in groups.items()}, homeless


def _names(
    policy: Policy, request: Request, due: set[str], known: list[str], is_blind: bool = False
) -> list[str]:
    """Return the cohorts to attempt. `is_blind` means that the applications could not be read."""
    if request.cohort is None:
        return sorted(due) or [WHOLE_JOB if policy.source.cohort else "all"]
    if found := find(request.cohort, known):
        return [found]
    if is_blind:
        return [WHOLE_JOB]
    hint = did_you_mean(request.cohort, known) or f" The cohorts are: {', '.join(sorted(due))}."
    raise NorthstarError(f'There is no cohort "{request.cohort}".{hint}')


def _begin(policy: Policy, request: Request, name: str, standing: dict[str, RunSummary]) -> Attempt:
    previous_run_id = standing[name].run_id if name in standing else None
    run = replace(new_run(policy, request, name), previous_run_id=previous_run_id)
    return Attempt(policy, request, run)


def _failed(attempt: Attempt, error: str) -> Attempt:
    return replace(attempt, work="none", run=replace(attempt.run, error=error))


def _unchanged(attempt: Attempt, standing: RunSummary, *notices: Notice) -> Attempt:
    own = ("run_id", "started_at", "scheduled_at", "flow_run_id", "previous_run_id", "policy_text")
    kept: dict[str, Any] = {name: getattr(attempt.run, name) for name in (*own, "is_only_cohort")}
    run = replace(standing, status="unchanged", changed_inputs=None, error=None, **kept)
    return replace(attempt, work="none", run=run, records=None, notices=notices)


def _fingerprint(records: Records, homeless: Records | None) -> str:
    """Records with no cohort are listed with every cohort, so they count towards each hash."""
    return "+".join(each.fingerprint() for each in (records, homeless) if each)


def _plan_open(
    attempt: Attempt,
    standing: RunSummary | None,
    known: dict[str, Any],
    notices: list[Notice],
    homeless: Records | None,
) -> Attempt:
    policy, request, records, name = (
        attempt.policy,
        attempt.request,
        attempt.records,
        attempt.run.cohort,
    )
    assert records is not None
    is_empty = records.frame.empty
    capacity = policy.selection if is_empty else capacity_for(policy, request, name)
    run = replace(
        attempt.run,
        **known,
        cohort_fingerprint=_fingerprint(records, homeless),
        capacity=None if is_empty else describe_capacity(capacity),
        capacity_source="run" if request.capacity.is_given else "policy",
    )
    attempt = replace(attempt, run=run, work="rank", capacity=capacity, notices=tuple(notices))
    if request.capacity.is_given and not request.is_what_if:
        message = (
            f"The capacity {run.capacity} was given for this run alone. It stands until the next "
            "run, which goes back to the policy's. To keep it, put it in the policy."
        )
        attempt = replace(attempt, notices=(*notices, Notice("one_run_capacity", message)))
    if standing is None:
        return attempt
    if standing.inputs == run.inputs and not (request.is_forced or request.is_what_if):
        return _unchanged(attempt, standing)
    with open_results(policy) as results:
        previous = results.read(standing, (tables.DECISIONS, tables.WEIGHTS))
    run = replace(run, changed_inputs=changed_inputs(standing, run))
    return replace(attempt, run=run, previous=previous)


def _plan_final(
    attempt: Attempt, standing: RunSummary, notices: list[Notice], homeless: Records | None
) -> Attempt:
    policy, request, records, name = (
        attempt.policy,
        attempt.request,
        attempt.records,
        standing.cohort,
    )
    assert records is not None
    is_final = f'The cohort "{name}" is final, so its decisions stay as they are'
    if request.capacity.is_given and request.cohort is not None:
        raise NorthstarError(
            f"{is_final}. Try the capacity as a what-if, or use `northstar finalize --reopen`."
        )
    if policy.source.id not in records.frame:
        raise DataError(f'Table "{records.table}" has no column "{policy.source.id}".')
    is_pushed = request.is_forced or request.capacity.is_given
    reminder = [Notice("cohort_is_final", f"{is_final}.")] if is_pushed else []
    with open_results(policy) as results:
        decided = results.read(standing, [tables.DECISIONS])[tables.DECISIONS]["applicant_id"]
    decided_ids = pd.Index(decided.to_pandas())
    last = (standing.cohort_fingerprint or "").removeprefix(_FINAL)
    had_quarantine = standing.n_quarantined or "+" in last
    is_all_decided = (decided_ids.get_indexer(records.frame[policy.source.id]) >= 0).all()
    if records.frame.empty or (is_all_decided and not had_quarantine and homeless is None):
        return _unchanged(attempt, standing, *reminder)

    # The features and their rules are frozen with the model; where the records live is not.
    frozen = parse_policy(standing.policy_text, policy.path).model_copy(
        update={
            key: getattr(policy, key)
            for key in ("database", "source", "aliases", "runtime", "validation")
        }
    )
    if (frozen.features, frozen.protected) != (policy.features, policy.protected):
        with open_results(policy) as results:
            pulled = read_source(results.connection, frozen, "applications")
        records = _split(frozen, read_records(frozen, pulled, [name]))[0][name]
    late = records.take(decided_ids.get_indexer(records.frame[policy.source.id]) < 0)
    # Those still in quarantine are undecided every night; that is no change.
    if (fingerprint := _fingerprint(records, homeless)) == last:
        return _unchanged(attempt, standing, *reminder)
    with open_results(policy) as results:
        previous = results.read(standing)
    run = replace(
        _unchanged(attempt, standing).run,
        status="failed",
        policy_text=standing.policy_text,
        versions=attempt.run.versions,
        cohort_fingerprint=_FINAL + fingerprint,
        changed_inputs="cohort",
    )
    unplaced = tuple(notice for notice in notices if notice.code == "no_cohort")
    return Attempt(frozen, request, run, "late", records=late, previous=previous, notices=unplaced)


def _notices(
    policy: Policy, cohorts: dict[str, Records], homeless: Records | None, final: set[str]
) -> list[Notice]:
    notices = [
        Notice(
            "unused_capacity",
            f'The policy gives a capacity to "{name}", but no application is in that cohort.'
            + did_you_mean(name, cohorts),
        )
        for name in policy.cohorts
        if find(name, [*cohorts, *final]) is None
    ]
    if homeless is not None:
        message = (
            f'{counted(len(homeless.frame), "application")} with no "{policy.source.cohort}" '
            "cannot be ranked. They are listed in the quarantine of every cohort."
        )
        notices.append(Notice("no_cohort", message))
    if len(cohorts) < 2:
        return notices
    if tiny := [name for name, each in cohorts.items() if len(each.frame) < _TINY_COHORT]:
        message = (
            f"{counted(len(tiny), 'cohort')} with under {_TINY_COHORT} applicants, such as "
            f'"{tiny[0]}", will be ranked apart. Check that the name is not a typing error.'
        )
        notices.append(Notice("tiny_cohort", message))
    id_column = policy.source.id
    if all(id_column in each.frame for each in cohorts.values()):
        ids = pd.concat(
            each.frame[id_column].dropna().drop_duplicates() for each in cohorts.values()
        )
        if n_shared := ids[ids.duplicated()].nunique():
            message = f"{counted(n_shared, 'id')} in more than one cohort will be ranked in each."
            notices.append(Notice("id_in_several_cohorts", message))
    return notices
