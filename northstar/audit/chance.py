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

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.deals import N_DEALS, deviation, largest_deviations
from northstar.audit.partition import Grouping

LEVEL = 0.05  # a finding is clear when its p_adjusted is under this
RATES_SHARE = 0.8  # of LEVEL; the rest is left for an audit's other findings
MAX_RIVALS = 50  # as many groups as can each have 2%
# With fewer deals than this beyond the threshold, the seed would decide where it lies.
_MIN_DEALS_BEYOND = 20
_MAX_PAIRS = 2500


@dataclass(frozen=True)
class Contest:
    """Who is held against whom. The categories of all groupings are numbered straight through."""

    n: Ints  # for each category, like the next
    n_selected: Ints
    groups: Ints  # those to test
    rivals: Ints  # a row for each of them, filled up with repeats of its first
    n_pairs: Ints  # in the grouping of each of them
    known: Ints  # the categories that get a verdict
    places: Ints  # which of `groups` stands for each of those

    @classmethod
    def of(cls, groupings: Sequence[Grouping], n_selected: Sequence[Ints]) -> Contest:
        width = max(min(int(each.is_comparable.sum()), MAX_RIVALS) for each in groupings) or 1
        none = np.empty(0, dtype=np.intp)
        parts: list[tuple[Ints, ...]] = [(none, none.reshape(0, width), none, none, none)]
        start = n_tested = 0
        for grouping, k in zip(groupings, n_selected, strict=True):
            if n_pairs := _n_pairs(grouping):
                rivals, groups, places = _contest(grouping, k)
                across = np.full((len(groups), width), start + rivals[0])
                across[:, : len(rivals)] = start + rivals
                known = start + np.flatnonzero(grouping.n[:-1])
                parts.append(
                    (
                        start + groups,
                        across,
                        np.full(len(groups), n_pairs),
                        known,
                        n_tested + places,
                    )
                )
                n_tested += len(groups)
            start += len(k)
        n = np.concatenate([each.n for each in groupings])
        return cls(n, np.concatenate(n_selected), *map(np.concatenate, zip(*parts, strict=True)))

    def pairs(self, own: Ints, rows: Ints) -> tuple[Floats, ...]:
        """Return the four counts for `rows` of the groups, with `own` selected, and rivals."""
        n, groups, rivals = self.n.astype(np.float64), self.groups[rows, None], self.rivals[rows]
        # Against itself a group has an equal, and so no gap.
        theirs = np.where(groups == rivals, own[:, None], self.n_selected[rivals])
        return own[:, None].astype(np.float64), n[groups], theirs.astype(np.float64), n[rivals]


@dataclass(frozen=True)
class GapTest:
    """What chance alone would do with some groupings; `gap_test` makes one."""

    share: float
    n_groupings: int
    largest: Floats | None  # each deal's largest deviation, sorted; None if there were no deals

    def p_adjusted(self, contest: Contest) -> tuple[Floats, Ints]:
        """Return each category's p, and the group that it falls most clearly below."""
        p, against = np.ones(len(contest.n)), np.zeros(len(contest.n), dtype=np.int64)
        rows = np.arange(len(contest.groups))
        pairs = contest.pairs(contest.n_selected[contest.groups], rows)
        found = self._bound(pairs, contest.n_pairs)
        strongest = found.argmin(axis=1)
        found = found.min(axis=1)
        if self.largest is not None:
            deviations = deviation(*pairs)
            strongest = deviations.argmax(axis=1)
            ranked = _rank(self.largest, deviations.max(axis=1))
            # The bound speaks only at levels that the deals cannot reach, so the two tests
            # never get two tries at one level.
            found = np.where(ranked == 1 / (N_DEALS + 1), np.minimum(found, ranked), ranked)
        p[contest.known] = np.minimum(found / self.share, 1)[contest.places]
        against[contest.known] = contest.rivals[rows, strongest][contest.places]
        return p, against

    def most_selected_if_clear(self, contest: Contest, is_clear: Flags) -> Ints:
        """Return the most that each category could have had selected with a clear gap, or -1.

        The other groups keep their counts. The search starts from what `is_clear` says of the
        true count, so the two always agree.
        """
        low = np.where(is_clear, contest.n_selected, -1)[contest.groups]
        high = np.where(is_clear, contest.n, contest.n_selected)[contest.groups]
        while (rows := np.flatnonzero(high - low > 1)).size:
            middle = (low[rows] + high[rows]) // 2
            pairs = contest.pairs(middle, rows)
            if self.largest is None:
                p = self._bound(pairs, contest.n_pairs[rows]).min(axis=1)
            else:
                p = _rank(self.largest, deviation(*pairs).max(axis=1))
            would_be_clear = p / self.share < LEVEL
            low[rows[would_be_clear]] = middle[would_be_clear]
            high[rows[~would_be_clear]] = middle[~would_be_clear]
        most = np.full(len(contest.n), -1)
        most[contest.known] = low[contest.places]
        return most

    def _bound(self, pairs: tuple[Floats, ...], n_pairs: Ints) -> Floats:
        # Groupings get equal parts, or an intersection's many pairs would drown an attribute's few.
        return _fisher_bound(*pairs) * n_pairs[:, None] * self.n_groupings


def gap_test(groupings: Sequence[Grouping], is_selected: Flags, share: float) -> GapTest:
    """Prepare the test that may spend `share` of the 5% of false alarms on these groupings."""
    check_share(share)
    tested = sorted(filter(_n_pairs, groupings), key=lambda grouping: grouping.attribute)
    largest = None
    # Only sizes choose between the deals and the bound. If gaps did, that would be a second try.
    can_reach = LEVEL * share * (N_DEALS + 1) >= _MIN_DEALS_BEYOND
    if can_reach and 0 < sum(map(_n_pairs, tested)) <= _MAX_PAIRS:
        largest = largest_deviations(tested, int(np.count_nonzero(is_selected)))
    return GapTest(share, len(tested), largest)


def check_share(share: float) -> None:
    if not 0 < share <= 1:
        raise ValueError(f"share is {share}. Give a part of the whole: above 0, and at most 1.")


def log_choose(n: Floats, k: Floats) -> Floats:
    log_gamma = scipy.special.gammaln
    ways: Floats = log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(n - k + 1)
    return ways


def _n_pairs(grouping: Grouping) -> int:
    """Count the ways to hold a known group against another that is comparable."""
    return int(np.count_nonzero(grouping.is_comparable)) * (
        int(np.count_nonzero(grouping.n[:-1])) - 1
    )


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


def _rank(largest: Floats, deviations: Floats) -> Floats:
    """Return the share of deals, the true one among them, with a deviation at least as large."""
    with_ties = deviations - 1e-6
    return (N_DEALS + 1 - np.searchsorted(largest, with_ties)) / (N_DEALS + 1)


def _fisher_bound(k: Floats, n: Floats, rival_k: Floats, rival_n: Floats) -> Floats:
    """Return a little more than Fisher's one-sided p, at a cost that does not grow with n.

    Each term of the tail shrinks by more than the last did, so a geometric series bounds it.
    """
    first = log_choose(n, k) + log_choose(rival_n, rival_k) - log_choose(n + rival_n, k + rival_k)
    shrink = k * (rival_n - rival_k) / ((n - k + 1) * (rival_k + 1))
    is_below = k * rival_n < rival_k * n
    return np.where(is_below, np.exp(first) / np.where(is_below, 1 - shrink, 1), 1)
