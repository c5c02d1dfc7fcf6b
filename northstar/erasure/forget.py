"""An erasure from start to end: the results, the database's file, the copy and the folder."""

from pathlib import Path

from northstar.cohorts.keys import CohortKey
from northstar.erasure.from_database import Erased, forget, kept_out_of
from northstar.erasure.from_files import Person, erase_from_files
from northstar.erasure.from_results import let_in
from northstar.errors import DatabaseError, NorthstarError, counted
from northstar.policy import Policy
from northstar.publishing.changing import changing
from northstar.report.transcript import Result, Transcript
from northstar.warehouse.compacting import rewrite_database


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
    lingering = []

    def rewrite() -> None:
        try:
            rewrite_database(policy)
        except DatabaseError as error:
            lingering.append(str(error))

    # Rewritten and published even if nothing is found: an earlier erasure may have been cut short.
    with changing(policy, out, then=rewrite) as results:
        erased = forget(
            results,
            policy,
            applicant,
            cohort=cohort,
            everywhere=everywhere,
            from_source=from_source,
        )
        cohorts = kept_out_of(results, applicant, cohort)
        run_ids = {run.run_id for run in results.runs()}
    if erased.is_news:
        _describe(policy, out, applicant, erased, from_source=from_source)
    paths = []
    if from_source:
        rows = [row for each in erased.rows.values() for row in each]
        paths = _clear_folder(policy, out, Person(applicant, cohorts, rows, run_ids, everywhere))
    for name in erased.other_policies:
        out.warn(
            f'The policy "{name}" has this id too. If it is the same person, forget them there.'
        )
    if lingering:
        raise NorthstarError(
            f"{lingering[0]} Deleted bytes may linger in that file, so run this command again."
        )
    if not (erased.is_news or paths):
        where = f' in cohort "{cohort}"' if cohort else ""
        raise NorthstarError(
            f'No result{where} holds the id "{applicant}". Ids are matched exactly.'
        )
    return out.result(paths=paths)


def _describe(
    policy: Policy, out: Transcript, applicant: str, erased: Erased, *, from_source: bool
) -> None:
    names = ", ".join(f'"{key}"' for key in erased.cohorts)
    out.say(
        f'Erased "{applicant}" from {counted(erased.n_runs, "run")} and from the published files.'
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
    if not cleared.is_whole:
        out.warn("The folder has too many files to search them all.")
    out.say("Copies outside the policy's folder, and backups, are yours to clear.")
    return cleared.changed


def allow_again(policy: Policy, out: Transcript, applicant: str, cohort: str | None) -> Result:
    """Let an erased id apply anew."""
    with changing(policy, out) as results:
        cohorts = let_in(results, applicant, CohortKey(cohort) if cohort else None)
    if not cohorts:
        raise NorthstarError(f'Runs do not leave "{applicant}" out. Ids are matched exactly.')
    out.say(
        f'Runs take a record of "{applicant}" as a new application. In a final cohort it comes '
        "late, and counts beside the one that was erased."
    )
    return out.result()
