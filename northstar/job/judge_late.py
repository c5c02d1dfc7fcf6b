"""Judge applicants who arrive after their cohort was finalized."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation import money
from northstar.allocation.capacity import NOBODY
from northstar.allocation.reserves import OPEN
from northstar.arrays import Flags, Ints
from northstar.audit.blind_spots import coverage
from northstar.audit.drift import histogram, stability_index
from northstar.audit.eligibility import ELIGIBILITY
from northstar.audit.groups import Grouping
from northstar.audit.scores import NORTHSTAR
from northstar.cohorts import gates
from northstar.cohorts.changes import change_rows
from northstar.cohorts.gates import ClosedGate
from northstar.cohorts.near_duplicates import People
from northstar.cohorts.ranked import Applicants, RankedCohort
from northstar.erasure import vacant_ranks
from northstar.errors import RunWarning
from northstar.job.audit_method import audit_own, rule_audits
from northstar.job.plan import Attempt, LateAttempt, append_rows, as_unchanged
from northstar.records.applicants import applicants_of, quarantined_rows
from northstar.records.eligibility import change_check, ineligible_rows, input_rows
from northstar.records.grouping import regroup
from northstar.records.odd_values import odd_values, usual_values
from northstar.records.records import PREFERENCE, Validated, require_usable
from northstar.runs import Outcome, answers
from northstar.tables import Table
from northstar.warehouse.reason_rows import explanation_rows
from northstar.warehouse.rows import (
    audit_rows,
    decision_rows,
    stored_cohort,
    to_numpy,
)
from northstar.warehouse.rule_rows import (
    choice_rows,
    eligibility_rows,
    member_rows,
    rule_value_rows,
)
from northstar.warning_kinds.cohorts import LATE_APPLICANTS, LATE_IN_QUEUE
from northstar.warning_kinds.groups import BLIND_SPOTS

_TELLING = {
    tables.QUARANTINE: ("source", "applicant_id", "column_name", "reason"),
    tables.VALIDATION_RESULTS: ("source", "expectation", "column_name", "is_success"),
    tables.WARNINGS: ("code", "message"),
    tables.GROUP_AUDIT: ("method", "attribute", "category", "n", "n_selected", "n_quarantined"),
}


def judge_late(attempt: LateAttempt, cohort: Validated) -> Outcome:
    """Return a run that repeats the final decisions and adds the late ones.

    The final applicants keep the values that they were scored on, whatever the source says now.
    Those who were erased keep their vacant ranks, and their part in the totals.
    """
    policy, final, name = attempt.policy, attempt.final, attempt.run.cohort
    require_usable(*attempt.validated)
    told, (new, places) = stored_cohort(policy, final), applicants_of(policy, name, cohort)
    newly_ineligible, refused = ineligible_rows(policy, cohort, is_late=True)
    ineligible = pa.concat_tables([final[tables.INELIGIBLE], newly_ineligible])
    is_cut_erased = vacant_ranks.is_tie_cut_erased(final)
    ranked = told.with_late(
        new, is_cut_erased=is_cut_erased, spent=money.in_units(final.run.spent or Decimal(0))
    )
    model, ids, values, allocation = ranked.model, ranked.ids, ranked.values, ranked.allocation
    decided, is_new = final[tables.DECISIONS].sort_by("rank"), np.arange(len(ids)) >= len(told.ids)

    details = _carried(final)
    details[tables.ERASURES] = vacant_ranks.moved(
        final[tables.ERASURES], told.allocation.rank, allocation
    )
    vacant = details[tables.ERASURES].drop_null()
    spaced = replace(
        allocation, rank=vacant_ranks.step_over(allocation.rank, to_numpy(vacant, "rank"))
    )
    stability = np.append(to_numpy(decided, "selection_stability"), np.full(len(new.ids), np.nan))
    details[tables.DECISIONS] = decision_rows(replace(ranked, allocation=spaced), stability)
    details |= rule_value_rows(ranked)
    if policy.eligibility:
        details |= {tables.INELIGIBLE: ineligible, tables.RULE_INPUTS: input_rows(policy, cohort)}
    details[tables.DECISION_CHANGES] = change_rows(
        answers(final), answers(Outcome(attempt.run, details)), attempt.run.changed_inputs
    )
    for table, rows in _explained(attempt, ranked, cohort, places, is_cut_erased).items():
        append_rows(details, table, rows.cast(final[table].schema))
    _add_terms(details, attempt, cohort, new, np.append(places, refused), newly_ineligible)
    groupings: list[Grouping] = []
    if not ranked.only_queues_late:
        groupings = _audit_again(details, attempt, cohort, ranked, ineligible)
    is_selected = np.append(allocation.is_selected, np.zeros(len(ineligible), dtype=bool))

    n_late = (final.run.n_late or 0) + len(new.ids)
    n_late_selected = (final.run.n_late_selected or 0) + int(allocation.is_selected[is_new].sum())
    blind = [coverage(each, is_selected) for each in groupings if not each.is_intersection]
    usual = usual_values(policy, told.values)
    odd = odd_values(policy, model, new.values, allocation.is_selected[is_new], usual)
    closed = _closed_gates(
        attempt, People(ids, model.scale.impute(values)), len(decided), is_selected, groupings
    )
    outcome = attempt.success(
        details,
        [
            _late_warning(attempt, ranked, n_late, n_late_selected, is_grouped=bool(groupings)),
            *odd,
            *(n for each in blind for n in each.warnings),
        ]
        if n_late
        else [],
        list(closed) if len(new.ids) else [],
        n_ranked=len(ids) + len(vacant),
        n_selected=allocation.n_selected + int(to_numpy(vacant, "was_selected").sum()),
        n_late=n_late,
        n_ineligible=(final.run.n_ineligible or 0) + len(newly_ineligible)
        if policy.eligibility
        else None,
        n_late_selected=n_late_selected,
    )
    if (
        len(new.ids)
        or len(newly_ineligible)
        or attempt.run.changed_inputs != "cohort"
        or _is_news(outcome, final)
    ):
        return outcome
    # Only records that are decided have changed, which is not worth another copy of the cohort.
    seen = replace(final.run, cohort_fingerprint=attempt.run.cohort_fingerprint)
    return Attempt(
        policy=policy, request=attempt.request, run=as_unchanged(attempt.run, seen)
    ).outcome(warnings=attempt.warnings)


def _audit_again(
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


def _add_terms(
    details: dict[Table, pa.Table],
    attempt: LateAttempt,
    cohort: Validated,
    new: Applicants,
    rows: Ints,
    ineligible: pa.Table,
) -> None:
    """Add the new applicants' choices and reserves. `rows` hold them, and then the `ineligible`."""
    policy, found = attempt.policy, {}
    if policy.has_choices:
        ids = pa.concat_arrays([new.ids, *ineligible["applicant_id"].chunks])
        preference = cohort.records.frame[PREFERENCE].to_numpy()[rows]
        found[tables.CHOICES] = choice_rows(ids, preference, np.zeros(len(ids), dtype=bool))
    if policy.reserves:
        found[tables.RESERVE_MEMBERS] = member_rows(
            list(policy.reserves), new, np.full(len(new.ids), OPEN)
        )
    for table, added in found.items():
        append_rows(details, table, added)


