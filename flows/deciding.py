"""From the plan to each cohort's outcome. This writes nothing, so `preview` runs it too.

Each step takes all cohorts at once. A cohort that fails in one is left out of the next.
"""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TypeVar

from northstar.cohorts.keys import CohortKey
from northstar.errors import NorthstarError
from northstar.findings.listing import with_findings
from northstar.job.fit_history import Fitted, stated_fit
from northstar.job.plan import Attempt, LateAttempt, OpenAttempt, Plan
from northstar.job.rank_cohort import GroupedCohort
from northstar.policy import Policy
from northstar.records.records import Validated, require_usable
from northstar.runs import Outcome
from northstar_tasks.audit import audit_cohorts
from northstar_tasks.fit import fit_history
from northstar_tasks.offers import offer_seats
from northstar_tasks.rank import judge_late, rank_cohorts
from northstar_tasks.validate import validate_cohorts, validate_history, validate_without_cohort
from northstar_tasks.workers import Workers, workers_for

A = TypeVar("A", bound=Attempt)
R = TypeVar("R")
Outcomes = dict[CohortKey, Outcome]


@dataclass
class _Shared:
    """What is done once for all cohorts."""

    without_cohort: list[Validated] = field(default_factory=list)
    history: list[Validated] = field(default_factory=list)
    fitted: Fitted | None = None
    error: NorthstarError | None = None  # why there is no model, or no cluster
    workers: Workers = field(default_factory=Workers)

    def model(self) -> Fitted:
        if self.error or self.fitted is None:
            raise NorthstarError(str(self.error))
        return self.fitted


def decide(policy: Policy, plan: Plan) -> list[Outcome]:
    """Return an outcome for every attempt. One cohort's failure does not stop the others."""
    outcomes = {
        each.run.key: each.outcome()
        for each in plan.attempts
        if not isinstance(each, OpenAttempt | LateAttempt)
    }
    with ExitStack() as stack:
        shared = _prepare(policy, plan, stack)
        to_rank, late = _validate(plan, shared, outcomes)
        ranked = _rank(shared.workers, to_rank, outcomes)
        if ranked:
            _settle((each[0] for each in ranked), audit_cohorts(shared.workers, ranked), outcomes)
    if late:
        _settle(late, judge_late(late), outcomes)
    _offer(plan, outcomes)
    in_order = (outcomes[each.run.key] for each in plan.attempts)
    return [each if each.run.status == "failed" else with_findings(each) for each in in_order]


def _prepare(policy: Policy, plan: Plan, stack: ExitStack) -> _Shared:
    shared = _Shared()
    try:
        if plan.without_cohort and plan.has(OpenAttempt, LateAttempt):
            shared.without_cohort.append(validate_without_cohort(policy, plan))
        if plan.has(OpenAttempt):
            if plan.history:
                shared.history.append(history := validate_history(policy, plan.history))
                shared.fitted = fit_history(policy, history, plan.stored_fit)
            else:
                shared.fitted = stated_fit(policy)
            shared.workers = stack.enter_context(workers_for(policy))
    except NorthstarError as error:
        shared.error = error
    return shared


def _validate(
    plan: Plan, shared: _Shared, outcomes: Outcomes
) -> tuple[list[tuple[OpenAttempt, Fitted]], list[LateAttempt]]:
    """Return the cohorts that can be ranked, with their model, and those with late applicants."""
    due = [each for each in plan.attempts if isinstance(each, OpenAttempt | LateAttempt)]
    to_rank, late = [], []
    for attempt, cohort in _going_on(due, validate_cohorts(due) if due else [], outcomes):
        if isinstance(attempt, LateAttempt):
            late.append(attempt.having(*shared.without_cohort, cohort))
            continue
        attempt = attempt.having(*shared.history, *shared.without_cohort, cohort)
        try:
            require_usable(*attempt.validated)
            to_rank.append((attempt, shared.model()))
        except NorthstarError as error:
            outcomes[attempt.run.key] = attempt.failure(error)
    return to_rank, late


def _rank(
    workers: Workers, cohorts: list[tuple[OpenAttempt, Fitted]], outcomes: Outcomes
) -> list[tuple[OpenAttempt, Fitted, GroupedCohort]]:
    models = {attempt.run.key: fitted for attempt, fitted in cohorts}
    found = rank_cohorts(workers, cohorts) if cohorts else []
    return [
        (attempt, models[attempt.run.key], grouped)
        for attempt, grouped in _going_on((each[0] for each in cohorts), found, outcomes)
    ]


def _offer(plan: Plan, outcomes: Outcomes) -> None:
    due = [
        each
        for each in plan.attempts
        if each.run.key in plan.seasons and not outcomes[each.run.key].run.error
    ]
    if due:
        seasons = [(plan.seasons[each.run.key], outcomes[each.run.key]) for each in due]
        _settle(due, offer_seats(seasons), outcomes)


def _going_on(
    attempts: Iterable[A], found: Iterable[R | NorthstarError], outcomes: Outcomes
) -> list[tuple[A, R]]:
    """Return the attempts that came through a step, with its result. The others have failed."""
    passed = []
    for attempt, result in zip(attempts, found, strict=True):
        if isinstance(result, NorthstarError):
            outcomes[attempt.run.key] = attempt.failure(result)
        else:
            passed.append((attempt, result))
    return passed


def _settle(
    attempts: Iterable[Attempt], found: Iterable[Outcome | NorthstarError], outcomes: Outcomes
) -> None:
    for attempt, outcome in _going_on(attempts, found, outcomes):
        outcomes[attempt.run.key] = outcome
