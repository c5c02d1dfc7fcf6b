"""From the plan to each cohort's outcome. This writes nothing, so `preview` runs it too."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from northstar.errors import NorthstarError
from northstar.job.explain_decisions import fail
from northstar.job.fit_history import Fitted
from northstar.job.plan import Attempt
from northstar.job.pull_records import Plan
from northstar.policy import Policy
from northstar.records.records import Validated
from northstar.runs import Outcome
from northstar_tasks.audit import audit_method, explain_decisions
from northstar_tasks.fit import fit_history
from northstar_tasks.rank import judge_late, rank_cohort
from northstar_tasks.validate import validate_cohort, validate_history, validate_homeless
from northstar_tasks.workers import Workers, workers_for


def decide(policy: Policy, plan: Plan) -> Iterator[Outcome]:
    """Yield an outcome for every attempt. One cohort's failure does not stop the others."""
    history: list[Validated] = []
    homeless: list[Validated] = []
    fitted: Fitted | NorthstarError | None = None
    workers = Workers()
    with ExitStack() as stack:
        try:
            if plan.homeless and any(attempt.work != "none" for attempt in plan.attempts):
                homeless.append(validate_homeless(policy, plan))
            if plan.history and plan.needs_model:
                history.append(validate_history(policy, plan.history))
                fitted = fit_history(policy, history[0])
                workers = stack.enter_context(workers_for(policy))
        except NorthstarError as error:
            fitted = error
        one = partial(_decide_cohort, workers, history, homeless, fitted)
        yield from workers.each(one, plan.attempts)


def _decide_cohort(
    workers: Workers,
    history: list[Validated],
    homeless: list[Validated],
    fitted: Fitted | NorthstarError | None,
    attempt: Attempt,
) -> Outcome:
    if attempt.work == "none":
        return attempt.outcome()
    validated = [*homeless] if attempt.work == "late" else [*history, *homeless]
    try:
        validated.append(cohort := validate_cohort(attempt))
        if attempt.work == "late":
            return judge_late(attempt, validated)
        if failures := [each.failure for each in validated if each.failure]:
            return fail(attempt, validated, "\n".join(dict.fromkeys(failures)))
        if not isinstance(fitted, Fitted):
            return fail(attempt, validated, str(fitted))
        policy, name = attempt.policy, attempt.run.cohort
        [competition] = workers.run(rank_cohort, (policy, name, attempt.capacity, cohort, fitted))
        audits = workers.run(
            audit_method, *((competition, each) for each in (None, *fitted.baselines))
        )
        return explain_decisions(attempt, validated, fitted, competition, audits)
    except NorthstarError as error:
        return fail(attempt, validated, str(error))
