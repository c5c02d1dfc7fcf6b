"""What a ranking would do at other capacities."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pandas as pd

from northstar.allocation.capacity import cutoff_at, seats_for
from northstar.arrays import Floats, Ints
from northstar.audit.groups import Grouping, lowest_impact_ratio

ALPHAS = tuple(Fraction(step, 20) for step in range(1, 20))


def unfairly_refused(rank: Ints, best_inferior: Ints, seats: int) -> int:
    """Count those who are refused at `seats` while someone less qualified is selected."""
    return int(np.count_nonzero((best_inferior <= seats) & (rank > seats)))


def capacity_curve(
    rank: Ints, best_inferior: Ints, groupings: Sequence[Grouping], distance: Floats | None
) -> pd.DataFrame:
    """Return one row for each α. Only a ranking by `distance` has a cutoff."""
    seats = [seats_for(alpha, len(rank)) for alpha in ALPHAS]
    n_unfair = np.array([unfairly_refused(rank, best_inferior, each) for each in seats])
    first_selected_at = np.searchsorted(seats, rank)
    lowest = np.full(len(seats), np.nan)
    for grouping in groupings:
        if not grouping.is_intersection:
            width = len(grouping.n)
            cells = grouping.padded(first_selected_at, len(seats)) * width + grouping.codes
            joining = np.bincount(cells, minlength=(len(seats) + 1) * width).reshape(-1, width)
            ratios = [lowest_impact_ratio(grouping, row) for row in joining.cumsum(axis=0)[:-1]]
            lowest = np.fmin(lowest, np.array(ratios, dtype=np.float64))
    ordered = None if distance is None else np.sort(distance)
    return pd.DataFrame(
        {
            "alpha": np.array(ALPHAS, dtype=np.float64),
            "n_selected": seats,
            "cutoff_distance": np.nan
            if ordered is None
            else [cutoff_at(ordered, k) for k in seats],
            "n_unfair": n_unfair,
            "share_s": n_unfair / len(rank),
            "lowest_impact_ratio": lowest,
        }
    )
