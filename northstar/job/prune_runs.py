"""Drop old runs as part of the night, if the policy asks for it."""

from northstar.policy import Policy
from northstar.warehouse.pruning import drop_runs, give_space_back, prunable
from northstar.warehouse.results import open_results


def prune_runs(policy: Policy) -> int:
    """Return how many runs were dropped. The caller holds the run lock."""
    rule = policy.retention
    with open_results(policy) as results:
        runs = prunable(results, rule.keep_days or 0, rule.keep_runs or 0)
    if runs:
        with open_results(policy, write=True) as results:
            drop_runs(results, runs)
        give_space_back(policy)
    return len(runs)
