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
from northstar.job.audit_round import together
from northstar.job.fit_history import Fitted
from northstar.job.plan import Attempt, LateAttempt, OpenAttempt, Plan
from northstar.job.rank_cohort import GroupedCohort
from northstar.policy import Policy
from northstar.records.records import Validated, require_usable
from northstar.runs import Outcome
from northstar_tasks.audit import audit_cohorts, audit_round
from northstar_tasks.fit import fit_models
from northstar_tasks.offers import offer_round, offer_seats
from northstar_tasks.rank import judge_late, match_round, rank_cohorts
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
    # Each cohort's model with the history that it rests on, or why it has none.
    fits: dict[CohortKey, tuple[Fitted, list[Validated]] | NorthstarError] = field(
        default_factory=dict
    )
    error: NorthstarError | None = None  # why there is no history, or no cluster
    workers: Workers = field(default_factory=Workers)

    def fit_of(self, cohort: CohortKey) -> tuple[Fitted | NorthstarError, list[Validated]]:
        found = self.error or self.fits[cohort]
        return (found, self.history) if isinstance(found, NorthstarError) else found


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
        if ranked and policy.has_choices:
            _place(policy, shared, ranked, outcomes)
        elif ranked:
            _settle((each[0] for each in ranked), audit_cohorts(shared.workers, ranked), outcomes)
    if late:
        _settle(late, judge_late(late), outcomes)
    _offer(policy, plan, outcomes)
    in_order = [outcomes[each.run.key] for each in plan.attempts]
    if policy.has_choices:
        in_order = together(in_order)
    n_audits = len(in_order) if policy.has_choices else 1
    return [
        each if each.run.status == "failed" else with_findings(each, n_audits) for each in in_order
    ]


def _prepare(policy: Policy, plan: Plan, stack: ExitStack) -> _Shared:
    shared = _Shared()
    try:
        if plan.without_cohort and plan.has(OpenAttempt, LateAttempt):
            shared.without_cohort.append(validate_without_cohort(policy, plan))
        if due := [each for each in plan.attempts if isinstance(each, OpenAttempt)]:
            if history := validate_history(policy, plan.history) if plan.history else None:
                shared.history.append(history)
            fits = fit_models(due, history, plan.stored_fit)
            shared.fits = {each.run.key: fit for each, fit in zip(due, fits, strict=True)}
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
        # A round stands as a whole, so it lists the applications with no programme once.
        is_listed = not attempt.policy.has_choices or attempt.run.key == plan.attempts[0].run.key
        without_cohort = shared.without_cohort if is_listed else []
        if isinstance(attempt, LateAttempt):
            late.append(attempt.having(*without_cohort, cohort))
            continue
        fitted, history = shared.fit_of(attempt.run.key)
        attempt = attempt.having(*history, *without_cohort, cohort)
        try:
            require_usable(*attempt.validated, *shared.without_cohort)  # no one programme's fault
            if isinstance(fitted, NorthstarError):
                raise fitted
            to_rank.append((attempt, fitted))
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


def _place(
    policy: Policy,
    shared: _Shared,
    ranked: list[tuple[OpenAttempt, Fitted, GroupedCohort]],
    outcomes: Outcomes,
) -> None:
    """Match a round and audit it, unless one of its programmes has failed."""
    attempts, fits, programmes = map(list, zip(*ranked, strict=True))
    records = [each.validated[-1] for each in attempts]
    if outcomes:
        outcomes |= {each.run.key: each.outcome() for each in attempts}
        return
    if isinstance(placed := match_round(programmes, records), NorthstarError):
        _settle(attempts, [placed] * len(attempts), outcomes)
        return
    _settle(
        attempts,
        audit_cohorts(shared.workers, list(zip(attempts, fits, placed, strict=True))),
        outcomes,
    )
    found = [outcomes[each.run.key] for each in attempts]
    if all(each.run.status == "succeeded" for each in found):
        _settle(
            attempts,
            audit_round(policy, found, [*records, *shared.without_cohort], fits[0]),
            outcomes,
        )


def _offer(policy: Policy, plan: Plan, outcomes: Outcomes) -> None:
    due = [
        each
        for each in plan.attempts
        if each.run.key in plan.seasons and not outcomes[each.run.key].run.error
    ]
    if due and (len(due) == len(plan.attempts) or not policy.has_choices):
        seasons = [(plan.seasons[each.run.key], outcomes[each.run.key]) for each in due]
        _settle(due, offer_round(seasons) if policy.has_choices else offer_seats(seasons), outcomes)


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
