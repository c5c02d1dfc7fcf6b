"""Keep Prefect's database from growing. By itself it drops old events, and nothing else."""

import os
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter, FlowFilter, FlowRunFilter
from prefect.context import FlowRunContext

from northstar.policy import Policy
from northstar_flows.run_page import FLOWS
from northstar_flows.servers import OWN_SERVER

_AT_ONCE = 50


def drop_old_flow_runs(policy: Policy) -> None:
    """Delete Northstar's old flow runs with their logs and artifacts, on a server of our own.

    Prefect's vacuum would take other flows' runs too, and one database may hold those.
    """
    if (
        (context := FlowRunContext.get()) is None
        or not context.flow_run
        or not os.environ.get(OWN_SERVER)
    ):
        return
    before = datetime.now(UTC) - timedelta(days=policy.runtime.keep_flow_runs_days)
    flows = FlowFilter.model_validate({"name": {"any_": FLOWS}})
    old = FlowRunFilter.model_validate(
        {
            "expected_start_time": {"before_": before},
            "id": {"not_any_": [context.flow_run.id]},
            "state": {"type": {"not_any_": ["SCHEDULED"]}},
        }
    )
    with suppress(Exception), get_client(sync_client=True) as client:  # the next run tries again
        for run in client.read_flow_runs(flow_filter=flows, flow_run_filter=old, limit=_AT_ONCE):
            theirs = ArtifactFilter.model_validate({"flow_run_id": {"any_": [run.id]}})
            for artifact in client.read_artifacts(artifact_filter=theirs):
                client.delete_artifact(artifact.id)
            client.delete_flow_run(run.id)
