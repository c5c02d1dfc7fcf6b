"""Fisher's exact test for many pairs of groups at once.

SciPy's `fisher_exact` takes one table and about a millisecond, which is most of a small cohort's
audit. This reads the same distribution at the same points, so the two agree to the last bit.
"""

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Floats, Ints

_ROUNDING = 1e-14  # two probabilities that differ by less than this share are equal


def fisher_p(k: Ints, n: Ints, other_k: Ints, other_n: Ints) -> Floats:
    """Return the two-sided p for each `k` selected of `n`, against `other_k` of `other_n`."""
    p = np.ones(len(k))
    total, n_selected = n + other_n, k + other_k
    rows = np.flatnonzero((n > 0) & (other_n > 0) & (n_selected > 0) & (n_selected < total))
    if rows.size:
        # Of a great many small groups most have the same counts.
        places: dict[tuple[int, ...], int] = {}
        tables = zip(*(each[rows].tolist() for each in (k, total, n, n_selected)), strict=True)
        which = [places.setdefault(table, len(places)) for table in tables]
        distinct = np.array(list(places), dtype=np.int64).T
        p[rows] = _both_tails(distinct[0], distinct[1:])[which]
    return p


def _both_tails(k: Ints, margins: Ints) -> Floats:
    """Add the tail from `k` outwards to as much of the other tail as is no more likely."""
    law, (total, n, n_selected) = scipy.stats.hypergeom, margins
    mode = ((n_selected + 1) * (n + 1) / (total + 2)).astype(np.int64)
    is_low = k < mode
    own, at_mode, at_far_end = law.pmf([k, mode, np.where(is_low, n_selected, 0)], *margins)
    is_likeliest = np.abs(own - at_mode) / np.maximum(own, at_mode) <= _ROUNDING
    level = own * (1 + _ROUNDING)
    has_other_tail = ~is_likeliest & (at_far_end <= level)

    # Bisect the far side of the mode. The sign makes the probabilities rise along it.
    sign = np.where(is_low, -1, 1)
    low, high = np.where(is_low, mode, 0), np.where(is_low, n_selected, mode)
    edge, rows = low.copy(), np.flatnonzero(has_other_tail)
    while rows.size:
        is_last = low[rows] >= high[rows]
        middle = np.where(is_last, low[rows], (low[rows] + high[rows]) // 2)
        side = np.sign(law.pmf(middle, *margins[:, rows]) - level[rows]) * sign[rows]
        edge[rows] = middle - (side > 0)
        low[rows] = np.where(side < 0, middle + 1, low[rows])
        high[rows] = np.where(side > 0, middle - 1, high[rows])
        rows = rows[~is_last & (side != 0)]

    below = law.cdf(np.where(is_low, k, np.where(has_other_tail, edge, -1)), *margins)
    above = law.sf(np.where(is_low, np.where(has_other_tail, edge, total), k - 1), *margins)
    return np.where(is_likeliest, 1.0, np.minimum(below + above, 1.0))
