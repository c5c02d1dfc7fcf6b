"""Find whose result hangs on the order among equals.

Being equal to someone who fared otherwise is not enough: the other may hold a reserved seat, or
ask for less. So each function here marks someone only if it has found an order that changes their
result. All arrays have one entry per applicant, best first.
"""

from collections.abc import Callable

import numpy as np

from northstar.allocation.budget import Spending
from northstar.arrays import Flags, Ints


def tied_for_seats(
    tier: Ints, memberships: Ints, is_seated: Flags, seat: Callable[[Ints], Flags]
) -> Flags:
    """Mark those who would gain a seat as the first of their tier, or lose it as the last.

    `seat` is given memberships in some order, and marks those who get a seat.
    """
    is_tied = np.zeros(len(tier), dtype=bool)
    for mixed in np.intersect1d(tier[is_seated], tier[~is_seated]):
        rows = np.flatnonzero(tier == mixed)
        # Two equals with the same reserves and the same result can stand in for each other.
        kinds = 2 * memberships[rows] + is_seated[rows]
        for kind in np.unique(kinds):
            alike = rows[kinds == kind]
            own = alike[0]
            place = rows[-1] if is_seated[own] else rows[0]
            redrawn = np.insert(np.delete(memberships, own), place, memberships[own])
            is_tied[alike] = seat(redrawn)[place] != is_seated[own]
    return is_tied


def tied_for_money(tier: Ints, cost: Ints, spending: Spending, *, skips: bool) -> Flags:
    """Mark those who would be funded as the first of their tier, and those whom they could oust."""
    is_funded, left = spending.is_funded, spending.money_left
    starts = np.flatnonzero(np.diff(tier, prepend=-1))
    sizes = np.diff(starts, append=len(tier))

    def of_tier(how: np.ufunc, values: Ints) -> Ints:
        return np.repeat(how.reduceat(values, starts), sizes)

    at_start = of_tier(np.maximum, left)
    is_unlucky = ~is_funded & (cost <= at_start) & (np.repeat(sizes, sizes) > 1)
    dearest = of_tier(np.maximum, np.where(is_unlucky, cost, -1))
    is_lucky = is_funded & (dearest >= 0)
    if skips:
        # A small request may fit in every order. It is ousted if one of the unlucky could take
        # its turn, or could go first and leave too little for it.
        cheapest = of_tier(np.minimum, np.where(is_unlucky, cost, at_start))
        at_end = at_start - of_tier(np.add, np.where(is_funded, cost, 0))
        is_lucky &= (cheapest <= at_end + cost) | (dearest + cost > at_start)
    is_tied: Flags = is_unlucky | is_lucky
    return is_tied
