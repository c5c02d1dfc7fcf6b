"""Judge applicants who arrive after their cohort was finalized."""

from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa

from northstar import tables
from northstar.allocation import money
from northstar.audit.blind_spots import coverage
from northstar.audit.partition import Grouping
from northstar.cohorts.changes import change_rows
from northstar.cohorts.near_duplicates import People
from northstar.cohorts.ranked import RankedCohort
from northstar.errors import RunWarning
from northstar.job.audit_late import audit_again, closed_gates
from northstar.job.late_rows import add_terms, carried_rows, explained_rows
from northstar.job.plan import Attempt, LateAttempt, as_unchanged
from northstar.records.applicants import applicants_of
from northstar.records.eligibility import ineligible_rows, input_rows
from northstar.records.odd_values import odd_values, usual_values
from northstar.records.records import Validated, require_usable
from northstar.runs import Outcome, answers
from northstar.tables import Table
from northstar.warehouse import vacant_ranks
from northstar.warehouse.batches import append_rows
from northstar.warehouse.rows import (
    decision_rows,
    stored_cohort,
    to_numpy,
)
from northstar.warehouse.rule_rows import (
    rule_value_rows,
)
from northstar.warning_kinds.cohorts import LATE_APPLICANTS, LATE_IN_QUEUE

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

    details = carried_rows(final)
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
    for table, rows in explained_rows(attempt, ranked, cohort, places, is_cut_erased).items():
        append_rows(details, table, rows.cast(final[table].schema))
    add_terms(details, attempt, cohort, new, np.append(places, refused), newly_ineligible)
    groupings: list[Grouping] = []
    if not ranked.only_queues_late:
        groupings = audit_again(details, attempt, cohort, ranked, ineligible)
    is_selected = np.append(allocation.is_selected, np.zeros(len(ineligible), dtype=bool))

    n_late = (final.run.n_late or 0) + len(new.ids)
    n_late_selected = (final.run.n_late_selected or 0) + int(allocation.is_selected[is_new].sum())
    blind = [coverage(each, is_selected) for each in groupings if not each.is_intersection]
    usual = usual_values(policy, told.values)
    odd = odd_values(policy, model, new.values, allocation.is_selected[is_new], usual)
    closed = closed_gates(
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


def _late_warning(
    attempt: LateAttempt, ranked: RankedCohort, n: int, n_selected: int, *, is_grouped: bool
) -> RunWarning:
    if ranked.only_queues_late:
        return LATE_IN_QUEUE(n=n)
    policy = attempt.policy
    fate = "come on top of the capacity" if policy.offers.late == "cutoff" else "queue for a seat"
    if ranked.capacity.budget is not None:
        fate = "queue for what is left of the budget"
    parts = ["baselines", "capacity curve", "drift"] if policy.has_history else ["capacity curve"]
    if policy.protected and not is_grouped:
        parts.insert(0, "group audit")
    *others, last = parts
    uncovered = f"{', '.join(others)} and {last} leave" if others else f"{last} leaves"
    return LATE_APPLICANTS(n=n, n_selected=n_selected, fate=fate, uncovered=uncovered)


def _is_news(outcome: Outcome, final: Outcome) -> bool:
    """Say whether a run's quarantine, checks, warnings or groups differ from the current ones."""

    def facts(each: Outcome, table: Table, columns: tuple[str, ...]) -> set[tuple[object, ...]]:
        rows = each.details[table].to_pylist() if table in each.details else []
        if (season := table.seasonal) and season.column:
            rows = [row for row in rows if row[season.column] not in season.values]
        return {tuple(row[name] for name in columns) for row in rows}

    return outcome.run.n_quarantined != final.run.n_quarantined or any(
        facts(outcome, table, columns) != facts(final, table, columns)
        for table, columns in _TELLING.items()
    )
