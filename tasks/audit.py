"""Audit the ranked cohorts, and explain their decisions."""

from collections.abc import Sequence
from itertools import islice

from northstar.audit.baselines import Baseline
from northstar.audit.scores import Audit
from northstar.errors import NorthstarError
from northstar.job import audit_method as auditing
from northstar.job import audit_round as round_audit
from northstar.job.audit_incumbents import audit_incumbents
from northstar.job.explain_decisions import explain_decisions
from northstar.job.fit_history import Fitted
from northstar.job.plan import OpenAttempt
from northstar.job.rank_cohort import GroupedCohort
from northstar.runs import Outcome
from northstar_tasks.step import alone, step
from northstar_tasks.workers import Workers


@step("Auditing and explaining the decisions")
def audit_cohorts(
    workers: Workers, cohorts: Sequence[tuple[OpenAttempt, Fitted, GroupedCohort]]
) -> list[Outcome | NorthstarError]:
    calls = [
        (grouped, baseline)
        for _, fitted, grouped in cohorts
        for baseline in (None, *fitted.baselines)
    ]
    sizes = [grouped for _, _, grouped in cohorts]
    in_threads = not (all(each.is_small for each in sizes) or any(each.is_large for each in sizes))
    audits = iter(workers.map(audit_method, calls, in_threads=in_threads))
    return [
        alone(_explain, attempt, fitted, grouped, list(islice(audits, 1 + len(fitted.baselines))))
        for attempt, fitted, grouped in cohorts
    ]


def audit_method(grouped: GroupedCohort, baseline: Baseline | None) -> Audit:
    return auditing.audit_method(grouped, baseline)


def _explain(
    attempt: OpenAttempt,
    fitted: Fitted,
    grouped: GroupedCohort,
    found: Sequence[Audit | NorthstarError],
) -> Outcome:
    audits = []
    for each in found:
        if isinstance(each, NorthstarError):
            raise each
        audits.append(each)
    policy = attempt.policy
    others = audit_incumbents(policy, attempt.records, grouped) if policy.incumbents else ({}, [])
    return explain_decisions(attempt, fitted, grouped, audits, others)


audit_round = step("Auditing the round")(round_audit.audit_round)
