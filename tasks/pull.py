"""Read the source tables and the standing results."""

from northstar.job import pull_records as pulling
from northstar.job.plan import Plan, Request
from northstar.policy import Policy
from northstar.warehouse.erasing import store_hashes
from northstar.warehouse.results import open_results
from northstar_tasks.step import step


@step("Pulling the records")
def pull_records(policy: Policy, request: Request) -> Plan:
    return pulling.pull_records(policy, request)


def keep_erased_out(policy: Policy, plan: Plan) -> Plan:
    """Store the new names of erased people's cohorts. The runs that show them may be pruned."""
    if plan.renamed.hashes:
        with open_results(policy, write=True) as results:
            store_hashes(results, plan.renamed)
    return plan


def is_overtaken(policy: Policy, request: Request) -> bool:
    """Say whether this is a nightly run, and another has started since it was due.

    After downtime, Prefect starts every run that it missed. The first of them does the work.
    """
    is_special = request.cohort or request.is_what_if or request.is_forced
    if request.scheduled_at is None or is_special or request.capacity.is_given:
        return False
    with open_results(policy) as results:
        return results.has_nightly_run_since(request.scheduled_at)
