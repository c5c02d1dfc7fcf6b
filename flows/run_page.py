"""What a flow run looks like in the Prefect UI: its name, and a log that can be read."""

import logging
from collections.abc import Sequence
from contextlib import suppress

from prefect import get_run_logger
from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext

from northstar.allocation import money
from northstar.errors import counted
from northstar.job.plan import Request
from northstar.policy import Policy
from northstar.runs import RunSummary
from northstar_tasks.publish import where_to_read

FLOWS = ("score-cohorts", "what-if", "search-alternatives")
# Prefect says each of these of every task or run, and repeats an error at every level.
_ROUTINE = ("Finished in state Completed", "Beginning flow run", "View at", "Created task run")
_ECHOES = ("Task run failed with exception", "Encountered exception during execution")


def name_run(policy: Policy, request: Request, runs: Sequence[RunSummary] | None = None) -> None:
    """Call the flow run after what it is asked to do, or with `runs` after what came of it."""
    capacity = str(request.capacity) if request.capacity.is_given else None
    rule = request.reserves and f"reserves {request.reserves}"
    name = ", ".join(filter(None, [policy.name, request.cohort, capacity, rule]))
    if runs and policy.has_choices:
        name, runs = f"{name}: {_upshot_of_round(runs)}", runs[:1]  # a round has one report
    elif runs is not None:
        name += f": {_upshot(runs)}"
    if (context := FlowRunContext.get()) is None or context.flow_run is None:
        return
    tags = context.flow_run.tags
    if request.is_what_if:
        name, tags = f"TRIAL {name}", sorted({*tags, "trial"})
    with suppress(Exception), get_client(sync_client=True) as client:  # a name decides nothing
        client.update_flow_run(context.flow_run.id, name=name[:200], tags=tags)
    for where in dict.fromkeys(where_to_read(policy, run) for run in runs or ()):
        get_run_logger().info(where)


def _upshot_of_round(runs: Sequence[RunSummary]) -> str:
    if any(run.error for run in runs):
        return "round FAILED" if any(run.status == "failed" for run in runs) else "round HELD"
    size, n_offers = counted(len(runs), "programme"), sum(run.n_offers or 0 for run in runs)
    if all(run.status == "succeeded" and not run.frozen_run_id for run in runs):
        return f"{sum(run.n_selected or 0 for run in runs):,} placed in {size}"
    return f"{size}, {counted(n_offers, 'new offer')}"


def _upshot(runs: Sequence[RunSummary]) -> str:
    decided = [run for run in runs if not run.error]
    n_held = sum(run.is_held for run in runs)
    n_failed = len(runs) - len(decided) - n_held
    parts = [
        f"{counted(n, 'cohort')} {what}"
        for n, what in ((n_failed, "FAILED"), (n_held, "HELD"))
        if n
    ]
    if decided:
        n_selected, n_ranked, n_offers = (
            sum(getattr(run, total) or 0 for run in decided)
            for total in ("n_selected", "n_ranked", "n_offers")
        )
        still = "still " if all(run.status == "unchanged" for run in decided) else ""
        parts.append(f"{still}{n_selected:,} of {n_ranked:,} selected")
        if n_ineligible := sum(run.n_ineligible or 0 for run in decided):
            parts.append(f"{n_ineligible:,} ineligible")
        # On later nights it is the offers that hold the money, and the run's summary has those.
        is_fresh = not still and not any(run.frozen_run_id for run in decided)
        if is_fresh and (funded := [run for run in decided if run.budget is not None]):
            spent, left = (
                money.written(money.total(getattr(run, total) for run in funded))
                for total in ("spent", "budget_left")
            )
            parts.append(f"{spent} spent, {left} left")
        if n_offers:
            parts.append(counted(n_offers, "new offer"))
    return ", ".join(parts) or "done by a later run"


class _Terse(logging.Filter):
    """Leave in the log of Northstar's flows what Northstar says, and a failure once."""

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "flow_name", None) not in FLOWS:
            return True
        message = record.getMessage()
        if record.name.endswith("runner"):
            return record.levelno > logging.INFO
        is_tasks_end = record.name == "prefect.task_runs" and message.startswith("Finished in")
        return not (is_tasks_end or message.startswith(_ROUTINE + _ECHOES))


def shorten_logs() -> None:
    for name in ("prefect.task_runs", "prefect.flow_runs", "prefect.flow_runs.runner"):
        logging.getLogger(name).addFilter(_TERSE)


_TERSE = _Terse()
