"""Store a run."""

from dataclasses import replace

from northstar.errors import DatabaseError
from northstar.policy import Policy
from northstar.runs import Outcome
from northstar.warehouse.results import open_results


def write_run(policy: Policy, outcome: Outcome) -> Outcome:
    """Write all of a run in one transaction. Return it as stored, or as the failure it became."""
    is_open = False
    try:
        with open_results(policy, write=True) as results:
            is_open = True
            return replace(outcome, run=results.write(outcome))
    except DatabaseError as error:
        if not is_open or not outcome.details:
            raise
        # With no room for the results, there may still be room to say so.
        failed = replace(outcome.run, status="failed", is_held=False, error=str(error))
    with open_results(policy, write=True) as results:
        return Outcome(results.write(Outcome(replace(failed, n_ranked=None, n_selected=None))))
