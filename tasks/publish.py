"""Show the results to BI tools, and in the Prefect UI."""

import hashlib
import re

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter

from northstar import tables
from northstar.job import publish_results as publishing
from northstar.policy import Policy
from northstar.report.markdown import as_markdown
from northstar.report.summary import headline
from northstar.runs import Outcome
from northstar_tasks.step import step


@step("Publishing the copy for BI tools")
def publish_results(policy: Policy) -> None:
    publishing.publish_results(policy)


def announce(outcome: Outcome) -> None:
    """Log a stored run and leave its artifact, once. Both hold aggregates only."""
    if outcome.run.flow_run_id is None:
        return
    run, logger = outcome.run, get_run_logger()
    logger.info(headline(run))
    for warning in outcome.rows(tables.WARNINGS):
        logger.warning(warning["message"])
    try:
        _leave_artifact(outcome)
    except Exception as error:  # the result is stored, and the other cohorts must go on
        logger.warning(f"Run {run.run_id} has no artifact: {type(error).__name__}.")


def _leave_artifact(outcome: Outcome) -> None:
    run = outcome.run
    name = f"{run.policy} {run.cohort}"
    slug = re.sub("[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    key = f"{slug}-{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("-")
    description = f"Run {run.run_id}"
    mine = ArtifactFilter.model_validate(
        {"flow_run_id": {"any_": [run.flow_run_id]}, "key": {"any_": [key]}}
    )
    with get_client(sync_client=True) as client:
        if any(
            each.description == description for each in client.read_artifacts(artifact_filter=mine)
        ):
            return
    create_markdown_artifact(as_markdown(outcome), key=key, description=description)
