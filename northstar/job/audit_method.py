"""Audit one method on a ranked cohort."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from northstar.audit.baselines import Baseline, rank_by_score
from northstar.audit.partition import Grouping
from northstar.audit.rule_pairs import BUDGET, RESERVES, pairs_beyond_rules
from northstar.audit.scores import Audit, Scores, audit_scores
from northstar.cohorts.ranked import RankedCohort
from northstar.dominance.pairs import Qualifications
from northstar.errors import NorthstarError
from northstar.job.rank_cohort import GroupedCohort


def audit_method(grouped: GroupedCohort, baseline: Baseline | None) -> Audit:
    """Audit a baseline that selects as many as Northstar did; with None, Northstar itself."""
    ranked, allocation = grouped.ranked, grouped.ranked.allocation
    if baseline is None:
        return audit_own(ranked, grouped.qualifications, grouped.groupings)
    scale = ranked.model.scale.straight
    score = baseline.score(scale.capped(ranked.values), grouped.attributes)
    rank = rank_by_score(score, scale.orient(ranked.values), ranked.tickets)
    scores = Scores(baseline.method, rank <= allocation.n_selected, score, rank)
    return audit_scores(scores, grouped.qualifications, grouped.groupings)


def audit_own(
    ranked: RankedCohort, qualifications: Qualifications, groupings: Sequence[Grouping] = ()
) -> Audit:
    """Audit Northstar's own decisions, and fail if they pass anyone over that no rule explains."""
    found = audit_scores(Scores.of(ranked.allocation), qualifications, groupings)
    if n_pairs := found.by_ranking.pairs_t + unexplained_pairs(ranked, found):
        raise NorthstarError(
            f"Northstar's own ranking fails its audit (T = {n_pairs:,}), so no "
            "decision was stored. This is a defect in Northstar; please report it."
        )
    return found


def unexplained_pairs(ranked: RankedCohort, found: Audit) -> int:
    """Count the pairs of the decisions that no rule explains; at least 1 if any is out of turn."""
    allocation = ranked.allocation
    if (claims := ranked.claims) is None:
        is_by_rank = (allocation.is_selected == (allocation.rank <= allocation.n_selected)).all()
        return 0 if is_by_rank else max(found.by_decision.pairs_t, 1)
    # Only the refused ahead of the last selected, and the selected behind them, can be in a pair.
    rank, is_selected = allocation.rank, allocation.is_selected
    first, last = rank[~is_selected].min(initial=len(rank)), rank[is_selected].max(initial=0)
    rows = np.flatnonzero((first <= rank) & (rank <= last))
    oriented, is_scored = ranked.model.scale.orient(ranked.values[rows]), ranked.model.psi > 0
    return int(pairs_beyond_rules(oriented, is_scored, claims[rows], is_selected[rows]).sum())


def rule_audits(ranked: RankedCohort, own: Audit) -> list[Audit]:
    """Return the pairs that each rule explains, of an audit in which none is unexplained."""
    if ranked.capacity.budget is None and not ranked.capacity.reserves:
        return []
    method = RESERVES if ranked.capacity.reserves else BUDGET
    return [replace(own, method=method, groups=None, curve=None)]
