"""Decide on a cohort."""

from northstar.job import late, scoring
from northstar.job.attempts import Attempt
from northstar.job.fitting import Fitted
from northstar.policy import Capacity, Policy
from northstar.records.records import Validated
from northstar.runs import Outcome
from northstar_tasks.step import step


@step("Ranking the applicants")
def rank_cohort(
    policy: Policy, name: str, capacity: Capacity, cohort: Validated, fitted: Fitted
) -> scoring.Ranked:
    return scoring.rank_cohort(policy, name, capacity, cohort, fitted)


@step("Judging the late applicants")
def judge_late(attempt: Attempt, validated: list[Validated]) -> Outcome:
    return late.judge_late(attempt, validated)
