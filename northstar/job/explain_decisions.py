"""Put a ranked and audited cohort together into the run that is stored."""

from collections.abc import Iterator, Sequence

import numpy as np

from northstar import tables
from northstar.audit.drift import drift
from northstar.audit.scores import Audit
from northstar.cohorts import gates
from northstar.cohorts.changes import change_rows, count_changes
from northstar.cohorts.gates import ClosedGate
from northstar.cohorts.likeness import People
from northstar.job.explaining import explanation_rows
from northstar.job.fit_history import Fitted
from northstar.job.notices import cohort_notices
from northstar.job.plan import OpenAttempt, append_rows
from northstar.job.rank_cohort import Competition
from northstar.ranking.reasons import distance_for_a_seat
from northstar.ranking.stability import selection_stability
from northstar.runs import Outcome, Rows
from northstar.warehouse.rows import audit_rows, decision_rows, from_frame, model_rows


def explain_decisions(
    attempt: OpenAttempt, fitted: Fitted, competition: Competition, audits: Sequence[Audit]
) -> Outcome:
    """Return the successful run, with every table, held back if a gate says so."""
    policy, model, ranking = attempt.policy, competition.model, competition.ranking
    ids, values = competition.applicants.ids, competition.applicants.values
    on_time = np.zeros(len(ids), dtype=bool)
    details = model_rows(policy, model) | explanation_rows(
        policy,
        model,
        ids,
        values,
        ranking,
        on_time,
        distance_for_a_seat(ranking, competition.seats),
    )
    details[tables.DECISIONS] = decision_rows(
        ids, ranking, on_time, selection_stability(model, values, ranking)
    )
    for part in (*map(audit_rows, audits), fitted.details):
        for table, rows in part.items():
            append_rows(details, table, rows)

    moved = drift(model, fitted.histograms, values, competition.attributes)
    before = attempt.previous.rows(tables.WEIGHTS) if attempt.previous else []
    omega_before = {row["feature"]: row["omega"] for row in before}
    moved["omega_change"] = model.weights.omega - moved["feature"].map(omega_before).astype(float)
    details[tables.DRIFT] = from_frame(moved)
    if attempt.previous:
        earlier = attempt.previous[tables.DECISIONS]
        details[tables.DECISION_CHANGES] = change_rows(
            earlier, details[tables.DECISIONS], attempt.run
        )

    return attempt.success(
        details,
        [*fitted.notices, *cohort_notices(policy, competition, moved)],
        list(_closed_gates(attempt, competition, details)),
        n_ranked=len(ids),
        n_selected=ranking.n_selected,
        n_late=0,
        n_late_selected=0,
        alpha=competition.alpha,
        seats=competition.seats,
        cutoff_distance=ranking.delta,
        weights_source=model.weights.source,
    )


def _closed_gates(
    attempt: OpenAttempt, competition: Competition, rows: Rows
) -> Iterator[ClosedGate]:
    limits, applicants = attempt.policy.gates, competition.applicants
    changes = count_changes(rows.get(tables.DECISION_CHANGES))
    drifts = {row["feature"]: row["stability_index"] for row in rows[tables.DRIFT].to_pylist()}
    yield from attempt.closed
    yield from gates.renaming_gate(
        People(applicants.ids, competition.model.scale.impute(applicants.values)), attempt.vanished
    )
    yield from gates.impact_ratio_gate(
        limits, competition.groupings, competition.ranking.is_selected
    )
    yield from gates.flip_gate(limits, changes, len(applicants.ids))
    yield from gates.drift_gate(limits, drifts)
    if attempt.previous:
        before = attempt.previous[tables.DECISIONS]["applicant_id"]
        n_gone = int((attempt.records.rows_of(attempt.policy, before) < 0).sum())
        yield from gates.leaver_gate(limits, len(before), n_gone, changes.entered)
