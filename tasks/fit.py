"""Refit the model on the history."""

from northstar.job import fit_history as fitting
from northstar.job.fit_history import Fitted
from northstar.policy import Policy
from northstar.records.records import Validated
from northstar_tasks.step import step


@step("Fitting the weights, the penalty and the baselines")
def fit_history(policy: Policy, history: Validated, stored: str | None) -> Fitted:
    return fitting.fit_history(policy, history, stored)
