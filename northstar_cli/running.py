"""Commands that run the pipeline, or part of it."""

from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from northstar import tables
from northstar_cli import display
from northstar_cli.options import DEFAULT_POLICY, Alpha, Cohort, PolicyPath, Seats, one_capacity

if TYPE_CHECKING:
    from northstar.policy import Policy

_SAMPLE = 10


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("northstar-demo"),
) -> None:
    """Make a sample database and policy, run the flow, and show the result."""
    display.quiet_prefect()
    with display.progress("Generating applicants and a biased history"):
        from northstar.studies.demo import make_demo

        policy = make_demo(folder)
    _run_flow(policy, force=True)
    display.say()
    display.say(
        f"Open {folder / 'published' / f'{policy.name}.html'} for the report. Next, try:", "bold"
    )
    for words in ("explain A0002", "explain A0007", "preview --alpha 0.5", "search", "serve"):
        display.say(f"  {display.command(words, folder / 'northstar.toml')}")


def check(
    policy_path: PolicyPath = DEFAULT_POLICY,
    policy_only: Annotated[
        bool, typer.Option("--policy-only", help="Leave the data aside.")
    ] = False,
) -> None:
    """Validate the policy and the data. Nothing is written."""
    display.quiet_prefect()
    from northstar.policy.file import load_policy
    from northstar_flows.timetable import require_runnable

    policy = load_policy(policy_path)
    policy.require_no_clock()
    require_runnable(policy.schedule)
    display.say(f"{policy.path.name} is valid.")
    if policy_only:
        return
    with display.progress("Validating the records"):
        from northstar.errors import NorthstarError
        from northstar.report.summary import Section
        from northstar_flows.checking import check_records

        checked = check_records(policy)
    for name, each in checked.validated.items():
        if each.failure is None or each.n_quarantined:
            n_undecided = each.records.n_undecided
            left_out = f", {n_undecided:,} with no decision yet" if n_undecided else ""
            display.say(
                f"{name}: {each.is_valid.sum():,} valid, "
                f"{each.n_quarantined:,} to quarantine{left_out}."
            )
    for name, each in checked.validated.items():
        rows = [
            (
                row["applicant_id"] or "",
                row["column_name"] or "",
                row["reason"],
                f"{row['source_row']:,}",
            )
            for row in each.quarantine[:_SAMPLE].to_pylist()
        ]
        if rows:
            n_more = len(each.quarantine) - len(rows)
            note = f"And {n_more:,} more." if n_more else ""
            display.show(
                [Section(f"{name}: faults", ("id", "column", "fault", "table row"), rows, note, 3)]
            )
    for warning in checked.warnings:
        display.warn(warning)
    if checked.failures:
        raise NorthstarError("\n".join(checked.failures))


def preview(
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    alpha: Alpha = None,
    seats: Seats = None,
) -> None:
    """Show what a run would decide. Nothing is written."""
    one_capacity(alpha, seats)
    from northstar.policy.file import load_policy

    policy, runs = load_policy(policy_path), []
    display.quiet_prefect()
    with display.progress("Loading the libraries"):
        from northstar.job.plan import Request, one_run_capacity
        from northstar.runs import RunFailedError
        from northstar_flows.deciding import decide
        from northstar_tasks.pull import pull_records

        capacity = one_run_capacity(alpha, seats)
        request = Request(cohort, capacity, is_what_if=capacity.is_given, is_forced=True)
        for outcome in decide(policy, pull_records(policy, request)):
            display.show_outcome(outcome)
            runs.append(outcome.run)
    display.say("\nThis was a preview. Nothing was written.")
    if any(each.error for each in runs):
        raise RunFailedError(runs)


def run(
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    alpha: Alpha = None,
    seats: Seats = None,
    what_if: Annotated[
        bool, typer.Option("--what-if", help="Store a trial that never stands.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Rank even if nothing changed, and overrule any gate.")
    ] = False,
) -> None:
    """Run the flow once: validate, refit, rank, audit, store and publish."""
    one_capacity(alpha, seats)
    from northstar.policy.file import load_policy
    from northstar.warehouse.connection import published_path

    policy = load_policy(policy_path)
    _run_flow(policy, cohort=cohort, alpha=alpha, seats=seats, what_if=what_if, force=force)
    display.say(f"\nThe report and the copy for BI tools are in {published_path(policy).parent}")


def serve(
    policy_path: PolicyPath = DEFAULT_POLICY,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The local server's port.")] = 4200,
    host: Annotated[str, typer.Option(help="Any but loopback needs a password.")] = "127.0.0.1",
) -> None:
    """Run on the policy's schedule, with Prefect's UI for reruns. Stop with Ctrl-C.

    A local Prefect server is started, unless PREFECT_API_URL names another.
    """
    from northstar.policy.file import load_policy

    policy = load_policy(policy_path)
    display.say("Starting Prefect…")
    from northstar_flows import serving

    def on_ready(url: str) -> None:
        schedule = policy.schedule
        display.say(
            f'Serving score-cohorts/{policy.name} on "{schedule.cron}" ({schedule.timezone}).'
        )
        display.say(
            f"Trials are what-if/{policy.name}, and searches search-alternatives/{policy.name}."
        )
        display.say(f"The Prefect UI is at {url}")

    serving.serve(policy, host=host, port=port, on_ready=on_ready)
    display.say("Stopped.")


def _run_flow(policy: "Policy", **parameters: Any) -> None:
    from northstar.warehouse.connection import require_database

    require_database(policy)
    display.quiet_prefect()
    failure = None
    with display.progress("Starting Prefect"), ExitStack() as stack:
        from northstar_flows.servers import server_for

        ui = stack.enter_context(server_for(policy, meanwhile=_load_libraries))
        from northstar.report.summary import TABLES
        from northstar.runs import RunFailedError
        from northstar.warehouse.results import open_results
        from northstar_flows.score_cohorts import score_cohorts

        try:
            runs = score_cohorts(policy.path, **parameters)
        except RunFailedError as error:
            runs, failure = error.runs, error
        with open_results(policy) as results:
            outcomes = [
                results.read(each, (*TABLES, tables.DECISIONS), top=_SAMPLE) for each in runs
            ]
    for outcome in outcomes:
        display.show_outcome(outcome)
    if ui and runs:
        display.say(
            f"\nThe run is in the Prefect UI, at {ui}/v2/runs/flow-run/{runs[0].flow_run_id}"
        )
    if failure:
        raise failure


def _load_libraries() -> None:
    slow = ("northstar_expectations.runner", "sklearn.ensemble", "sklearn.linear_model")
    for name in ("northstar_flows.score_cohorts", *slow):
        import_module(name)
