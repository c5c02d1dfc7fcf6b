"""Decide on a cohort."""

from northstar.allocation.capacity import Capacity
from northstar.job import judge_late as late
from northstar.job import rank_cohort as ranking
from northstar.job.fit_history import Fitted
from northstar.job.plan import LateAttempt
from northstar.job.rank_cohort import GroupedCohort
from northstar.policy import Policy
from northstar.records.records import Validated
from northstar.runs import Outcome
from northstar_tasks.step import of_attempt, step


@step("Ranking the applicants", lambda _, name, *__: name)
def rank_cohort(
    policy: Policy, name: str, capacity: Capacity, cohort: Validated, fitted: Fitted
) -> GroupedCohort:
    return ranking.rank_cohort(policy, name, capacity, cohort, fitted)


@step("Judging the late applicants", of_attempt)
def judge_late(attempt: LateAttempt, cohort: Validated) -> Outcome:
    return late.judge_late(attempt, cohort)
