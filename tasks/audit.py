"""Audit a ranked cohort, and explain its decisions."""

from collections.abc import Sequence

from northstar.audit.baselines import Baseline
from northstar.audit.scores import NORTHSTAR, Audit
from northstar.errors import RunWarning
from northstar.incumbents import audit_incumbents as shadowing
from northstar.job import audit_method as auditing
from northstar.job import explain_decisions as explaining
from northstar.job.fit_history import Fitted
from northstar.job.plan import OpenAttempt
from northstar.job.rank_cohort import GroupedCohort
from northstar.report.summary import METHODS
from northstar.runs import Outcome, Rows
from northstar_tasks.step import of_attempt, step


def _of_method(grouped: GroupedCohort, baseline: Baseline | None) -> str:
    return f"{grouped.name}, {METHODS[baseline.method if baseline else NORTHSTAR]}"


@step("Counting unfair pairs and group rates", _of_method)
def audit_method(grouped: GroupedCohort, baseline: Baseline | None) -> Audit:
    return auditing.audit_method(grouped, baseline)


@step("Auditing the systems that run beside Northstar", of_attempt)
def audit_incumbents(attempt: OpenAttempt, grouped: GroupedCohort) -> tuple[Rows, list[RunWarning]]:
    return shadowing.audit_incumbents(attempt.policy, attempt.records, grouped)


@step("Working out reasons, drift and changes", of_attempt)
def explain_decisions(
    attempt: OpenAttempt,
    fitted: Fitted,
    grouped: GroupedCohort,
    audits: Sequence[Audit],
    incumbents: tuple[Rows, list[RunWarning]],
) -> Outcome:
    return explaining.explain_decisions(attempt, fitted, grouped, audits, incumbents)
