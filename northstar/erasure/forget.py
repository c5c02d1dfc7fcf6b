"""An erasure from start to end: the results, the database's file, the copy and the folder."""

from functools import partial
from pathlib import Path

from northstar.cohorts.keys import NO_COHORT, CohortKey
from northstar.erasure.from_database import Erased, forget, kept_out_of
from northstar.erasure.from_files import MAX_FILES, Person, erase_from_files
from northstar.errors import DatabaseError, NorthstarError, counted
from northstar.policy import Policy
from northstar.publishing.changing import changing
from northstar.report.transcript import Result, Transcript
from northstar.warehouse.addresses import spellings_of
from northstar.warehouse.compacting import rewrite_database
from northstar.warehouse.erasing import let_in


def erase_person(
    policy: Policy,
    out: Transcript,
    applicant: str,
    cohort: str | None,
    *,
    everywhere: bool,
    from_source: bool,
) -> Result:
    """Erase an id, and say where it may be left. The result has the files that were cleared."""
    unfinished: list[str] = []
    is_committed = False

    def rewrite() -> None:
        nonlocal is_committed
        is_committed = True
        try:
            rewrite_database(policy)
        except DatabaseError as error:
            unfinished.append(f"{error} Deleted bytes may linger in that file")

    # Rewritten and published even if nothing is found: an earlier erasure may have been cut short.
    try:
        with changing(policy, out, then=rewrite) as results:
            how = partial(forget, cohort=cohort, everywhere=everywhere, from_source=from_source)
            applicant, *others = spellings_of(results, applicant)
            erased = how(results, policy, applicant)
            for spelling in others:  # which versions up to 0.3 took for other people
                how(results, policy, spelling)
            cohorts = kept_out_of(results, applicant, cohort)
            was_erased = bool(cohorts) or NO_COHORT in kept_out_of(results, applicant, None)
            run_ids = {run.run_id for run in results.runs()}
    except NorthstarError as error:
        if not is_committed:
            raise
        # The folder is cleared all the same: a retry no longer has the rows to know theirs by.
        unfinished.append(f"{error} The published files may still hold the id")
    if erased.is_news:
        _describe(policy, out, applicant, erased, from_source=from_source, is_done=not unfinished)
    elif was_erased and not unfinished:
        out.say(
            f'"{applicant}" had been erased from the results already. The erasure is finished: the '
            "database file and the published files have been written anew."
        )
    paths = []
    if from_source:
        rows = [row for each in erased.rows.values() for row in each]
        is_shared = bool(erased.other_policies or erased.n_events_left)
        person = Person(applicant, cohorts, rows, run_ids, everywhere, is_shared)
        paths = _clear_folder(policy, out, person)
    if erased.n_events_left:
        out.warn(
            f'The id remains in {counted(erased.n_events_left, "row")} of "{policy.source.events}" '
            "that may be another policy's, where it may be someone else's. If it is the same "
            "person, forget them with --from-source --everywhere."
        )
    for name in erased.other_policies:
        out.warn(
            f'The policy "{name}" has this id too. If it is the same person, forget them there.'
        )
    if unfinished:
        raise NorthstarError(f"{'. '.join(unfinished)}, so run this command again.")
    if not (erased.is_news or was_erased or paths):
        where = f' in cohort "{cohort}"' if cohort else ""
        raise NorthstarError(
            f'No result{where} holds the id "{applicant}". Ids are matched exactly.'
        )
    return out.result(paths=paths)


def _describe(
    policy: Policy,
    out: Transcript,
    applicant: str,
    erased: Erased,
    *,
    from_source: bool,
    is_done: bool,
) -> None:
    names = ", ".join(f'"{key}"' for key in erased.cohorts)
    out.say(
        f'Erased "{applicant}" from {counted(erased.n_runs, "run")}'
        + (" and from the published files." if is_done else ".")
        + (f" Cohorts: {names}." if names else "")
    )
    if erased.had_offer:
        out.warn(
            "They had a live offer, so their seat stays taken. If they have left, give the cohort "
            "one more seat; for others, record them as withdrawn and run before forgetting."
        )
    tables = " and ".join(f'"{getattr(policy.source, source)}"' for source in erased.rows)
    if tables and from_source:
        out.say(f"Deleted their rows from the source tables {tables}.")
    elif tables:
        out.warn(
            f"The source tables {tables} still hold the id, and with them the database file. Runs "
            "leave the application out. To delete it, forget with --from-source."
        )
    if not from_source:
        out.say("Files that were loaded or exported, and backups, are yours to clear.")


def _clear_folder(policy: Policy, out: Transcript, person: Person) -> list[Path]:
    cleared = erase_from_files(policy, person)
    for path in cleared.changed:
        verb = "Took their rows out of" if path.exists() else "Deleted"
        out.say(f"{verb} {path.relative_to(policy.path.parent)}.")
    for path in cleared.remaining:
        name = path.relative_to(policy.path.parent)
        out.warn(f"{name} may still hold the id. It was left for you to look at.")
    for doubt in dict.fromkeys(cleared.unchecked.values()):
        paths = (path for path, why in cleared.unchecked.items() if why == doubt)
        names = ", ".join(str(path.relative_to(policy.path.parent)) for path in paths)
        out.warn(f"These could not be checked, being {doubt}: {names}")
    if not cleared.is_whole:
        out.warn(f"The folder has over {MAX_FILES:,} files, and the rest could not be checked.")
    out.say("Copies outside the policy's folder, and backups, are yours to clear.")
    return cleared.changed


def allow_again(policy: Policy, out: Transcript, applicant: str, cohort: str | None) -> Result:
    """Let an erased id apply anew."""
    with changing(policy, out) as results:
        cohorts = let_in(results, applicant, CohortKey(cohort) if cohort else None)
        rest = kept_out_of(results, applicant, None)
    if not cohorts:
        raise NorthstarError(f'Runs do not leave "{applicant}" out. Ids are matched exactly.')
    out.say(
        f'Runs take a record of "{applicant}" as a new application. In a final cohort it comes '
        "late, and counts beside the one that was erased."
    )
    if names := ", ".join(f'"{key}"' for key in rest if key != NO_COHORT):
        out.warn(
            f'They stay out of {names}. If "{cohort}" is the same cohort under a new name, they '
            "stay out of it too, until you give this command without --cohort."
        )
    return out.result()
