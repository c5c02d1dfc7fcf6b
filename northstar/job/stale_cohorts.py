"""Which decisions were made before the latest change to their inputs."""

from northstar.cohorts.keys import CohortKey
from northstar.errors import NorthstarError
from northstar.job.plan import Attempt, OpenAttempt, Request
from northstar.job.pull_records import pull_records
from northstar.policy import Policy

_INPUTS = ("history", "cohort", "policy")


def stale_cohorts(policy: Policy, cohort: str | None) -> dict[CohortKey, str]:
    """Return the open cohorts whose inputs changed after their run, each with a sentence on it."""
    try:
        attempts = pull_records(policy, Request(cohort=cohort)).attempts
    except NorthstarError:
        return {}  # the caller has its own words for an unknown cohort or a missing database
    unknown = {
        attempt.run.key: f'The inputs of "{attempt.run.cohort}" could not be checked: {error}'
        for attempt in attempts
        if (error := attempt.run.error)
    }
    return unknown | {each.run.key: said for each in attempts if (said := why_outdated(each))}


def why_outdated(attempt: Attempt) -> str | None:
    changed = [name for name in _INPUTS if name in (attempt.run.changed_inputs or "")]
    if attempt.run.capacity_source == "table" and "capacity" in (attempt.run.changed_inputs or ""):
        changed.append("capacity")
    if not (changed and isinstance(attempt, OpenAttempt)):
        return None
    return (
        f'The decisions on "{attempt.run.cohort}" were made before the latest change to the '
        f"{' and the '.join(changed)}."
    )
