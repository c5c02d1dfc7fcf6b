"""Put a ranked and audited cohort together into the run that is stored."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from northstar import tables
from northstar.audit.drift import drift
from northstar.audit.scores import Audit
from northstar.cohorts.changes import change_rows
from northstar.job.explaining import explanation_rows
from northstar.job.fit_history import Fitted
from northstar.job.gates import closed_gates
from northstar.job.notices import cohort_notices
from northstar.job.plan import OpenAttempt, append_rows
from northstar.job.rank_cohort import Competition
from northstar.ranking.stability import selection_stability
from northstar.runs import Outcome
from northstar.warehouse.rows import audit_rows, decision_rows, from_frame, model_rows


def explain_decisions(
    attempt: OpenAttempt, fitted: Fitted, competition: Competition, audits: Sequence[Audit]
) -> Outcome:
    """Return the successful run, with every table, held back if a gate says so."""
    policy, model, ranking = attempt.policy, competition.model, competition.ranking
    ids, values = competition.applicants.ids, competition.applicants.values
    on_time = np.zeros(len(ids), dtype=bool)
    details = model_rows(policy, model) | explanation_rows(
        policy, model, ids, values, ranking, on_time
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

    gates = closed_gates(policy.gates, competition, details)
    request = attempt.request
    holds = bool(gates) and policy.gates.action == "hold" and not request.is_what_if
    outcome = attempt.outcome(
        details,
        [*fitted.notices, *cohort_notices(policy, competition, moved), *gates],
        status="succeeded",
        n_ranked=len(ids),
        n_selected=ranking.n_selected,
        n_late=0,
        n_late_selected=0,
        alpha=competition.alpha,
        seats=competition.seats,
        cutoff_distance=ranking.delta,
        weights_source=model.weights.source,
    )
    if holds and not request.is_forced:
        error = " ".join(gate.message for gate in gates) + " To let it stand, rerun with force."
        return replace(outcome, run=replace(outcome.run, is_held=True, error=error))
    return outcome
