"""Audit a final cohort again with its late applicants, and put it to the gates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.arrays import Flags
from northstar.audit.drift import histogram, stability_index
from northstar.audit.eligibility import ELIGIBILITY
from northstar.audit.partition import Grouping
from northstar.audit.scores import NORTHSTAR
from northstar.cohorts import gates
from northstar.cohorts.gates import ClosedGate
from northstar.cohorts.near_duplicates import People
from northstar.cohorts.ranked import RankedCohort
from northstar.job.audit_method import audit_own, rule_audits
from northstar.job.plan import LateAttempt
from northstar.records.applicants import quarantined_rows
from northstar.records.grouping import regroup
from northstar.records.records import Validated
from northstar.tables import Table
from northstar.warehouse.batches import append_rows
from northstar.warehouse.rows import (
    audit_rows,
)
from northstar.warehouse.rule_rows import (
    eligibility_rows,
)
from northstar.warning_kinds.groups import BLIND_SPOTS


def audit_again(
    details: dict[Table, pa.Table],
    attempt: LateAttempt,
    cohort: Validated,
    ranked: RankedCohort,
    ineligible: pa.Table,
) -> list[Grouping]:
    """Put the audit of everyone into `details`, and return the groups that it could compare."""
    policy, name, ids = attempt.policy, attempt.run.cohort, ranked.ids
    quarantined = np.flatnonzero(attempt.is_undecided)[quarantined_rows(policy, cohort)]
    answered = pa.concat_arrays([ids, *ineligible["applicant_id"].chunks])
    earlier, vacant = attempt.final[tables.GROUP_AUDIT], details[tables.ERASURES].drop_null()
    groupings = regroup(policy, attempt.records, answered, earlier, quarantined)
    found = audit_own(ranked, ranked.qualifications(), groupings)
    renewed = [NORTHSTAR, ELIGIBILITY] if policy.eligibility else [NORTHSTAR]
    if groupings:  # which replace those of the run before, with what was said about them
        groups, warnings = details[tables.GROUP_AUDIT], details[tables.WARNINGS]
        details[tables.GROUP_AUDIT] = groups.filter(~pc.field("method").isin(renewed))
        details[tables.WARNINGS] = warnings.filter(~pc.field("code").isin(BLIND_SPOTS))
    audits = [replace(found, curve=None), *rule_audits(ranked, found)]
    is_renewed = pc.field("method").isin([each.method for each in audits])
    details[tables.UNFAIRNESS_AUDIT] = details[tables.UNFAIRNESS_AUDIT].filter(~is_renewed)
    audited = [audit_rows(each, len(vacant)) for each in audits]
    if policy.eligibility and (groupings or not policy.protected):
        del details[tables.ELIGIBILITY_AUDIT]
        audited.append(eligibility_rows(policy, name, groupings, len(ids), ineligible))
    for table, rows in (each for part in audited for each in part.items()):
        append_rows(details, table, rows)
    return groupings


def closed_gates(
    attempt: LateAttempt,
    everyone: People,
    n_decided: int,
    is_selected: Flags,
    groupings: list[Grouping],
) -> Iterator[ClosedGate]:
    """Hold the cohort with its new applicants, who come last, against the cohort without them."""
    policy, limits, values = attempt.policy, attempt.policy.gates, everyone.values
    decided = People(everyone.ids[:n_decided], values[:n_decided])
    late = People(everyone.ids[n_decided:], values[n_decided:])
    rows = attempt.records.rows_of(policy, everyone.ids)
    yield from gates.late_gates(limits, decided, late, rows[:n_decided] < 0)

    if n_decided:
        indices = map(stability_index, map(histogram, decided.values.T), values.T)
        yield from gates.drift_gate(limits, dict(zip(policy.features, indices, strict=True)))
    if policy.has_choices or policy.reserves:  # where a late applicant changes no rate
        return
    is_new = (n_decided <= np.arange(len(is_selected))) & (np.arange(len(is_selected)) < len(rows))
    is_new[len(rows) + len(attempt.final[tables.INELIGIBLE]) :] = True
    order = np.argsort(is_new, kind="stable")  # the gate takes the final decisions first
    groupings = [replace(each, codes=each.codes[order]) for each in groupings]
    before = [each.among(~is_new[order]) for each in groupings]
    yield from gates.impact_ratio_gate(limits, groupings, is_selected[order], before)
