"""Commands for the time after a cohort is final: events in, and letters out."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from northstar.errors import NorthstarError, counted
from northstar_cli import display
from northstar_cli.data import note_exports
from northstar_cli.options import DEFAULT_POLICY, ApplicantId, Cohort, PolicyPath


def record(
    applicant: ApplicantId,
    event: Annotated[
        Literal["accepted", "declined", "withdrawn", "granted", "revoked", "corrected"],
        typer.Argument(help="What happened.", case_sensitive=False),
    ],
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Annotated[str | None, typer.Option(help="Needed if the id is in several.")] = None,
    by: Annotated[str | None, typer.Option(metavar="WHO", help="Who decided it.")] = None,
    reason: Annotated[str | None, typer.Option(help="Why. The applicant's letter says it.")] = None,
) -> None:
    """Note an answer, a withdrawal, an override or a correction. The next run applies it."""
    from northstar.cohorts.events import NEED_AUTHORITY, CohortEvent, Event

    applicant, by, reason = applicant.strip(), (by or "").strip(), (reason or "").strip()
    if Event(event) in NEED_AUTHORITY and not (by and reason):
        raise typer.BadParameter(f"{event} is a person's decision, so it needs --by and --reason.")
    from northstar.offers.recording import record_event
    from northstar.policy.file import load_policy
    from northstar.warehouse.results import open_results

    policy = load_policy(policy_path)
    told = CohortEvent(
        cohort=cohort or "",
        event=Event(event),
        applicant_id=applicant,
        actor=by or None,
        reason=reason or None,
    )
    with open_results(policy, write=True) as results:
        key, why_not = record_event(results, policy, told)
    display.say(f'Recorded "{applicant}" of cohort "{key}" as {event}. The next run applies it.')
    if why_not:
        display.warn(
            f"The event {why_not}, as of the last run. If that still holds, it is quarantined."
        )


def notices(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A Jinja template of your own.")
    ] = None,
    sample: Annotated[
        bool, typer.Option("--sample", help="Write only the built-in template, to start from.")
    ] = False,
) -> None:
    """Write a letter for each applicant of a final cohort. Nothing is sent."""
    from northstar.files.writer import distinct_file_name, replacing
    from northstar.offers import letters
    from northstar.offers.recording import describe_unapplied, unapplied
    from northstar.policy.file import load_policy
    from northstar.warehouse.results import open_results

    if sample:
        if (path := out / letters.TEMPLATE.name).exists():
            raise NorthstarError(f"{path} exists, and may be your own by now. Delete it first.")
        with replacing(path) as partial:
            partial.write_bytes(letters.TEMPLATE.read_bytes())
        display.say(f"Wrote {path}")
        return
    policy, write = load_policy(policy_path), letters.writer(template)
    with open_results(policy) as results:
        runs, states = results.choose(cohort=cohort), results.ledger.states()
        final = [run for run in runs if states[run.key].is_final]
        cases = [letters.cases_of(results, policy, run) for run in final]
        pending = unapplied(results, policy)
    if not final:
        raise NorthstarError(
            "Letters are for final cohorts, as runs change the others. Use `northstar finalize`."
        )
    # All are rendered first, so that a mistake in the template leaves no half of a batch.
    texts = [{case.applicant_id: write(case) for case in each} for each in cases]
    for run, by_applicant in zip(final, texts, strict=True):
        folder = out / distinct_file_name(run.cohort) if policy.source.cohort else out
        for applicant, name in letters.file_names(by_applicant).items():
            with replacing(folder / f"{name}{letters.suffix_of(template)}") as partial:
                partial.write_text(by_applicant[applicant], encoding="utf-8")
        display.say(f'Wrote {counted(len(by_applicant), "letter")} of "{run.cohort}" to {folder}')
    for run in (run for run in runs if run not in final):
        display.warn(f'Cohort "{run.cohort}" is open, so it gets no letters.')
    for said in describe_unapplied({r.key: pending[r.key] for r in final if r.key in pending}):
        display.warn(f"{said} Some letters may be out of date: run, and write them again.")
    note_exports(policy, final)
