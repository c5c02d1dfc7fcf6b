"""Decide on the cohorts."""

from collections.abc import Sequence

from northstar.errors import NorthstarError
from northstar.job import judge_late as late
from northstar.job import match_round as matching
from northstar.job.fit_history import Fitted
from northstar.job.plan import LateAttempt, OpenAttempt
from northstar.job.rank_cohort import GroupedCohort, rank_cohort
from northstar.records.records import Validated
from northstar.runs import Outcome
from northstar_tasks.step import alone, step
from northstar_tasks.workers import Workers


@step("Ranking the applicants")
def rank_cohorts(
    workers: Workers, cohorts: Sequence[tuple[OpenAttempt, Fitted]]
) -> list[GroupedCohort | NorthstarError]:
    calls = [
        (each.policy, each.run.cohort, each.capacity, each.validated[-1], fitted)
        for each, fitted in cohorts
    ]
    return workers.map(rank_cohort, calls)


@step("Judging the late applicants")
def judge_late(attempts: Sequence[LateAttempt]) -> list[Outcome | NorthstarError]:
    return [alone(late.judge_late, each, each.validated[-1]) for each in attempts]


@step("Matching people to programmes")
def match_round(
    programmes: Sequence[GroupedCohort], records: Sequence[Validated]
) -> list[GroupedCohort] | NorthstarError:
    return alone(matching.match_round, programmes, records)
