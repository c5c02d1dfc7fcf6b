"""Pull what a search needs: the history, and the share that the policy selects."""

from fractions import Fraction

from northstar.cohorts.keys import CohortKey
from northstar.erasure.from_results import forgotten
from northstar.errors import PolicyError
from northstar.job.plan import Request, capacity_for
from northstar.policy import Policy
from northstar.records.intake import read_intake
from northstar.records.reading import read_records
from northstar.records.records import Records
from northstar.warehouse.results import open_results
from northstar.warehouse.sources import read_source


def pull_history(policy: Policy) -> Records:
    policy.require_no_clock()
    with open_results(policy) as results:
        return read_records(policy, read_source(results.connection, policy, "history"))


def share_selected(policy: Policy, history: Records, historical: Fraction) -> float:
    """Return the capacity as one share. Of the applications, only their number has a part."""
    if policy.selection.alpha is not None and not policy.cohorts:
        return float(
            historical if policy.selection.alpha == "historical" else policy.selection.alpha
        )
    with open_results(policy) as results:
        states, erased = results.ledger.states(), forgotten(results)
        table = read_source(results.connection, policy, "applications")
    cohorts = read_intake(policy, table, states, erased, history).cohorts

    def seats(key: CohortKey) -> Fraction:
        n = len(cohorts[key].frame)
        return n * capacity_for(policy, Request(), key).with_historical(historical).share_of(n)

    keys = [key for key in cohorts if key not in states or states[key].phase == "open"] or list(
        cohorts
    )
    if not (n_all := sum(len(cohorts[key].frame) for key in keys)):
        raise PolicyError(
            "There are no applications, so the policy's seats are no share of anything yet. Give "
            "the search the share to select, as with --alpha 0.3."
        )
    return float(sum(map(seats, keys)) / n_all)
