"""The one pipeline. The schedule, the Prefect UI and `northstar run` all run this flow."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from prefect import flow
from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from northstar import tables
from northstar.allocation.capacity import Capacity
from northstar.cohorts.keys import NO_COHORT
from northstar.crash_points import crash_point
from northstar.errors import NorthstarError
from northstar.job.plan import Request, new_run, one_run_capacity
from northstar.policy import Policy
from northstar.policy.file import load_policy
from northstar.publishing import publish_results as publishing
from northstar.publishing.behind import require_caught_up
from northstar.recovery.holding import require_inputs_back
from northstar.runs import Outcome, Reserves, RunFailedError, RunSummary, as_stored, utc_now
from northstar.warehouse.results import open_results
from northstar.warehouse.run_lock import run_lock
from northstar_flows import form
from northstar_flows.deadline import OverdueError, deadline
from northstar_flows.deciding import decide
from northstar_flows.old_runs import drop_old_flow_runs
from northstar_flows.retries import has_completed_before
from northstar_flows.run_page import name_run, shorten_logs
from northstar_tasks.prune import prune_runs
from northstar_tasks.publish import announce, publish_results
from northstar_tasks.pull import is_overtaken, keep_erased_out, pull_records
from northstar_tasks.step import discreetly
from northstar_tasks.write import write_runs

shorten_logs()


@flow(
    name="score-cohorts",
    description="Rank each cohort and audit the result. **This makes real decisions.** "
    "To try another number of seats, use the deployment **what-if**.",
    persist_result=False,
)
def score_cohorts(
    policy_path: Path,
    cohort: str | None = None,
    alpha: form.Alpha | None = None,
    seats: form.Seats | None = None,
    what_if: bool = False,
    force: bool = False,
    budget: form.Budget | None = None,
    reserves: Reserves | None = None,
) -> list[RunSummary]:
    """Refit the model, rank each cohort, audit the result and store it.

    Args:
        policy_path: The policy file's full path on the machine that runs the job.
        cohort: Run this cohort only. Leave it empty for all.
        alpha: The share to select, such as 0.3. This changes real decisions until the next run.
        seats: The number to select, in place of alpha. This changes real decisions too.
        what_if: Save the result only for comparison. It changes nobody's decision.
        force: Rank even if nothing changed, and use the result even if a check in [gates] fails.
        budget: The money to give out, if the policy names a cost. This changes real decisions too.
        reserves: In a trial, another rule for the reserves, or none to go without them.
    """
    policy, runs = load_policy(policy_path), list[RunSummary]()
    if has_completed_before():
        return _stored_by_this_flow_run(policy)
    request = _request(cohort, one_run_capacity(alpha, seats, budget), what_if, force, reserves)
    name_run(policy, request)
    with discreetly(), run_lock(policy):
        request = replace(request, started_at=utc_now())  # it may have waited for hours
        require_caught_up(policy)
        if not what_if:
            require_inputs_back(policy)
        if is_overtaken(policy, request):
            name_run(policy, request, [])
            return []
        with _published_afterwards(policy, runs), _in_time(policy, request, runs):
            _decide_and_store(policy, request, runs)
            if policy.retention.is_on and not what_if:
                prune_runs(policy)
        name_run(policy, request, runs)
        drop_old_flow_runs(policy)
    if any(run.error for run in runs):
        raise RunFailedError(runs)
    return runs


@flow(
    name="what-if",
    description="Try other seats or another budget. **This changes nobody's decision.** "
    "The result is in the run's artifact.",
    persist_result=False,
)
def what_if(
    policy_path: Path,
    cohort: str | None = None,
    alpha: form.Alpha | None = None,
    seats: form.Seats | None = None,
    budget: form.Budget | None = None,
    reserves: Reserves | None = None,
) -> list[RunSummary]:
    """Run the same pipeline as a trial, with no parameter that could make it real.

    Args:
        policy_path: The policy file's full path on the machine that runs the job.
        cohort: Try this cohort only. Leave it empty for all.
        alpha: The share to select, above 0 and at most 1, such as 0.3.
        seats: The number to select, in place of alpha.
        budget: The money to give out, if the policy names a cost.
        reserves: Another rule for the reserves, or none to go without them.
    """
    return score_cohorts.fn(
        policy_path, cohort, alpha, seats, what_if=True, budget=budget, reserves=reserves
    )


def _stored_by_this_flow_run(policy: Policy) -> list[RunSummary]:
    """Return the last run that it stored for each cohort."""
    with open_results(policy) as results:
        runs = results.runs(tables.RUNS, "flow_run_id = ?", flow_run.id)
    return list({run.key: run for run in runs}.values())


def _decide_and_store(policy: Policy, request: Request, runs: list[RunSummary]) -> None:
    """In a function of its own, so that the records are let go before the results are published."""
    crash_point("before the pull")
    outcomes = decide(policy, keep_erased_out(policy, pull_records(policy, request)))
    crash_point("before the write")
    stored = write_runs(policy, outcomes, together=policy.has_choices)
    runs += [each.run for each in stored]
    crash_point("after the write")
    announce(policy, stored)


@contextmanager
def _published_afterwards(policy: Policy, runs: list[RunSummary]) -> Iterator[None]:
    """Publish whatever was stored, even if the flow run is then cancelled or fails."""
    try:
        yield
    except BaseException:
        # As a plain call, since Prefect starts no task in a run that it is cancelling.
        with suppress(Exception), deadline(policy):
            publishing.publish_results(policy)
        raise
    try:
        with deadline(policy):
            publish_results(policy)
    except NorthstarError as error:
        raise RunFailedError(runs, f"{error} The next run publishes again.") from None


@contextmanager
def _in_time(policy: Policy, request: Request, runs: list[RunSummary]) -> Iterator[None]:
    """Store a run that is stopped at its deadline as failed."""
    try:
        with deadline(policy):
            yield
    except OverdueError as error:
        failed = replace(new_run(policy, request, NO_COHORT), error=str(error))
        runs.append(write_runs(policy, [Outcome(failed)])[0].run)


def _request(
    cohort: str | None,
    capacity: Capacity,
    what_if: bool,
    force: bool,
    reserves: Reserves | None,
) -> Request:
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    # A retry is someone's wish, even if the schedule made the run.
    due = run.expected_start_time if run and run.auto_scheduled and run.run_count <= 1 else None
    return Request(
        cohort=cohort or None,
        capacity=capacity,
        is_what_if=what_if,
        is_forced=force,
        reserves=reserves,
        flow_run_id=str(run.id) if run else None,
        scheduled_at=as_stored(due) if due else None,
    )
