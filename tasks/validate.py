"""Validate records with Great Expectations."""

from collections.abc import Sequence

from northstar.errors import NorthstarError
from northstar.job.plan import LateAttempt, OpenAttempt
from northstar.records.records import Validated
from northstar_expectations import steps
from northstar_tasks.step import alone, step

validate_history = step("Validating the history")(steps.validate_history)
validate_without_cohort = step("Validating the applications that name no cohort")(
    steps.validate_without_cohort
)


@step("Validating the applications")
def validate_cohorts(
    attempts: Sequence[OpenAttempt | LateAttempt],
) -> list[Validated | NorthstarError]:
    return _validate(attempts)


def _validate(attempts: Sequence[OpenAttempt | LateAttempt]) -> list[Validated | NorthstarError]:
    """Validate all at once. After an error, halve them until those that cause it are alone."""
    found = alone(steps.validate_cohorts, attempts)
    if not isinstance(found, NorthstarError):
        return list(found)
    if half := len(attempts) // 2:
        return _validate(attempts[:half]) + _validate(attempts[half:])
    return [found]
