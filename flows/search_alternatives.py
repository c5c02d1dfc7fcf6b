"""Look for a less discriminatory policy. `northstar search` and the Prefect UI run this flow."""

from pathlib import Path

from prefect import flow
from prefect.context import FlowRunContext

from northstar.commands.search.write_search import destination
from northstar.policy.file import load_policy
from northstar.report.alternatives import Searched
from northstar_flows import form
from northstar_flows.deadline import deadline
from northstar_flows.retries import has_completed_before
from northstar_flows.run_page import shorten_logs
from northstar_tasks.search import announce_search, pull_history, search_history, write_search
from northstar_tasks.step import discreetly
from northstar_tasks.validate import validate_history

shorten_logs()


@flow(
    name="search-alternatives",
    flow_run_name="Search, tolerance {tolerance}",
    description="Look in the history for a policy that narrows the gap between groups. "
    "It changes no decision.",
    persist_result=False,
)
def search_alternatives(
    policy_path: Path,
    tolerance: form.Tolerance = 0.02,
    alpha: form.Alpha | None = None,
    out: Path | None = None,
) -> Searched | None:
    """Search, store every candidate, and write the best as a new policy file.

    Args:
        policy_path: The policy file's full path on the machine that runs the job.
        tolerance: How much agreement with past decisions may be given up, as AUC.
        alpha: The share to select. Leave it empty for the policy's capacity.
        out: The file for the proposed policy. Leave it empty to have it beside the present one.
    """
    if has_completed_before():
        return None
    policy = load_policy(policy_path)
    out = destination(policy, out)
    with discreetly(), deadline(policy):
        history = validate_history(policy, pull_history(policy))
        searched = search_history(policy, history, alpha, tolerance, out.parent)
        write_search(policy, searched, out)
        if FlowRunContext.get():
            announce_search(policy, searched, out)
    return searched
