"""The command that erases a person."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from northstar.errors import DatabaseError, NorthstarError, counted
from northstar_cli import display
from northstar_cli.lifecycle import changing
from northstar_cli.options import DEFAULT_POLICY, ApplicantId, Cohort, PolicyPath

if TYPE_CHECKING:
    from northstar.erasure.forget import Erased
    from northstar.erasure.from_files import Person
    from northstar.policy import Policy


def forget(
    applicant: ApplicantId,
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    everywhere: Annotated[
        bool, typer.Option("--everywhere", help="The id is one person, in whichever cohort.")
    ] = False,
    from_source: Annotated[
        bool,
        typer.Option(
            "--from-source",
            help="Delete their rows from the source tables too, and from the text files and "
            "exports in the policy's folder.",
        ),
    ] = False,
    allow_again: Annotated[
        bool, typer.Option("--allow-again", help="Erase nothing; let an erased id apply anew.")
    ] = False,
) -> None:
    """Erase one person from the results and the published files. Runs then leave them out."""
    if (cohort and everywhere) or (allow_again and from_source):
        raise typer.BadParameter(
            "--cohort does not go with --everywhere, nor --allow-again with --from-source."
        )
    applicant = applicant.strip()
    if allow_again:
        return _allow_again(applicant, policy_path, cohort)
    from northstar.erasure import forget as erasing
    from northstar.erasure.from_files import Person
    from northstar.policy.file import load_policy
    from northstar.warehouse.compacting import rewrite_database

    policy, lingering = load_policy(policy_path), []

    def rewrite() -> None:
        try:
            rewrite_database(policy)
        except DatabaseError as error:
            lingering.append(str(error))

    # Rewritten and published even if nothing is found: an earlier erasure may have been cut short.
    with changing(policy_path, then=rewrite) as results:
        erased = erasing.forget(
            results,
            policy,
            applicant,
            cohort=cohort,
            everywhere=everywhere,
            from_source=from_source,
        )
        cohorts = erasing.kept_out_of(results, applicant, cohort)
        run_ids = {run.run_id for run in results.runs()}
    if erased.is_news:
        _describe(policy, applicant, erased, from_source=from_source)
    is_changed = erased.is_news
    if from_source:
        rows = [row for each in erased.rows.values() for row in each]
        is_changed |= _clear_folder(policy, Person(applicant, cohorts, rows, run_ids, everywhere))
    for name in erased.other_policies:
        display.warn(
            f'The policy "{name}" has this id too. If it is the same person, forget them there.'
        )
    if lingering:
        raise NorthstarError(
            f"{lingering[0]} Deleted bytes may linger in that file, so run this command again."
        )
    if not is_changed:
        where = f' in cohort "{cohort}"' if cohort else ""
        raise NorthstarError(
            f'No result{where} holds the id "{applicant}". Ids are matched exactly.'
        )
    return None


def _describe(policy: "Policy", applicant: str, erased: "Erased", *, from_source: bool) -> None:
    names = ", ".join(f'"{key}"' for key in erased.cohorts)
    display.say(
        f'Erased "{applicant}" from {counted(erased.n_runs, "run")} and from the published files.'
        + (f" Cohorts: {names}." if names else "")
    )
    if erased.had_offer:
        display.warn(
            "They had a live offer, so their seat stays taken. If they have left, give the cohort "
            "one more seat; for others, record them as withdrawn and run before forgetting."
        )
    tables = " and ".join(f'"{getattr(policy.source, source)}"' for source in erased.rows)
    if tables and from_source:
        display.say(f"Deleted their rows from the source tables {tables}.")
    elif tables:
        display.warn(
            f"The source tables {tables} still hold the id, and with them the database file. Runs "
            "leave the application out. To delete it, forget with --from-source."
        )
    if not from_source:
        display.say("Files that were loaded or exported, and backups, are yours to clear.")


def _clear_folder(policy: "Policy", person: "Person") -> bool:
    from northstar.erasure.from_files import erase_from_files

    cleared = erase_from_files(policy, person)
    for path in cleared.changed:
        verb = "Took their rows out of" if path.exists() else "Deleted"
        display.say(f"{verb} {path.relative_to(policy.path.parent)}.")
    for path in cleared.remaining:
        name = path.relative_to(policy.path.parent)
        display.warn(f"{name} may still hold the id. It was left for you to look at.")
    if not cleared.is_whole:
        display.warn("The folder has too many files to search them all.")
    display.say("Copies outside the policy's folder, and backups, are yours to clear.")
    return bool(cleared.changed)


def _allow_again(applicant: str, policy_path: Path, cohort: str | None) -> None:
    from northstar.cohorts.keys import CohortKey
    from northstar.erasure.from_results import let_in

    with changing(policy_path) as results:
        cohorts = let_in(results, applicant, CohortKey(cohort) if cohort else None)
    if not cohorts:
        raise NorthstarError(f'Runs do not leave "{applicant}" out. Ids are matched exactly.')
    display.say(
        f'Runs take a record of "{applicant}" as a new application. In a final cohort it comes '
        "late, and counts beside the one that was erased."
    )
