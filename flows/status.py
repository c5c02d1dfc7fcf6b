"""Whether the decisions that stand are those of today's records and policy."""

from northstar.errors import NorthstarError
from northstar.job.plan import OpenAttempt, Request
from northstar.job.pull_records import pull_records
from northstar.policy import Policy

_INPUTS = ("history", "cohort", "policy")


def stale_cohorts(policy: Policy, cohort: str | None) -> dict[str, str]:
    """Return the open cohorts whose inputs changed after their run, each with a sentence on it."""
    try:
        attempts = pull_records(policy, Request(cohort=cohort)).attempts
    except NorthstarError:
        return {}  # the caller has its own words for an unknown cohort or a missing database
    stale = {}
    for attempt in attempts:
        changed = [name for name in _INPUTS if name in (attempt.run.changed_inputs or "")]
        if changed and isinstance(attempt, OpenAttempt) and len(attempt.records.frame):
            stale[attempt.run.cohort] = (
                f'The decisions on "{attempt.run.cohort}" were made before the latest change to '
                f"the {' and the '.join(changed)}."
            )
    return stale
