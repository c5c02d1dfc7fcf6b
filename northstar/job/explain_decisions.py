"""Add reasons, drift, changes and warnings to a ranked cohort, and put it to the gates."""

from collections.abc import Iterator, Sequence
from concurrent.futures import wait
from typing import Any

import numpy as np
import pyarrow as pa

from northstar import tables
from northstar.allocation import money
from northstar.allocation.capacity import Capacity
from northstar.allocation.targets import distance_for_a_place, distances_for_funding
from northstar.arrays import Floats
from northstar.audit.blind_spots import coverage
from northstar.audit.drift import drift
from northstar.audit.groups import group_distances
from northstar.audit.scores import Audit
from northstar.cohorts import gates
from northstar.cohorts.changes import change_rows, count_changes
from northstar.cohorts.gates import ClosedGate
from northstar.cohorts.near_duplicates import People
from northstar.cohorts.ranked import RankedCohort
from northstar.errors import RunWarning
from northstar.job.audit_method import rule_audits
from northstar.job.audit_reserves import audit_reserves
from northstar.job.fit_history import Fitted
from northstar.job.plan import OpenAttempt
from northstar.job.rank_cohort import GroupedCohort
from northstar.policy import Policy
from northstar.ranking.stability import selection_stability
from northstar.records.eligibility import change_check, input_rows
from northstar.records.odd_values import odd_values
from northstar.runs import Outcome, Rows, answers
from northstar.threads import pool_for
from northstar.warehouse.batches import append_rows
from northstar.warehouse.reason_rows import explanation_rows
from northstar.warehouse.rows import audit_rows, decision_rows, model_rows
from northstar.warehouse.rule_rows import eligibility_rows, rule_value_rows
from northstar.warning_kinds.cohorts import MORE_SEATS_THAN_APPLICANTS, TIE_AT_CUTOFF
from northstar.warning_kinds.values import MOSTLY_CAPPED

_MOSTLY_CAPPED = 0.5


def explain_decisions(
    attempt: OpenAttempt,
    fitted: Fitted,
    grouped: GroupedCohort,
    audits: Sequence[Audit],
    incumbents: tuple[Rows, list[RunWarning]],
) -> Outcome:
    """Return the successful run, with every table, held back if a gate says so."""
    policy, ranked = attempt.policy, grouped.ranked
    model, values, allocation = ranked.model, ranked.values, ranked.allocation
    parts, capacity, cost = model.contributions(values), ranked.capacity, ranked.terms.cost
    cohort, whole = attempt.validated[-1], grouped.whole or grouped
    # NumPy lets go of the interpreter, so another core can take these.
    with pool_for(len(values)) as pool:
        steady = pool.submit(
            selection_stability,
            model,
            values,
            allocation,
            ranked.select_by if cost is not None or capacity.reserves else None,
        )
        moving = pool.submit(drift, model, fitted.histograms, values, grouped.attributes)
        odd_found = pool.submit(
            list, odd_values(policy, model, values, allocation.is_selected, fitted.usual)
        )
        if grouped.is_large:
            wait([steady, moving, odd_found])
        target: float | Floats | None
        if grouped.whole:  # whoever a change displaces can set off moves that displace the changer
            target = None
        elif cost is None:
            target = distance_for_a_place(capacity, allocation)
        else:
            target = distances_for_funding(allocation, cost)
        details = model_rows(policy, model)
        details[tables.GROUP_DISTANCES] = group_distances(
            grouped.ranked_groupings, model.features, parts
        )
        is_allowed = change_check(policy, grouped.name, cohort.records, grouped.rows)
        everyone = whole.ranked
        all_parts = model.contributions(everyone.values) if grouped.whole else parts
        details |= explanation_rows(policy, everyone, all_parts, target, is_allowed)
        details |= rule_value_rows(everyone)
        stability = np.full(len(everyone.ids), np.nan)
        stability[everyone.competes] = steady.result()
        details[tables.DECISIONS] = decision_rows(everyone, stability)
        moved, odd = moving.result(), odd_found.result()
    audited = list(map(audit_rows, [*audits, *rule_audits(ranked, audits[0])]))
    if policy.eligibility:
        details[tables.INELIGIBLE] = whole.ineligible
        details[tables.RULE_INPUTS] = input_rows(policy, cohort)
        audited.append(
            eligibility_rows(
                policy, grouped.name, whole.groupings, len(whole.rows), whole.ineligible
            )
        )
    if grouped.choices is not None:
        details[tables.CHOICES] = grouped.choices
    reserved, blanks = audit_reserves(policy, grouped, cohort.records)
    for part in (*audited, reserved, fitted.details, incumbents[0]):
        for table, rows in part.items():
            append_rows(details, table, rows)

    before = attempt.previous.rows(tables.WEIGHTS) if attempt.previous else []
    omega_before = {row["feature"]: row["omega"] for row in before}
    change = model.weights.omega - [omega_before.get(name, np.nan) for name in model.features]
    details[tables.DRIFT] = moved.append_column("omega_change", pa.array(change, from_pandas=True))
    if attempt.previous:
        details[tables.DECISION_CHANGES] = change_rows(
            answers(attempt.previous),
            answers(Outcome(attempt.run, details)),
            attempt.run.changed_inputs,
        )

    return attempt.success(
        details,
        [*fitted.warnings, *_warnings(policy, grouped, moved), *odd, *blanks, *incumbents[1]],
        list(_closed_gates(attempt, grouped, details)),
        n_ranked=len(whole.rows),
        n_elsewhere=len(whole.rows) - len(values) if grouped.whole else None,
        reserve_rule=_reserve_rule(policy, capacity),
        n_selected=allocation.n_selected,
        n_late=0,
        n_late_selected=0,
        n_ineligible=len(whole.ineligible) if policy.eligibility else None,
        **_given_out(whole.ranked),
        cutoff_distance=allocation.delta,
        weights_source=model.weights.source,
    )


