"""Audit one method on a ranked cohort."""

import pyarrow as pa

from northstar import tables
from northstar.audit.baselines import Baseline, rank_by_score
from northstar.audit.capacity import capacity_curve
from northstar.audit.groups import group_audit
from northstar.dominance.pairs import PassedOver, Qualifications
from northstar.errors import NorthstarError
from northstar.job.rank_cohort import NORTHSTAR, Competition
from northstar.ranking.selection import Ranking
from northstar.tables import Table
from northstar.warehouse.rows import from_frame, unfairness_rows


def audit_method(competition: Competition, baseline: Baseline | None) -> dict[Table, pa.Table]:
    """Audit a baseline that selects as many as Northstar did; with None, Northstar itself."""
    ranking, values, scale = (
        competition.ranking,
        competition.applicants.values,
        competition.model.scale,
    )
    if baseline is None:
        method, rank, score, distance = NORTHSTAR, ranking.rank, -ranking.distance, ranking.distance
        is_selected = ranking.is_selected
        found = audit_own(competition.qualifications, ranking)
    else:
        method, distance = baseline.method, None
        score = baseline.score(scale.capped(values), competition.attributes)
        rank = rank_by_score(score, scale.orient(values), competition.applicants.tickets)
        is_selected = rank <= ranking.n_selected
        found = competition.qualifications.passed_over(rank, ranking.n_selected)
    groups = group_audit(competition.groupings, is_selected, score=score, rank=rank)
    curve = capacity_curve(rank, found.best_inferior, competition.groupings, distance)
    return {
        tables.UNFAIRNESS_AUDIT: unfairness_rows(method, found.by_ranking, found.by_decision),
        tables.GROUP_AUDIT: from_frame(groups.assign(method=method)),
        tables.CAPACITY_CURVE: from_frame(curve.assign(method=method)),
    }


def audit_own(qualifications: Qualifications, ranking: Ranking) -> PassedOver:
    """Count Northstar's own unfair pairs from its ranks, and fail unless there are none."""
    found = qualifications.passed_over(ranking.rank, ranking.n_selected)
    is_by_rank = (ranking.is_selected == (ranking.rank <= ranking.n_selected)).all()
    if found.by_ranking.pairs_t or not is_by_rank:
        raise NorthstarError(
            f"Northstar's own ranking fails its audit (T = {found.by_ranking.pairs_t:,}), so no "
            "decision was stored. This is a defect in Northstar; please report it."
        )
    return found
