"""What a ranking would do at other capacities."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
import pyarrow as pa

from northstar.allocation.capacity import cutoff_at, seats_for
from northstar.arrays import Floats, Ints
from northstar.audit.columns import as_table
from northstar.audit.partition import Grouping

ALPHAS = tuple(Fraction(step, 20) for step in range(1, 20))


def unfairly_refused(rank: Ints, best_inferior: Ints, seats: int) -> int:
    """Count those who are refused at `seats` while someone less qualified is selected."""
    return int(np.count_nonzero((best_inferior <= seats) & (rank > seats)))


def capacity_curve(
    rank: Ints, best_inferior: Ints, groupings: Sequence[Grouping], distance: Floats | None
) -> pa.Table:
    """Return one row for each α. Only a ranking by `distance` has a cutoff."""
    seats = _seats(len(rank))
    n_unfair = np.array([unfairly_refused(rank, best_inferior, each) for each in seats])
    first_selected_at = np.searchsorted(seats, rank)
    lowest = np.full(len(seats), np.nan)
    for grouping in groupings:
        if not grouping.is_intersection:
            width = len(grouping.n)
            cells = grouping.padded(first_selected_at, len(seats)) * width + grouping.codes
            joining = np.bincount(cells, minlength=(len(seats) + 1) * width).reshape(-1, width)
            lowest = np.fmin(lowest, _lowest_ratios(grouping, joining.cumsum(axis=0)[:-1]))
    ordered = None if distance is None else np.sort(distance)
    return as_table(
        {
            "alpha": np.array(ALPHAS, dtype=np.float64),
            "n_selected": list(seats),
            "cutoff_distance": np.full(len(seats), np.nan)
            if ordered is None
            else np.array([cutoff_at(ordered, k) for k in seats], dtype=np.float64),
            "n_unfair": n_unfair,
            "share_s": n_unfair / len(rank),
            "lowest_impact_ratio": lowest,
        }
    )


@lru_cache
def _seats(n: int) -> tuple[int, ...]:
    return tuple(seats_for(alpha, n) for alpha in ALPHAS)


def _lowest_ratios(grouping: Grouping, n_selected: Ints) -> Floats:
    """Return `lowest_impact_ratio` for each row of counts, with NaN for none."""
    n, k = grouping.n[grouping.is_comparable], n_selected[:, grouping.is_comparable]
    if len(n) < 2:
        return np.full(len(k), np.nan)
    rows, low, high = np.arange(len(k)), (k / n).argmin(axis=1), (k / n).argmax(axis=1)
    # One division of whole numbers, so that four fifths is exactly 0.8.
    par = k[rows, high] * n[low]
    ratios: Floats = k[rows, low] * n[high] / np.where(par > 0, par, np.nan)
    return ratios
