"""Commands that read stored results."""

from pathlib import Path
from typing import Annotated

import typer

from northstar.project import arguments
from northstar.report.transcript import DEFAULT_POLICY
from northstar_cli.options import ApplicantId, Cohort, PolicyPath, project


def status(
    policy_path: PolicyPath = DEFAULT_POLICY,
    check: Annotated[
        bool,
        typer.Option("--check", help="Exit 1 after a failed, held or missed run, or a stale copy."),
    ] = False,
) -> None:
    """Show each cohort's latest run, what went wrong, and what has changed since."""
    is_well = project(policy_path).status().is_well
    raise typer.Exit(int(check and not is_well))


def explain(
    applicant: ApplicantId, policy_path: PolicyPath = DEFAULT_POLICY, cohort: Cohort = None
) -> None:
    """Say in plain words what was decided for one applicant, and why."""
    project(policy_path).explain(applicant, cohort=cohort)


def report(
    policy_path: PolicyPath = DEFAULT_POLICY,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write it.")
    ] = arguments.REPORT,
    cohort: Cohort = None,
    run_id: Annotated[
        str | None, typer.Option("--run", help="Report on another run, such as a what-if.")
    ] = None,
) -> None:
    """Write the report on the current decisions, as one HTML file."""
    project(policy_path).report(out, cohort=cohort, run=run_id)


def dashboard(
    policy_path: PolicyPath = DEFAULT_POLICY,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write it.")
    ] = arguments.DASHBOARD,
    database: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="The published copy's path, as Superset sees it."),
    ] = None,
) -> None:
    """Write a Superset dashboard on the published copy, ready to import."""
    project(policy_path).dashboard(out, database=database)


def verify(
    run_id: Annotated[
        str | None, typer.Argument(help="A run's id, or its start. By default, the current runs.")
    ] = None,
    policy_path: PolicyPath = DEFAULT_POLICY,
) -> None:
    """Work out the decisions again from the stored values, and name any difference."""
    project(policy_path).verify(run_id)
