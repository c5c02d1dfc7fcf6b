"""Refit the model on the history."""

from northstar.job.fit_history import Fitted, fit_history
from northstar.policy import Policy
from northstar.records.records import Validated
from northstar_tasks.step import step


@step("Fitting the weights, the penalty and the baselines")
def fit_model(policy: Policy, history: Validated) -> Fitted:
    return fit_history(policy, history)
