"""Steps of the flow that write nothing, for `northstar check` and for reopening a cohort."""

from dataclasses import dataclass

from northstar import tables
from northstar.errors import NorthstarError
from northstar.job.plan import LateAttempt, OpenAttempt, Request
from northstar.job.pull_records import pull_records
from northstar.policy import Policy
from northstar.records.records import Validated
from northstar_expectations.steps import (
    validate_cohort,
    validate_events,
    validate_history,
    validate_without_cohort,
)


@dataclass(frozen=True)
class Checked:
    """The verdict on each set of records, by a name for people."""

    validated: dict[str, Validated]
    warnings: list[str]
    failures: list[str]


def check_records(policy: Policy) -> Checked:
    """Pull and validate all that a run would."""
    plan, validated = pull_records(policy, Request(is_forced=True)), {}
    if plan.history:
        validated["History"] = validate_history(policy, plan.history)
    if plan.without_cohort:
        validated["Applications with no cohort"] = validate_without_cohort(policy, plan)
    for attempt in plan.attempts:
        if isinstance(attempt, OpenAttempt | LateAttempt):
            validated[f'Cohort "{attempt.run.cohort}"'] = validate_cohort(attempt)
    for key, inputs in plan.seasons.items():
        if inputs.events is not None and len(inputs.events.frame):
            validated[f'Events of "{key}"'] = validate_events(inputs)
    warnings = [each.message for attempt in plan.attempts for each in attempt.warnings]
    for each in validated.values():
        warnings += [doubt.message for doubt in (*each.records.warnings, *each.doubts)]
    failures = [each.failure for each in validated.values()] + [a.run.error for a in plan.attempts]
    return Checked(
        validated, list(dict.fromkeys(warnings)), list(dict.fromkeys(filter(None, failures)))
    )


def would_select(policy: Policy, cohort: str) -> set[str]:
    """Return whom a new ranking of a cohort would select. Nothing is written."""
    from northstar_flows.deciding import decide  # which loads Prefect, as `check` need not

    (outcome,) = decide(policy, pull_records(policy, Request(cohort, is_what_if=True)))
    if outcome.run.error:
        raise NorthstarError(outcome.run.error)
    return {row["applicant_id"] for row in outcome.rows(tables.DECISIONS) if row["is_selected"]}
