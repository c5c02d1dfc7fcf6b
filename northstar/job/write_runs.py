"""Store the runs of a flow run."""

from collections.abc import Sequence
from dataclasses import replace

from northstar.errors import DatabaseError
from northstar.policy import Policy
from northstar.runs import Outcome
from northstar.warehouse.invariants import UnsoundSeasonError
from northstar.warehouse.results import open_results


def write_runs(
    policy: Policy, outcomes: Sequence[Outcome], *, together: bool = False
) -> list[Outcome]:
    """Write the runs in one transaction. Return each as stored, or as the failure it became.

    If that fails, they are tried in halves until the faulty ones are alone. Runs that belong
    `together` are never parted: all of them are then stored as failed.
    """
    if not outcomes:
        return []
    is_open = False
    try:
        with open_results(policy, write=True) as results:
            is_open = True
            runs = results.write(outcomes)
        return [replace(each, run=run) for each, run in zip(outcomes, runs, strict=True)]
    except (DatabaseError, UnsoundSeasonError) as error:
        if not is_open or not any(each.details or each.events for each in outcomes):
            raise
        problem = str(error)
    if not together and (half := len(outcomes) // 2):
        return write_runs(policy, outcomes[:half]) + write_runs(policy, outcomes[half:])
    # With no room for the results, there may still be room to say so.
    return write_runs(policy, [Outcome(each.run.failed(problem)) for each in outcomes])
