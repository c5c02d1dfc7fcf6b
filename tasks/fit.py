"""Refit the models on the history."""

from collections.abc import Sequence

from northstar.errors import NorthstarError
from northstar.job.cohort_fits import CohortFits
from northstar.job.fit_history import Fitted
from northstar.job.plan import OpenAttempt
from northstar.records.records import Validated
from northstar_tasks.step import alone, step


@step("Fitting the weights, the penalty and the baselines")
def fit_models(
    attempts: Sequence[OpenAttempt], history: Validated | None, stored: str | None
) -> list[tuple[Fitted, list[Validated]] | NorthstarError]:
    fits = CohortFits(history, stored)
    return [alone(fits.of, each) for each in attempts]
