"""Commands that run the pipeline, or part of it."""

from pathlib import Path
from typing import Annotated

import typer

from northstar.project import arguments, quiet_prefect
from northstar.project.arguments import RANGES
from northstar.report.transcript import DEFAULT_POLICY, Transcript
from northstar_cli import display
from northstar_cli.options import Alpha, Budget, Cohort, PolicyPath, Reserves, Seats, project


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The folder to make it in.")
    ] = arguments.DEMO,
) -> None:
    """Make a sample database and policy, run the flow, and compare it with a classifier."""
    quiet_prefect()
    with display.progress("Generating applicants and a biased history"):
        from northstar.report.summary import headline
        from northstar.studies.demo import is_as_made, make_demo, tell_story
        from northstar_flows import running

        policy, out = make_demo(folder), Transcript(folder / DEFAULT_POLICY, display)
    if not is_as_made(policy):
        running.run(policy, out, force=True)
        out.say(
            f"\nThe demo in {folder} was changed, or is from an earlier release. To see it "
            "compared with a classifier, name a new folder."
        )
        return
    with display.progress("Ranking and auditing the applicants"):
        runs = running.run(policy, Transcript(out.policy_path), force=True)
    out.say(f"\n{headline(runs[0])}", "bold green")
    tell_story(policy, out)


def check(
    policy_path: PolicyPath = DEFAULT_POLICY,
    policy_only: Annotated[
        bool, typer.Option("--policy-only", help="Check the policy file alone.")
    ] = False,
) -> None:
    """Validate the policy and the data. Nothing is written."""
    project(policy_path).check(policy_only=policy_only)


def preview(
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    alpha: Alpha = None,
    seats: Seats = None,
    budget: Budget = None,
    reserves: Reserves = None,
) -> None:
    """Show what a run would decide. Nothing is written."""
    project(policy_path).preview(
        cohort=cohort, alpha=alpha, seats=seats, budget=budget, reserves=reserves
    )


def run(
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    alpha: Alpha = None,
    seats: Seats = None,
    budget: Budget = None,
    reserves: Reserves = None,
    what_if: Annotated[
        bool,
        typer.Option(
            "--what-if", help="Save the result only for comparison. It changes nobody's decision."
        ),
    ] = False,
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="Rank even if nothing changed, and use the result even if a check fails.",
        ),
    ] = False,
) -> None:
    """Decide now: check the records, rank, audit, make offers and publish."""
    project(policy_path).run(
        cohort=cohort,
        alpha=alpha,
        seats=seats,
        budget=budget,
        reserves=reserves,
        what_if=what_if,
        force=force,
    )


def serve(
    policy_path: PolicyPath = DEFAULT_POLICY,
    port: Annotated[
        int, typer.Option(**RANGES["--port"], help="The local server's port.")
    ] = arguments.PORT,
    host: Annotated[
        str,
        typer.Option(help="The address to listen on. Any but this machine's own needs a password."),
    ] = arguments.HOST,
) -> None:
    """Run on the policy's schedule, with Prefect's UI for reruns. Stop with Ctrl-C.

    A local Prefect server is started, unless PREFECT_API_URL names another.
    """
    project(policy_path).serve(port=port, host=host)


def search(
    policy_path: PolicyPath = DEFAULT_POLICY,
    tolerance: Annotated[
        float,
        typer.Option(
            **RANGES["--tolerance"],
            help="How much agreement with past decisions (AUC) may be given up.",
        ),
    ] = arguments.TOLERANCE,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new policy file; by default beside yours."),
    ] = None,
    alpha: Alpha = None,
) -> None:
    """Look in the history for a policy that narrows the gap between groups. No decision changes."""
    project(policy_path).search(tolerance=tolerance, out=out, alpha=alpha)
