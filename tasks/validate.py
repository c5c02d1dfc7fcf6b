"""Validate records with Great Expectations."""

from northstar_expectations import steps
from northstar_tasks.step import of_attempt, step

validate_history = step("Validating the history")(steps.validate_history)
validate_cohort = step("Validating the applications", of_attempt)(steps.validate_cohort)
validate_without_cohort = step("Validating the applications that name no cohort")(
    steps.validate_without_cohort
)
validate_events = step("Validating the events")(steps.validate_events)
validate_corrections = step("Validating the corrected records")(steps.validate_corrections)
