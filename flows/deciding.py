"""From the plan to each cohort's outcome. This writes nothing, so `preview` runs it too."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial

from northstar.errors import NorthstarError
from northstar.findings.listing import with_findings
from northstar.job.fit_history import Fitted, stated_fit
from northstar.job.plan import Attempt, LateAttempt, OpenAttempt, Plan, SeasonInputs
from northstar.policy import Policy
from northstar.records.records import Validated, require_usable
from northstar.runs import Outcome
from northstar_tasks.audit import audit_incumbents, audit_method, explain_decisions
from northstar_tasks.fit import fit_history
from northstar_tasks.offers import audit_offers, make_offers, pull_season
from northstar_tasks.rank import judge_late, rank_cohort
from northstar_tasks.validate import (
    validate_cohort,
    validate_corrections,
    validate_events,
    validate_history,
    validate_without_cohort,
)
from northstar_tasks.workers import Workers, workers_for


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


def decide(policy: Policy, plan: Plan) -> Iterator[Outcome]:
    """Yield an outcome for every attempt. One cohort's failure does not stop the others."""
    shared = _Shared()
    with ExitStack() as stack:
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
        outcomes = shared.workers.each(partial(_decide_cohort, shared), plan.attempts)
        # Here, in the writer's own thread, since offers are read from the database.
        for attempt, outcome in zip(plan.attempts, outcomes, strict=True):
            inputs = None if outcome.run.error else plan.seasons.get(outcome.run.key)
            if inputs:
                outcome = _offer_seats(attempt, inputs, outcome)
            yield outcome if outcome.run.status == "failed" else with_findings(outcome)


def _decide_cohort(shared: _Shared, attempt: Attempt) -> Outcome:
    """Validate a cohort. Then judge its late applicants, or rank, audit and explain it."""
    if not isinstance(attempt, OpenAttempt | LateAttempt):
        return attempt.outcome()
    try:
        cohort = validate_cohort(attempt)
        if isinstance(attempt, LateAttempt):
            attempt = attempt.having(*shared.without_cohort, cohort)
            return judge_late(attempt, cohort)
        attempt = attempt.having(*shared.history, *shared.without_cohort, cohort)
        require_usable(*attempt.validated)
        fitted, workers = shared.model(), shared.workers
        policy, name, capacity = attempt.policy, attempt.run.cohort, attempt.capacity
        grouped = workers.call(rank_cohort, policy, name, capacity, cohort, fitted)
        methods = [None, *fitted.baselines]
        audits = workers.map(audit_method, grouped, methods, is_large=grouped.is_large)
        incumbents = audit_incumbents(attempt, grouped) if policy.incumbents else ({}, [])
        return explain_decisions(attempt, fitted, grouped, audits, incumbents)
    except NorthstarError as error:
        return attempt.failure(error)


def _offer_seats(attempt: Attempt, inputs: SeasonInputs, outcome: Outcome) -> Outcome:
    """Validate and apply a cohort's events, offer its free seats, and audit the offers."""
    try:
        if (tonight := pull_season(inputs.today, inputs, outcome)) is None:
            return outcome
        if events := validate_events(inputs) if inputs.events else None:
            require_usable(events)
        records = validate_corrections(tonight) if tonight.is_to_correct.any() else None
        offered = make_offers(tonight, outcome.run.run_id, events, records)
        return audit_offers(tonight, offered, events, outcome)
    except NorthstarError as error:
        return attempt.failure(error)
