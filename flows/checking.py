"""The first steps of the flow alone, for `northstar check`."""

from dataclasses import dataclass

from northstar.job.plan import LateAttempt, OpenAttempt, Request
from northstar.policy import Policy
from northstar.records.records import Validated
from northstar_tasks.pull import pull_records
from northstar_tasks.validate import validate_cohort, validate_history, validate_homeless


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
    if plan.homeless:
        validated["Applications with no cohort"] = validate_homeless(policy, plan)
    for attempt in plan.attempts:
        if isinstance(attempt, OpenAttempt | LateAttempt):
            validated[f'Cohort "{attempt.run.cohort}"'] = validate_cohort(attempt)
    warnings = [notice.message for attempt in plan.attempts for notice in attempt.notices]
    for each in validated.values():
        warnings += [doubt.message for doubt in (*each.records.notices, *each.doubts)]
    failures = [each.failure for each in validated.values()] + [a.run.error for a in plan.attempts]
    return Checked(
        validated, list(dict.fromkeys(warnings)), list(dict.fromkeys(filter(None, failures)))
    )