def _reserve_rule(policy: Policy, capacity: Capacity) -> str | None:
    if not policy.reserves:
        return None
    return capacity.reserve_rule if capacity.reserves else "none"


def _given_out(ranked: RankedCohort) -> dict[str, Any]:
    """Return the run's columns about its capacity."""
    capacity, n, facts = ranked.capacity, len(ranked.ids), dict[str, Any]()
    if capacity.limits_number:
        facts |= {"alpha": float(capacity.share_of(n)), "seats": capacity.seats_among(n)}
    if capacity.budget is not None:
        spent = money.as_amount(ranked.spent or 0)
        facts |= {"budget": capacity.budget, "over_budget": capacity.over_budget}
        facts |= {"spent": spent, "budget_left": money.difference(capacity.budget, spent)}
    return facts


def _closed_gates(attempt: OpenAttempt, grouped: GroupedCohort, rows: Rows) -> Iterator[ClosedGate]:
    limits, ranked = attempt.policy.gates, grouped.ranked
    changes = count_changes(rows.get(tables.DECISION_CHANGES))
    drifts = {row["feature"]: row["stability_index"] for row in rows[tables.DRIFT].to_pylist()}
    yield from attempt.closed
    if attempt.former:
        people = People(ranked.ids, grouped.ranked.model.scale.impute(ranked.values))
        yield from gates.renaming_gate(people, attempt.former)
    yield from gates.impact_ratio_gate(limits, grouped.groupings, grouped.is_selected)
    yield from gates.flip_gate(limits, changes, len((grouped.whole or grouped).is_selected))
    yield from gates.drift_gate(limits, drifts)
    if attempt.previous:
        before = answers(attempt.previous)["applicant_id"]
        n_gone = int((attempt.records.rows_of(attempt.policy, before) < 0).sum())
        yield from gates.leaver_gate(limits, len(before), n_gone, changes.entered)


def _warnings(policy: Policy, grouped: GroupedCohort, moved: pa.Table) -> list[RunWarning]:
    """Return the warnings on a ranked cohort. `moved` is its drift."""
    allocation, warnings = grouped.ranked.allocation, []
    n, n_tied = len(allocation.rank), int(allocation.is_tied_at_cutoff.sum())
    seats = grouped.ranked.capacity.seats_among(n)
    if seats > n == allocation.n_selected and not policy.has_choices:
        warnings.append(MORE_SEATS_THAN_APPLICANTS(seats=seats, n=n))
    if n_tied:
        n_in = int(allocation.is_selected[allocation.is_tied_at_cutoff].sum())
        warnings.append(TIE_AT_CUTOFF(n=n_tied, ties=policy.selection.ties, n_selected=n_in))
    for grouping in (each for each in grouped.groupings if n and not each.is_intersection):
        warnings += coverage(grouping, grouped.is_selected).warnings
    for row, psi in zip(moved.to_pylist(), grouped.ranked.model.psi, strict=True):
        if row["share_capped"] > _MOSTLY_CAPPED and psi > 0:
            warnings.append(MOSTLY_CAPPED(share=row["share_capped"], name=row["feature"]))
    return warnings