def _late_warning(
    attempt: LateAttempt, ranked: RankedCohort, n: int, n_selected: int, *, is_grouped: bool
) -> RunWarning:
    if ranked.only_queues_late:
        return LATE_IN_QUEUE(n=n)
    policy, uncovered = attempt.policy, "baselines, capacity curve"
    fate = "come on top of the capacity" if policy.offers.late == "cutoff" else "queue for a seat"
    if ranked.capacity.budget is not None:
        fate = "queue for what is left of the budget"
    if policy.protected and not is_grouped:
        uncovered = f"group audit, {uncovered}"
    return LATE_APPLICANTS(n=n, n_selected=n_selected, fate=fate, uncovered=uncovered)


def _explained(
    attempt: LateAttempt, ranked: RankedCohort, cohort: Validated, places: Ints, is_cut_erased: bool
) -> dict[Table, pa.Table]:
    """Return the values and reasons of the new applicants, who come last in `ranked`.

    `places` are their rows in the records. Under a budget they queue, so no change is sure to do.
    """
    policy, n_told = attempt.policy, len(ranked.ids) - len(places)
    target = np.full(len(ranked.ids), NOBODY)
    if ranked.capacity.budget is None and not ranked.only_queues_late:
        target[n_told:] = ranked.capacity.distance_when_late(
            ranked.allocation, is_cut_erased=is_cut_erased
        )
    is_allowed = change_check(
        policy, attempt.run.cohort, cohort.records, np.append(np.zeros(n_told, np.intp), places)
    )
    parts = ranked.model.contributions(ranked.values)
    return {
        table: rows.filter(pc.is_in(rows["applicant_id"], ranked.ids[n_told:]))
        for table, rows in explanation_rows(
            policy, ranked, parts, None if ranked.only_queues_late else target, is_allowed
        ).items()
    }


def _is_news(outcome: Outcome, final: Outcome) -> bool:
    """Say whether a run's quarantine, checks, warnings or groups differ from those that stand."""

    def facts(each: Outcome, table: Table, columns: tuple[str, ...]) -> set[tuple[object, ...]]:
        rows = each.details[table].to_pylist() if table in each.details else []
        if (season := table.seasonal) and season.column:
            rows = [row for row in rows if row[season.column] not in season.values]
        return {tuple(row[name] for name in columns) for row in rows}

    return outcome.run.n_quarantined != final.run.n_quarantined or any(
        facts(outcome, table, columns) != facts(final, table, columns)
        for table, columns in _TELLING.items()
    )


def _closed_gates(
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


def _carried(final: Outcome) -> dict[Table, pa.Table]:
    """Return the rows that each table's spec says a late run takes over."""
    carried = {}
    for table in tables.DETAILS:
        if rule := table.carried:
            carried[table] = final[table]
            if rule.column:
                carried[table] = carried[table].filter(~pc.field(rule.column).isin(rule.unless))
            if (season := table.seasonal) and season.column:
                carried[table] = carried[table].filter(~pc.field(season.column).isin(season.values))
    return carried
