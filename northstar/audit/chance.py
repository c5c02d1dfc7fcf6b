"""Whether a gap between two groups' rates is more than chance, given all that were looked at.

Each group is held against every comparable group of its attribute, and not the reference alone.
That allows for the reference being picked as the best, and keeps a reference of two lucky people
from hiding a wide gap between two large groups.

The decisions are dealt out again at random, and a gap is ranked among the largest deviations of
those deals (Westfall and Young, 1993). Where the deals are too few or would cost too much,
Bonferroni's bound on Fisher's exact test takes their place.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from northstar.audit.groups import Grouping

LEVEL = 0.05  # a finding is clear when its p_adjusted is under this
RATES_SHARE = 0.8  # of LEVEL; the rest is left for an audit's other findings
MAX_RIVALS = 50  # as many groups as can each have 2%
_N_DEALS = 1999
# With fewer deals than this beyond the threshold, the seed would decide where it lies.
_MIN_DEALS_BEYOND = 20
_MAX_PAIRS = 2500
_MAX_CELLS = 400
_BLOCK = 16_000  # numbers in an array that stays in the processor's cache


class Gap(NamedTuple):
    attribute: str
    low: str
    high: str
    p_adjusted: float


@dataclass(frozen=True)
class GapTest:
    """What chance alone would do with some groupings; `gap_test` makes one."""

    share: float
    n_groupings: int
    largest: Floats | None  # each deal's largest deviation, sorted; None if there were no deals

    def p_adjusted(self, grouping: Grouping, n_selected: Ints) -> tuple[Floats, Ints]:
        """Return each category's p, and the group that it falls most clearly below."""
        p, against = np.ones(len(n_selected)), np.zeros(len(n_selected), dtype=np.int64)
        if _n_pairs(grouping):
            rivals, groups, places = _contest(grouping, n_selected)
            pairs = _pairs(grouping, n_selected, rivals, groups, n_selected[groups])
            found = self._bound(grouping, pairs)
            strongest = found.argmin(axis=1)
            found = found.min(axis=1)
            if self.largest is not None:
                deviations = _deviation(*pairs)
                strongest = deviations.argmax(axis=1)
                ranked = _rank(self.largest, deviations.max(axis=1))
                # The bound speaks only at levels that the deals cannot reach, so the two tests
                # never get two tries at one level.
                found = np.where(ranked == 1 / (_N_DEALS + 1), np.minimum(found, ranked), ranked)
            known = np.flatnonzero(grouping.n[:-1])
            p[known] = np.minimum(found / self.share, 1)[places]
            against[known] = rivals[strongest][places]
        return p, against

    def most_selected_if_clear(self, grouping: Grouping, n_selected: Ints, is_clear: Flags) -> Ints:
        """Return the most that each category could have had selected with a clear gap, or -1.

        The other groups keep their counts. The search starts from what `is_clear` says of the
        true count, so the two always agree.
        """
        most = np.full(len(n_selected), -1)
        if not _n_pairs(grouping):
            return most
        rivals, groups, places = _contest(grouping, n_selected)
        low = np.where(is_clear, n_selected, -1)[groups]
        high = np.where(is_clear, grouping.n, n_selected)[groups]
        while (is_open := high - low > 1).any():
            middle = np.maximum((low + high) // 2, 0)
            pairs = _pairs(grouping, n_selected, rivals, groups, middle)
            if self.largest is None:
                p = self._bound(grouping, pairs).min(axis=1)
            else:
                p = _rank(self.largest, _deviation(*pairs).max(axis=1))
            would_be_clear = p / self.share < LEVEL
            low = np.where(is_open & would_be_clear, middle, low)
            high = np.where(is_open & ~would_be_clear, middle, high)
        most[np.flatnonzero(grouping.n[:-1])] = low[places]
        return most

    def _bound(self, grouping: Grouping, pairs: tuple[Floats, ...]) -> Floats:
        # Groupings get equal parts, or an intersection's many pairs would drown an attribute's few.
        return _fisher_bound(*pairs) * _n_pairs(grouping) * self.n_groupings


def gap_test(groupings: Sequence[Grouping], is_selected: Flags, share: float) -> GapTest:
    """Prepare the test that may spend `share` of the 5% of false alarms on these groupings."""
    check_share(share)
    tested = sorted(filter(_n_pairs, groupings), key=lambda grouping: grouping.attribute)
    largest = None
    # Only sizes choose between the deals and the bound. If gaps did, that would be a second try.
    can_reach = LEVEL * share * (_N_DEALS + 1) >= _MIN_DEALS_BEYOND
    if can_reach and 0 < sum(map(_n_pairs, tested)) <= _MAX_PAIRS:
        largest = _largest_deviations(tested, int(np.count_nonzero(is_selected)))
    return GapTest(share, len(tested), largest)


def clearest_gap(
    groupings: Sequence[Grouping], is_selected: Flags, *, share: float = RATES_SHARE
) -> Gap | None:
    """Return the gap with the least p_adjusted, clear or not; None if no groups can be compared."""
    test = gap_test(groupings, is_selected, share)
    gaps = []
    for grouping in filter(_n_pairs, groupings):
        n, names = grouping.n, grouping.categories
        k = np.bincount(grouping.codes[is_selected], minlength=len(n))
        p, against = test.p_adjusted(grouping, k)
        known = np.flatnonzero(n[:-1])
        low = min(known[p[known] == p[known].min()], key=lambda g: (k[g] / n[g], names[g]))
        high = against[low]
        if p[low] == 1:  # no rival stands out, so name the best
            others = (g for g in np.flatnonzero(grouping.is_comparable) if g != low)
            high = max(others, key=lambda g: (k[g] / n[g], n[g], names[g]), default=None)
            if high is None:  # the one comparable group has the lowest rate
                low, high = min(known[known != low], key=lambda g: (k[g] / n[g], names[g])), low
        alone = scipy.stats.fisher_exact([[k[g], n[g] - k[g]] for g in (low, high)]).pvalue
        gap = Gap(grouping.attribute, names[low], names[high], float(max(p[low], alone)))
        gaps.append((gap.p_adjusted, grouping.is_intersection, gap))
    return min(gaps)[-1] if gaps else None


def check_share(share: float) -> None:
    if not 0 < share <= 1:
        raise ValueError(f"share is {share}. Give a part of the whole: above 0, and at most 1.")


def log_choose(n: Floats, k: Floats) -> Floats:
    log_gamma = scipy.special.gammaln
    ways: Floats = log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(n - k + 1)
    return ways


def _n_pairs(grouping: Grouping) -> int:
    """Count the ways to hold a known group against another that is comparable."""
    return int(grouping.is_comparable.sum()) * (int(np.count_nonzero(grouping.n[:-1])) - 1)


def _contest(grouping: Grouping, n_selected: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the rivals, the groups to test, and which of those stands for each known group.

    Of a great many small groups most have the same counts, and need testing only once.
    """
    n = grouping.n.astype(np.int64)
    rivals = np.flatnonzero(grouping.is_comparable)
    rivals = rivals[np.lexsort((-n[rivals], -n_selected[rivals] / n[rivals]))]
    if len(rivals) > MAX_RIVALS:  # the reference stays, with the largest of the rest
        rivals = np.r_[rivals[0], rivals[1:][np.argsort(-n[rivals[1:]], kind="stable")]]
        rivals = rivals[:MAX_RIVALS]
    kinds = n * (n.max() + 1) + n_selected
    kinds[rivals] = -1 - rivals
    known = np.flatnonzero(n[:-1])
    _, first, places = np.unique(kinds[known], return_index=True, return_inverse=True)
    return rivals, known[first], places


def _pairs(
    grouping: Grouping, n_selected: Ints, rivals: Ints, groups: Ints, own: Ints
) -> tuple[Floats, ...]:
    """Return the four counts for `groups`, with `own` selected, down and `rivals` across."""
    n = grouping.n.astype(np.float64)
    # Against itself a group has an equal, and so no gap.
    theirs = np.where(groups[:, None] == rivals, own[:, None], n_selected[rivals])
    return own[:, None].astype(np.float64), n[groups, None], theirs.astype(np.float64), n[rivals]


def _rank(largest: Floats, deviations: Floats) -> Floats:
    """Return the share of deals, the true one among them, with a deviation at least as large."""
    with_ties = deviations - 1e-6
    return (_N_DEALS + 1 - np.searchsorted(largest, with_ties)) / (_N_DEALS + 1)


def _deviation(k: Floats, n: Floats, rival_k: Floats, rival_n: Floats) -> Floats:
    """Return the log likelihood ratio for a rate below the rival's, or 0 if it is not below.

    With half a person moved across, this orders gaps much as Fisher's test does. A z score would
    let one selection in a tiny group outweigh every real gap.
    """
    raised, lowered = np.minimum(k + 0.5, n), np.maximum(rival_k - 0.5, 0)
    apart = _log_likelihood(raised, n) + _log_likelihood(lowered, rival_n)
    ratio = apart - _log_likelihood(k + rival_k, n + rival_n)
    return np.where(raised * rival_n < lowered * n, ratio, 0)


def _log_likelihood(k: Floats, n: Floats) -> Floats:
    rest = n - k
    # The floor only meets a factor of 0, and spares the logarithm of 0.
    value: Floats = k * np.log(np.maximum(k, 0.5)) + rest * np.log(np.maximum(rest, 0.5))
    return value - n * np.log(n)


def _fisher_bound(k: Floats, n: Floats, rival_k: Floats, rival_n: Floats) -> Floats:
    """Return a little more than Fisher's one-sided p, at a cost that does not grow with n.

    Each term of the tail shrinks by more than the last did, so a geometric series bounds it.
    """
    first = log_choose(n, k) + log_choose(rival_n, rival_k) - log_choose(n + rival_n, k + rival_k)
    shrink = k * (rival_n - rival_k) / ((n - k + 1) * (rival_k + 1))
    is_below = k * rival_n < rival_k * n
    return np.where(is_below, np.exp(first) / np.where(is_below, 1 - shrink, 1), 1)


def _largest_deviations(groupings: Sequence[Grouping], n_selected: int) -> Floats | None:
    """Deal the selections out over the joint cells; None if there are too many cells."""
    cells = _joint_cells(groupings)
    if cells is None:
        return None
    sizes, members = cells
    deals = np.random.default_rng(0).multivariate_hypergeometric(sizes, n_selected, _N_DEALS)
    by_cell = np.ascontiguousarray(deals.T, dtype=np.float64)
    largest = np.zeros(_N_DEALS)
    for grouping in groupings:
        k = np.zeros((len(grouping.n), _N_DEALS))
        for group, dealt in zip(grouping.codes[members], by_cell, strict=True):
            k[group] += dealt
        n = grouping.n.astype(np.float64)[:, None]
        known, rivals = np.flatnonzero(grouping.n[:-1]), np.flatnonzero(grouping.is_comparable)
        step = max(_BLOCK // (len(known) * len(rivals)), 1)
        own, theirs = k[known, None], k[rivals]
        for start in range(0, _N_DEALS, step):
            part = slice(start, start + step)
            found = _deviation(own[..., part], n[known, None], theirs[:, part], n[rivals])
            largest[part] = np.maximum(largest[part], found.max(axis=(0, 1)))
    return np.sort(largest)


def _joint_cells(groupings: Sequence[Grouping]) -> tuple[Ints, Ints] | None:
    """Return the size and one member of each set of people who share all their groups.

    They come in the order of their names, so no order of rows or categories changes the deals.
    """
    cells, n_cells = np.zeros(len(groupings[0].codes), dtype=np.int32), 1
    for grouping, following in zip(groupings, [*groupings[1:], None], strict=True):
        present = sorted(np.flatnonzero(grouping.n).tolist(), key=grouping.categories.__getitem__)
        places = np.zeros(len(grouping.n), dtype=np.int32)
        places[present] = np.arange(len(present))
        cells, n_cells = cells * len(present) + places[grouping.codes], n_cells * len(present)
        if following is None or n_cells * len(following.n) > 1_000_000:
            is_used = np.bincount(cells) > 0
            cells, n_cells = (is_used.cumsum(dtype=np.int32) - 1)[cells], int(is_used.sum())
            if n_cells > _MAX_CELLS:
                return None
    members = np.zeros(n_cells, dtype=np.int64)
    members[cells] = np.arange(len(cells))
    return np.bincount(cells), members
