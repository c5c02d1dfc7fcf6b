"""Commands that read stored results."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from northstar.errors import NorthstarError, counted
from northstar_cli import display
from northstar_cli.options import DEFAULT_POLICY, ApplicantId, Cohort, PolicyPath


def status(
    policy_path: PolicyPath = DEFAULT_POLICY,
    check: Annotated[
        bool,
        typer.Option("--check", help="Exit 1 after a failed, held or missed run, or a stale copy."),
    ] = False,
) -> None:
    """Show each cohort's latest run, what went wrong, and what has changed since."""
    from northstar.policy.file import load_policy
    from northstar_flows.status import status_of

    policy = load_policy(policy_path)
    if (found := status_of(policy)) is None:
        run = display.command("run", policy_path)
        display.say(f'"{policy.name}" has not run yet. Use `{run}`.')
        raise typer.Exit(int(check))
    display.show(found.sections)
    display.say()
    for remark in found.remarks:
        display.say(remark)
    for trouble in found.troubles:
        display.warn(trouble)
    raise typer.Exit(int(check and bool(found.troubles)))


def explain(
    applicant: ApplicantId, policy_path: PolicyPath = DEFAULT_POLICY, cohort: Cohort = None
) -> None:
    """Say in plain words what was decided for one applicant, and why."""
    from northstar.offers.timeline import timeline_of
    from northstar.policy.file import load_policy, parse_policy
    from northstar.report import explanation
    from northstar.warehouse.results import open_results

    policy, applicant = load_policy(policy_path), applicant.strip()
    with open_results(policy) as results:
        runs = results.choose(cohort=cohort)
        theirs = [results.read(run, explanation.TABLES, applicant=applicant) for run in runs]
        frozen = [parse_policy(run.policy_text, policy.path) for run in runs]
        timelines = [
            timeline_of(results, *each, applicant) for each in zip(frozen, runs, strict=True)
        ]
    found = [
        explanation.explain(under, applicant, each)
        for under, each in zip(frozen, theirs, strict=True)
    ]
    if not any(found) and not any(timelines):
        raise NorthstarError(
            f'No standing run has an applicant "{applicant}". Ids are matched exactly. One who '
            "came after the last run appears with the next, unless their cohort is retired."
        )
    told = [pair for pair in zip(found, timelines, strict=True) if any(pair)]
    for place, (each, timeline) in enumerate(told):
        # Where they stand now is in the headline too: someone not selected may have a place.
        paragraphs = each.paragraphs if each else []
        display.say("\n" * bool(place) + "\n".join([*paragraphs[:1], *timeline[:1]]), "bold")
        if timeline[1:]:
            display.say("\n".join(timeline[1:]) + "\n" * bool(each))
        if each:
            display.say("\n".join(paragraphs[1:]))
            display.show(each.features)


def report(
    policy_path: PolicyPath = DEFAULT_POLICY,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")] = Path(
        "report.html"
    ),
    cohort: Cohort = None,
    run_id: Annotated[
        str | None, typer.Option("--run", help="A run that does not stand, such as a what-if.")
    ] = None,
) -> None:
    """Write the report on the standing decisions, as one HTML file."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("--out must end in .html.")
    from northstar.files.writer import replacing
    from northstar.policy.file import load_policy
    from northstar.report.page import standing_report

    page = standing_report(load_policy(policy_path), cohort, run_id)
    with replacing(out) as partial:
        partial.write_text(page, encoding="utf-8")
    display.say(f"Wrote {out}")


def dashboard(
    policy_path: PolicyPath = DEFAULT_POLICY,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")] = Path(
        "dashboard.zip"
    ),
    database: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="The published copy, if Superset sees it elsewhere."),
    ] = None,
) -> None:
    """Write a Superset dashboard on the published copy, ready to import."""
    if out.suffix.lower() != ".zip":
        raise typer.BadParameter("--out must end in .zip.")
    from northstar.files.writer import replacing
    from northstar.policy.file import load_policy
    from northstar.publishing.superset import bundle, slug
    from northstar.warehouse.connection import published_path

    policy = load_policy(policy_path)
    copy = published_path(policy)
    with replacing(out) as partial:
        partial.write_bytes(bundle(policy, database or copy.as_posix()))
    display.say(f"Wrote {out}. It holds no data, and reads {database or copy}. To import it:")
    display.say(f"  superset import-dashboards -p {shlex.quote(str(out))} -u admin")
    display.say(f"It is then at /superset/dashboard/{slug(policy)}/")
    if not copy.exists():
        display.warn("Nothing is published yet, so its charts fail until the first run.")


def verify(
    run_id: Annotated[
        str | None, typer.Argument(help="A run's id, or its start. By default, the standing runs.")
    ] = None,
    policy_path: PolicyPath = DEFAULT_POLICY,
) -> None:
    """Derive stored decisions again from the stored values, and name any difference."""
    from northstar import tables
    from northstar.policy.file import load_policy
    from northstar.warehouse import verification
    from northstar.warehouse.ledger_faults import ledger_faults
    from northstar.warehouse.results import open_results

    policy = load_policy(policy_path)
    with open_results(policy) as results:
        differences = ledger_faults(results)
        runs = [] if differences else results.choose(run_id=run_id)
    for run in runs:
        with open_results(policy) as results:
            stored, frozen = results.read(run, verification.TABLES), None
            if run.frozen_run_id:
                frozen = results.read(results.run(run.frozen_run_id), [tables.DECISIONS])
        verified = verification.verify(stored, frozen)
        name = f'Cohort "{run.cohort}", run {run.run_id[:8]}'
        differences += [f"{name}: {difference}" for difference in verified.differences]
        if not verified.differences:
            erased = f" Erased on record: {verified.n_erased:,}." if verified.n_erased else ""
            checked = counted(verified.n_checked, "applicant")
            display.say(
                f"{name}: the distances, ranks, decisions, S and T of {checked} match.{erased}"
            )
    if differences:
        raise NorthstarError(
            "The stored results differ from what they should be.\n" + "\n".join(differences)
        )
