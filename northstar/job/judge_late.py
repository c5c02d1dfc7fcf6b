"""Judge applicants who arrive after their cohort was finalized."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.cohorts.changes import change_rows
from northstar.dominance.pairs import Qualifications
from northstar.errors import Notice, counted
from northstar.job.audit_method import audit_own
from northstar.job.explaining import explanation_rows
from northstar.job.plan import LateAttempt, append_rows
from northstar.ranking.selection import admit_late, draw_lots
from northstar.records.applicants import applicants_of
from northstar.records.records import Validated, require_usable
from northstar.runs import Outcome
from northstar.tables import Table
from northstar.warehouse import vacant_ranks
from northstar.warehouse.rows import (
    audit_rows,
    decision_rows,
    stored_matrix,
    stored_model,
    to_numpy,
)


def judge_late(attempt: LateAttempt, cohort: Validated) -> Outcome:
    """Return a run that repeats the final decisions and adds the late ones.

    The final applicants keep the values that they were scored on, whatever the source says now.
    Those who were erased keep their vacant ranks, and their part in the totals.
    """
    policy, final, name = attempt.policy, attempt.final, attempt.run.cohort
    assert final.run.cutoff_distance is not None
    require_usable(cohort)
    model, decided = stored_model(policy, final), final[tables.DECISIONS].sort_by("rank")
    new = applicants_of(policy, name, cohort)
    decided_ids = decided["applicant_id"].combine_chunks()

    def then(column: str, value: float) -> np.ndarray:
        return np.concatenate([to_numpy(decided, column), np.full(len(new.ids), value)])

    ids = pa.concat_arrays([decided_ids, new.ids])
    values = np.vstack([stored_matrix(final, decided_ids, model.features), new.values])
    ranking = admit_late(
        model,
        values,
        draw_lots(ids, seed=policy.selection.seed, cohort=name),
        to_numpy(decided, "is_selected"),
        delta=final.run.cutoff_distance,
        ties=policy.selection.ties,
        is_cut_erased=vacant_ranks.is_tie_cut_erased(final),
    )
    is_new, is_late = np.arange(len(ids)) >= len(decided), then("is_late", True)
    is_tied = then("is_tied_at_cutoff", False) | (ranking.is_tied_at_cutoff & is_new)
    ranking = replace(ranking, is_tied_at_cutoff=is_tied)
    found = audit_own(ranking, Qualifications(model.scale.orient(values), model.psi > 0))

    details = _carried(final)
    details[tables.ERASURES] = vacant_ranks.moved(
        final[tables.ERASURES], to_numpy(decided, "rank"), ranking
    )
    vacant = details[tables.ERASURES].drop_null()
    spaced = replace(ranking, rank=vacant_ranks.step_over(ranking.rank, to_numpy(vacant, "rank")))
    details[tables.DECISIONS] = decision_rows(
        ids, spaced, is_late, then("selection_stability", np.nan)
    )
    details[tables.DECISION_CHANGES] = change_rows(decided, details[tables.DECISIONS], attempt.run)
    for table, rows in explanation_rows(policy, model, ids, values, ranking, is_late).items():
        added = rows.filter(pc.is_in(rows["applicant_id"], new.ids))
        append_rows(details, table, added.cast(final[table].schema))
    for table, rows in audit_rows(found, len(vacant)).items():
        append_rows(details, table, rows)

    n_late = (final.run.n_late or 0) + len(new.ids)
    n_late_selected = (final.run.n_late_selected or 0) + int(ranking.is_selected[is_new].sum())
    message = (
        f"{counted(n_late, 'late applicant')}, judged by the frozen cutoff: "
        f"{n_late_selected:,} selected on top of the capacity. The "
        "baselines, group audit, capacity curve and drift describe those who came on time. A new "
        "round needs a cohort, or a policy name, of its own."
    )
    return attempt.outcome(
        details,
        [Notice("late_applicants", message)] if n_late else [],
        status="succeeded",
        n_ranked=len(ids) + len(vacant),
        n_selected=ranking.n_selected + int(to_numpy(vacant, "was_selected").sum()),
        n_late=n_late,
        n_late_selected=n_late_selected,
    )


def _carried(final: Outcome) -> dict[Table, pa.Table]:
    """Return the rows that each table's spec says a late run takes over."""
    return {
        table: final[table].filter(~pc.field(rule.column).isin(rule.unless))
        if rule.column
        else final[table]
        for table in tables.DETAILS
        if (rule := table.carried)
    }
