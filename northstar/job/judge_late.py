"""Judge applicants who arrive after their cohort was finalized."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar.cohorts.changes import change_rows
from northstar.dominance.pairs import Qualifications
from northstar.errors import DataError, Notice, counted
from northstar.job.audit_method import audit_own
from northstar.job.explaining import explanation_rows
from northstar.job.plan import Attempt
from northstar.job.rank_cohort import NORTHSTAR
from northstar.ranking.selection import admit_late, draw_lots
from northstar.records.applicants import applicants_of
from northstar.records.records import Validated
from northstar.runs import Outcome
from northstar.warehouse import vacant_ranks
from northstar.warehouse.rows import (
    decision_rows,
    stored_matrix,
    stored_model,
    to_numpy,
    unfairness_rows,
)

_FROZEN = ("weights", "weight_draws", "group_audit", "capacity_curve", "drift", "history_labels")
_PASSING_WARNINGS = ["late_applicants", "one_run_capacity", "expectation_not_met", "no_cohort"]


def judge_late(attempt: Attempt, validated: Sequence[Validated]) -> Outcome:
    """Return a run that repeats the final decisions and adds the late ones.

    The final applicants keep the values that they were scored on, whatever the source says now.
    Those who were erased keep their vacant ranks, and their part in the totals. The cohort's
    records come last in `validated`.
    """
    policy, final, name = attempt.policy, attempt.previous, attempt.run.cohort
    assert final is not None and final.run.cutoff_distance is not None
    if (cohort := validated[-1]).failure:
        raise DataError(cohort.failure)
    model, decided = stored_model(policy, final), final.tables["decisions"].sort_by("rank")
    new = applicants_of(policy, name, cohort)
    decided_ids = decided["applicant_id"].combine_chunks()

    def then(column: str, value: float) -> np.ndarray:
        return np.concatenate([to_numpy(decided, column), np.full(len(new.ids), value)])

    ids = pa.concat_arrays([decided_ids, new.ids])
    values = np.vstack([stored_matrix(final.tables, decided_ids, model.features), new.values])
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
    found = audit_own(Qualifications(model.scale.orient(values), model.psi > 0), ranking)

    tables = {table: final.tables[table] for table in _FROZEN}
    tables["erasures"] = vacant_ranks.moved(
        final.tables["erasures"], to_numpy(decided, "rank"), ranking
    )
    vacant = tables["erasures"].drop_null()
    spaced = replace(ranking, rank=vacant_ranks.step_over(ranking.rank, to_numpy(vacant, "rank")))
    tables["decisions"] = decision_rows(ids, spaced, is_late, then("selection_stability", np.nan))
    tables["decision_changes"] = change_rows(decided, tables["decisions"], attempt.run)
    for table, rows in explanation_rows(policy, model, ids, values, ranking, is_late).items():
        added = rows.filter(pc.is_in(rows["applicant_id"], new.ids))
        tables[table] = pa.concat_tables(
            [final.tables[table], added.cast(final.tables[table].schema)]
        )
    audit = final.tables["unfairness_audit"]
    own = unfairness_rows(NORTHSTAR, found.by_ranking, found.by_decision, len(vacant))
    tables["unfairness_audit"] = pa.concat_tables(
        [own, audit.filter(pc.field("method") != NORTHSTAR)]
    )
    for table in ("quarantine", "validation_results"):
        tables[table] = final.tables[table].filter(pc.field("source") == "history")
    tables["warnings"] = final.tables["warnings"].filter(~pc.field("code").isin(_PASSING_WARNINGS))

    n_late = (final.run.n_late or 0) + len(new.ids)
    message = (
        f"{counted(n_late, 'late applicant')}, judged by the frozen cutoff: "
        f"{int(ranking.is_selected[is_late].sum()):,} selected on top of the capacity. The "
        "baselines, group audit, capacity curve and drift describe those who came on time. A new "
        "round needs a cohort, or a policy name, of its own."
    )
    return attempt.outcome(
        validated,
        tables,
        [Notice("late_applicants", message)] if n_late else [],
        status="succeeded",
        n_ranked=len(ids) + len(vacant),
        n_selected=ranking.n_selected + int(to_numpy(vacant, "was_selected").sum()),
        n_late=n_late,
        n_quarantined=cohort.n_quarantined,
    )
