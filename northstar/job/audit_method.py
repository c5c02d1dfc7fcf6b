"""Audit one method on a ranked cohort."""

from collections.abc import Sequence

from northstar.allocation.order import Allocation
from northstar.audit.baselines import Baseline, rank_by_score
from northstar.audit.groups import Grouping
from northstar.audit.scores import Audit, Scores, audit_scores
from northstar.dominance.pairs import Qualifications
from northstar.errors import NorthstarError
from northstar.job.rank_cohort import GroupedCohort


def audit_method(grouped: GroupedCohort, baseline: Baseline | None) -> Audit:
    """Audit a baseline that selects as many as Northstar did; with None, Northstar itself."""
    ranked, allocation = grouped.ranked, grouped.ranked.allocation
    if baseline is None:
        return audit_own(allocation, grouped.qualifications, grouped.groupings)
    scale = ranked.model.scale.straight
    score = baseline.score(scale.capped(ranked.values), grouped.attributes)
    rank = rank_by_score(score, scale.orient(ranked.values), ranked.tickets)
    scores = Scores(baseline.method, rank <= allocation.n_selected, score, rank)
    return audit_scores(scores, grouped.qualifications, grouped.groupings)


def audit_own(
    allocation: Allocation, qualifications: Qualifications, groupings: Sequence[Grouping] = ()
) -> Audit:
    """Audit Northstar's own ranking, and fail unless it passed over nobody."""
    found = audit_scores(Scores.of(allocation), qualifications, groupings)
    is_by_rank = (allocation.is_selected == (allocation.rank <= allocation.n_selected)).all()
    if found.by_ranking.pairs_t or not is_by_rank:
        raise NorthstarError(
            f"Northstar's own ranking fails its audit (T = {found.by_ranking.pairs_t:,}), so no "
            "decision was stored. This is a defect in Northstar; please report it."
        )
    return found
