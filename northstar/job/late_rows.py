"""The rows of a run with late applicants: those that it takes over, and those that it adds."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation.capacity import NOBODY
from northstar.allocation.reserves import OPEN
from northstar.allocation.targets import distance_when_late
from northstar.arrays import Ints
from northstar.cohorts.ranked import Applicants, RankedCohort
from northstar.job.plan import LateAttempt
from northstar.records.eligibility import change_check
from northstar.records.records import PREFERENCE, Validated
from northstar.runs import Outcome
from northstar.tables import Table
from northstar.warehouse.batches import append_rows
from northstar.warehouse.reason_rows import explanation_rows
from northstar.warehouse.rule_rows import (
    choice_rows,
    member_rows,
)


def carried_rows(final: Outcome) -> dict[Table, pa.Table]:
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


def explained_rows(
    attempt: LateAttempt, ranked: RankedCohort, cohort: Validated, places: Ints, is_cut_erased: bool
) -> dict[Table, pa.Table]:
    """Return the values and reasons of the new applicants, who come last in `ranked`.

    `places` are their rows in the records. Under a budget they queue, so no change is sure to do.
    """
    policy, n_told = attempt.policy, len(ranked.ids) - len(places)
    target = np.full(len(ranked.ids), NOBODY)
    if ranked.capacity.budget is None and not ranked.only_queues_late:
        target[n_told:] = distance_when_late(ranked.allocation, is_cut_erased=is_cut_erased)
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


def add_terms(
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
