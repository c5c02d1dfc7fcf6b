"""Show the results to BI tools, and in the Prefect UI."""

import hashlib
import re
import shlex
from collections.abc import Sequence
from dataclasses import replace

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter

from northstar import tables
from northstar.findings.finding import Concern
from northstar.policy import Policy
from northstar.publishing import publish_results as publishing
from northstar.publishing.bi_copy import Published
from northstar.report import many_cohorts, whole_round
from northstar.report.markdown import as_markdown, escape
from northstar.report.shown_findings import findings_of, findings_of_many
from northstar.report.summary import headline
from northstar.runs import Outcome, RunSummary
from northstar.warehouse.results import open_results
from northstar_tasks.step import step


@step("Publishing the copy for BI tools")
def publish_results(policy: Policy) -> None:
    publishing.publish_results(policy)


def announce(policy: Policy, outcomes: Sequence[Outcome]) -> None:
    """Log the stored runs and leave their artifacts, once. Both hold aggregates only."""
    if not outcomes or outcomes[0].run.flow_run_id is None:
        return
    if policy.has_choices:
        _announce_round(policy, [each.run for each in outcomes])
        return
    if len(outcomes) > many_cohorts.A_FEW:
        _announce_many(policy, outcomes)
        return
    for outcome in outcomes:
        _announce_one(policy, outcome)


def _announce_round(policy: Policy, runs: Sequence[RunSummary]) -> None:
    logger = get_run_logger()
    try:
        with open_results(policy) as results:
            whole = whole_round.Round.read(results, runs)
        logger.info(title := whole.headline())
        findings = whole.leading_findings()
        is_calm = all(each.concern >= Concern.INFORMATION for each in findings)
        for heading, lines in whole_round.points(whole).items():
            if lines:
                log = logger.info if heading == "Findings" and is_calm else logger.warning
                log("\n".join(f"- {each}" for each in lines))
        text = whole_round.as_markdown(whole, where_to_read(policy, runs[0]))
        _leave_artifact(runs[0], artifact_key(replace(runs[0], cohort="round")), title, text)
    except Exception as error:  # the results are stored, and must be published
        logger.warning(f"This run has no artifact: {type(error).__name__}.")


def _announce_many(policy: Policy, outcomes: Sequence[Outcome]) -> None:
    runs, logger = [each.run for each in outcomes], get_run_logger()
    logger.info(title := many_cohorts.headline(runs))
    try:
        with open_results(policy) as results:
            findings = findings_of_many(results, runs)
        if said := many_cohorts.attention(runs, findings) + many_cohorts.warnings(outcomes):
            logger.warning("\n".join(f"- {each}" for each in said))
        text = many_cohorts.as_markdown(outcomes, findings)
        _leave_artifact(runs[0], artifact_key(replace(runs[0], cohort="cohorts")), title, text)
    except Exception as error:  # the results are stored, and must be published
        logger.warning(f"This run has no artifact: {type(error).__name__}.")


def _announce_one(policy: Policy, outcome: Outcome) -> None:
    run, logger = outcome.run, get_run_logger()
    logger.info(headline(run))
    try:
        with open_results(policy) as results:
            findings = findings_of(results, run)
        if shown := [each for each in findings if each.concern < Concern.BACKGROUND]:
            log = logger.warning if shown[0].concern < Concern.INFORMATION else logger.info
            log("\n".join(f"- {each.about(names_groups=False)}{each.text}" for each in shown))
        for row in outcome.rows(tables.WARNINGS):
            logger.warning(row["message"])
        text = as_markdown(outcome, findings, where_to_read(policy, run))
        _leave_artifact(run, artifact_key(run), headline(run), text)
    except Exception as error:  # the result is stored, and the other cohorts must go on
        logger.warning(f"Run {run.run_id} has no artifact: {type(error).__name__}.")


def where_to_read(policy: Policy, run: RunSummary) -> str:
    """Say where a run's report is, or how to get it."""
    if run.status == "succeeded" and not run.can_stand:
        command = (
            f"northstar report --run {run.run_id[:8]} --policy {shlex.quote(str(policy.path))}"
        )
        return f"The current decisions are unchanged. For this run's report: {command}"
    return f"The report is at {Published.of(policy).report}"


def artifact_key(run: RunSummary) -> str:
    """Return the name under which the UI lists a cohort's artifacts, night after night."""
    name = f"{'trial ' if run.is_what_if else ''}{run.policy} {run.cohort}".lower()
    slug = re.sub("[^a-z0-9]+", "-", name).strip("-")[:60]
    is_whole = slug == re.sub("[ _-]+", "-", name)
    return (
        slug if is_whole else f"{slug}-{hashlib.sha256(name.encode()).hexdigest()[:6]}".lstrip("-")
    )


def _leave_artifact(run: RunSummary, key: str, title: str, text: str) -> None:
    signature = f"Run {run.run_id}"
    mine = ArtifactFilter.model_validate(
        {"flow_run_id": {"any_": [run.flow_run_id]}, "key": {"any_": [key]}}
    )
    with get_client(sync_client=True) as client:
        if any(signature in str(each.data) for each in client.read_artifacts(artifact_filter=mine)):
            return
    create_markdown_artifact(f"{text}\n{signature}\n", key=key, description=escape(title))
