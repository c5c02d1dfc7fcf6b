"""Audit a ranked cohort, and explain its decisions."""

from collections.abc import Mapping, Sequence

import pyarrow as pa

from northstar.audit.baselines import Baseline
from northstar.job import concluding, scoring
from northstar.job.attempts import Attempt
from northstar.job.fitting import Fitted
from northstar.records.records import Validated
from northstar.runs import Outcome
from northstar_tasks.step import step


@step("Counting unfair pairs and group rates")
def audit_method(ranked: scoring.Ranked, baseline: Baseline | None) -> dict[str, pa.Table]:
    return scoring.audit_method(ranked, baseline)


@step("Working out reasons, drift and changes")
def explain_decisions(
    attempt: Attempt,
    validated: Sequence[Validated],
    fitted: Fitted,
    ranked: scoring.Ranked,
    audits: Sequence[Mapping[str, pa.Table]],
) -> Outcome:
    return concluding.conclude(attempt, validated, fitted, ranked, audits)
