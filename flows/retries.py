"""Retry in the UI starts the same flow run again, with its old parameters, however it ended."""

from prefect import get_run_logger
from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext

from northstar_flows.run_page import FLOWS


def has_completed_before() -> bool:
    """Say whether an earlier try of this flow run completed. If so, tell whoever retried it."""
    context = FlowRunContext.get()
    if not (context and context.flow and context.flow.name in FLOWS):
        return False
    if (run := context.flow_run) is None or run.run_count <= 1:
        return False
    with get_client(sync_client=True) as client:
        if not any(state.is_completed() for state in client.read_flow_run_states(run.id)):
            return False
    get_run_logger().warning(
        "This run had completed already, so the retry changed nothing. To do the work again, "
        "start a new run."
    )
    return True
