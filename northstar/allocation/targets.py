"""The distance that a refused applicant would have needed, at which the least changes aim."""

import numpy as np

from northstar.allocation.capacity import NOBODY, Capacity
from northstar.allocation.order import DECIMALS, Allocation
from northstar.allocation.reserves import OPEN
from northstar.arrays import Floats, Ints


def distance_for_a_place(capacity: Capacity, allocation: Allocation) -> float:
    """Return the largest distance with which a refused applicant would be sure of a place.

    Reaching δ is not enough, as δ would move. They must beat whoever has the last seat.
    With reserves that is the last open one, which serves members and others alike.
    """
    if allocation.reserve is not None:
        is_open = allocation.is_selected & (allocation.reserve == OPEN)
        return _just_under(float(allocation.distance[is_open].max())) if is_open.any() else NOBODY
    seats = capacity.seats_among(len(allocation.rank))
    if not 0 < seats <= len(allocation.rank):
        return NOBODY
    return _just_under(float(allocation.distance[allocation.rank == seats][0]))


def distances_for_funding(allocation: Allocation, cost: Ints) -> Floats:
    """Return the same for each applicant, under a budget.

    They must beat the last applicant at whose turn there was enough left for their own cost.
    """
    assert allocation.money_left is not None
    best_first = np.argsort(allocation.rank)
    n_enough = np.searchsorted(-allocation.money_left[best_first], -cost, side="right")
    # Someone who had enough at their own turn lost a tie, which they must then be ahead of.
    beaten = allocation.distance[best_first][np.minimum(n_enough, allocation.rank) - 1]
    return np.where(n_enough > 0, np.round(beaten - 10.0**-DECIMALS, DECIMALS), NOBODY)


def distance_when_late(allocation: Allocation, *, is_cut_erased: bool) -> float:
    """Return the same for a late applicant. δ is frozen, but a tie at it can be lost."""
    is_contested = (allocation.distance[~allocation.is_selected] == allocation.delta).any()
    return _just_under(allocation.delta) if is_contested or is_cut_erased else allocation.delta


def _just_under(distance: float) -> float:
    return round(distance - 10.0**-DECIMALS, DECIMALS)
