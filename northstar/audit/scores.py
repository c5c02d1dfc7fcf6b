"""The one audit, of any method's scores and decisions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from northstar.allocation.order import Allocation
from northstar.arrays import Flags, Floats, Ints
from northstar.audit.capacity import capacity_curve
from northstar.audit.groups import group_rows
from northstar.audit.partition import Grouping
from northstar.dominance.pairs import Comparable, Qualifications, Unfairness

NORTHSTAR = "northstar"


@dataclass(frozen=True)
class Scores:
    """What one method made of each applicant. One that only decides has no score and no rank.

    One with a score and no rank has its equal scores left as ties, which are never unfair.
    """

    method: str
    is_selected: Flags = field(repr=False)
    score: Floats | None = field(default=None, repr=False)  # higher is better
    rank: Ints | None = field(default=None, repr=False)  # 1 is the best, and there are no repeats

    @classmethod
    def of(cls, allocation: Allocation) -> "Scores":
        """Return Northstar's own."""
        return cls(NORTHSTAR, allocation.is_selected, -allocation.distance, allocation.rank)


@dataclass(frozen=True)
class Audit:
    """How individuals and groups fared under one method."""

    method: str
    by_ranking: Unfairness
    by_decision: Unfairness
    comparable: Comparable
    groups: pa.Table | None = field(repr=False)  # None if there were no groupings
    curve: pa.Table | None = field(repr=False)  # None too for a method with no ranks


def audit_scores(
    scores: Scores, qualifications: Qualifications, groupings: Sequence[Grouping] = ()
) -> Audit:
    """Count who was passed over, and compare the groups at this and at other capacities."""
    rank, is_selected, n_selected = scores.rank, scores.is_selected, int(scores.is_selected.sum())
    groups = curve = None
    if groupings:
        padded = groupings[0].padded  # the ineligible count as refused, and as last
        groups = group_rows(
            groupings,
            padded(is_selected, False),
            score=None if scores.score is None else padded(scores.score, -np.inf),
            rank=None if rank is None or not len(rank) else padded(rank, np.inf),
        )
    # Decisions alone are a ranking with two places, so both bases then count the same pairs.
    score = is_selected if scores.score is None else scores.score
    place = rank if rank is not None else len(score) - np.searchsorted(np.sort(score), score)

    found = qualifications.passed_over(place, n_selected)
    is_by_rank = np.array_equal(is_selected, place <= n_selected)
    by_decision = found.by_decision if is_by_rank else _by_decision(qualifications, is_selected)
    if groupings and rank is not None and len(rank):
        distance = None if scores.score is None or scores.method != NORTHSTAR else -scores.score
        curve = capacity_curve(rank, found.best_inferior, groupings, distance)
    return Audit(
        scores.method, found.by_ranking, by_decision, qualifications.comparable, groups, curve
    )


def _by_decision(qualifications: Qualifications, is_selected: Flags) -> Unfairness:
    return qualifications.passed_over(np.where(is_selected, 1, 2)).by_ranking
