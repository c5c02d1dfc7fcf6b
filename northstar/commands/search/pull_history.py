"""Pull what a search needs: the history, and the share that the policy selects."""

from fractions import Fraction

import numpy as np

from northstar.cohorts.keys import CohortKey
from northstar.cohorts.terms import FAILED_RULE
from northstar.errors import PolicyError
from northstar.job.plan import Request, capacity_for
from northstar.policy import Policy
from northstar.records.capacities import with_capacities
from northstar.records.intake import read_intake
from northstar.records.reading import read_records
from northstar.records.records import Records
from northstar.warehouse.erasing import forgotten
from northstar.warehouse.results import open_results
from northstar.warehouse.sources import read_source


def pull_history(policy: Policy) -> Records:
    policy.require_no_clock()
    if not (policy.has_history and policy.protected):
        lacking = "protected attribute" if policy.has_history else "history"
        raise PolicyError(
            f"A search compares groups in past decisions, and {policy.path.name} has no {lacking}. "
            "Whether there is a less discriminatory alternative could not be checked."
        )
    with open_results(policy) as results:
        return read_records(policy, read_source(results.connection, policy, "history"))


def share_selected(policy: Policy, history: Records, historical: Fraction) -> float:
    """Return the capacity as one share. Of the applications, only their number has a part."""
    if policy.selection.alpha is not None and not (policy.cohorts or policy.reads_capacities):
        return float(
            historical if policy.selection.alpha == "historical" else policy.selection.alpha
        )
    with open_results(policy) as results:
        states, erased = results.ledger.states(), forgotten(results)
        policy = with_capacities(results.connection, policy)
        table = read_source(results.connection, policy, "applications")
    cohorts = read_intake(policy, table, states, erased, history).cohorts
    sizes = {
        key: len(each.frame) - int(np.sum(each.frame.get(FAILED_RULE, 0) > 0))
        for key, each in cohorts.items()
    }

    def seats(key: CohortKey) -> Fraction:
        n = sizes[key]
        if (capacity := capacity_for(policy, Request(), key)).budget is not None:
            raise PolicyError(
                "A budget is no share of the applicants. Give the search the share to select, as "
                "with --alpha 0.3."
            )
        return n * capacity.with_historical(historical).share_of(n)

    keys = [key for key in cohorts if key not in states or states[key].phase == "open"] or list(
        cohorts
    )
    if not (n_all := sum(sizes[key] for key in keys)):
        raise PolicyError(
            "There are no applications, so the policy's seats are no share of anything yet. Give "
            "the search the share to select, as with --alpha 0.3."
        )
    return float(sum(map(seats, keys)) / n_all)
