"""Add reasons, drift, changes and warnings to a ranked cohort, and put it to the gates."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pandas as pd

from northstar import tables
from northstar.audit.blind_spots import coverage
from northstar.audit.drift import drift
from northstar.audit.groups import group_distances
from northstar.audit.scores import Audit
from northstar.cohorts import gates
from northstar.cohorts.changes import change_rows, count_changes
from northstar.cohorts.gates import ClosedGate
from northstar.cohorts.near_duplicates import People
from northstar.errors import RunWarning, counted
from northstar.job.fit_history import Fitted
from northstar.job.plan import OpenAttempt, append_rows
from northstar.job.rank_cohort import GroupedCohort
from northstar.policy import Policy
from northstar.ranking.reasons import distance_for_a_seat
from northstar.ranking.stability import selection_stability
from northstar.records.odd_values import odd_values
from northstar.runs import Outcome, Rows
from northstar.warehouse.reason_rows import explanation_rows
from northstar.warehouse.rows import audit_rows, decision_rows, from_frame, model_rows

_MOSTLY_CAPPED = 0.5


def explain_decisions(
    attempt: OpenAttempt,
    fitted: Fitted,
    grouped: GroupedCohort,
    audits: Sequence[Audit],
    incumbents: tuple[Rows, list[RunWarning]],
) -> Outcome:
    """Return the successful run, with every table, held back if a gate says so."""
    policy, model, ranking = attempt.policy, grouped.model, grouped.ranking
    ids, values = grouped.applicants.ids, grouped.applicants.values
    on_time = np.zeros(len(ids), dtype=bool)
    parts = model.contributions(values)
    # NumPy lets go of the interpreter, so another core can take these.
    with ThreadPoolExecutor(1) as pool:
        steady = pool.submit(selection_stability, model, values, ranking)
        moving = pool.submit(drift, model, fitted.histograms, values, grouped.attributes)
        odd_found = pool.submit(
            list, odd_values(policy, model, values, ranking.is_selected, fitted.usual)
        )
        if grouped.is_large:
            wait([steady, moving, odd_found])
        target = distance_for_a_seat(ranking, grouped.seats)
        details = model_rows(policy, model)
        details[tables.GROUP_DISTANCES] = from_frame(
            group_distances(grouped.groupings, model.features, parts)
        )
        details |= explanation_rows(policy, model, ids, values, parts, ranking, on_time, target)
        details[tables.DECISIONS] = decision_rows(ids, ranking, on_time, steady.result())
        moved, odd = moving.result(), odd_found.result()
    for part in (*map(audit_rows, audits), fitted.details, incumbents[0]):
        for table, rows in part.items():
            append_rows(details, table, rows)

    before = attempt.previous.rows(tables.WEIGHTS) if attempt.previous else []
    omega_before = {row["feature"]: row["omega"] for row in before}
    moved["omega_change"] = model.weights.omega - moved["feature"].map(omega_before).astype(float)
    details[tables.DRIFT] = from_frame(moved)
    if attempt.previous:
        earlier = attempt.previous[tables.DECISIONS]
        details[tables.DECISION_CHANGES] = change_rows(
            earlier, details[tables.DECISIONS], attempt.run.changed_inputs
        )

    return attempt.success(
        details,
        [*fitted.warnings, *_warnings(policy, grouped, moved), *odd, *incumbents[1]],
        list(_closed_gates(attempt, grouped, details)),
        n_ranked=len(ids),
        n_selected=ranking.n_selected,
        n_late=0,
        n_late_selected=0,
        alpha=grouped.alpha,
        seats=grouped.seats,
        cutoff_distance=ranking.delta,
        weights_source=model.weights.source,
    )


def _closed_gates(attempt: OpenAttempt, grouped: GroupedCohort, rows: Rows) -> Iterator[ClosedGate]:
    limits, applicants = attempt.policy.gates, grouped.applicants
    changes = count_changes(rows.get(tables.DECISION_CHANGES))
    drifts = {row["feature"]: row["stability_index"] for row in rows[tables.DRIFT].to_pylist()}
    yield from attempt.closed
    if attempt.former:
        people = People(applicants.ids, grouped.model.scale.impute(applicants.values))
        yield from gates.renaming_gate(people, attempt.former)
    yield from gates.impact_ratio_gate(limits, grouped.groupings, grouped.ranking.is_selected)
    yield from gates.flip_gate(limits, changes, len(applicants.ids))
    yield from gates.drift_gate(limits, drifts)
    if attempt.previous:
        before = attempt.previous[tables.DECISIONS]["applicant_id"]
        n_gone = int((attempt.records.rows_of(attempt.policy, before) < 0).sum())
        yield from gates.leaver_gate(limits, len(before), n_gone, changes.entered)


def _warnings(policy: Policy, grouped: GroupedCohort, moved: pd.DataFrame) -> list[RunWarning]:
    """Return the warnings on a ranked cohort. `moved` is its drift."""
    ranking, warnings = grouped.ranking, []
    n, n_tied = len(ranking.rank), int(ranking.is_tied_at_cutoff.sum())
    if grouped.seats > n:
        message = (
            f"{counted(grouped.seats, 'seat')} for {counted(n, 'applicant')}: all are selected."
        )
        warnings.append(RunWarning("more_seats_than_applicants", message))
    if n_tied:
        n_in = int(ranking.is_selected[ranking.is_tied_at_cutoff].sum())
        message = (
            f"{n_tied:,} applicants stand equal at the cutoff. By ties = "
            f'"{policy.selection.ties}", {n_in:,} of them are selected.'
        )
        warnings.append(RunWarning("tie_at_cutoff", message))
    for grouping in (each for each in grouped.groupings if not each.is_intersection):
        warnings += coverage(grouping, ranking.is_selected).warnings
    for row in moved[
        (moved["share_capped"] > _MOSTLY_CAPPED) & (grouped.model.psi > 0)
    ].itertuples():
        message = (
            f'{row.share_capped:.0%} of the cohort\'s "{row.feature}" lies outside its scale. '
            "Check that the history and the applications use the same unit."
        )
        warnings.append(RunWarning("mostly_capped", message))
    return warnings
