"""Judge late applicants against decisions that are final."""

import numpy as np

from northstar.allocation import money
from northstar.allocation.capacity import Capacity
from northstar.allocation.order import NO_TURN, Allocation, Order, ranks_of
from northstar.arrays import Flags
from northstar.dominance.pairs import unfairness


def admit_late(
    capacity: Capacity, order: Order, decided: Flags, *, delta: float, is_cut_erased: bool = False
) -> Allocation:
    """Judge late applicants by δ, and rank them among those whose decisions are final.

    `order` begins with one row for each of the final decisions `decided`. A late applicant
    exactly at δ is treated as an applicant of that tier was, or would have been, on time.
    If `is_cut_erased`, the first of those refused at δ is gone, and the last selected draws
    the line instead. Only late applicants are marked as tied.
    """
    distance, tier = order.distance, order.tier
    is_final = np.arange(len(tier)) < len(decided)
    is_selected = distance <= delta
    is_selected[is_final] = decided
    is_tied = np.zeros(len(tier), dtype=bool)

    at_delta = is_final & (distance == delta)
    selected, refused = at_delta & is_selected, at_delta & ~is_selected
    if is_cut_erased or refused.any():
        place = capacity.places(order)
        if is_cut_erased:
            is_ahead = (distance < delta) | (place <= place[selected].max(initial=-1))
            cut = tier[selected].max() if selected.any() else tier[refused].min()
        else:
            is_ahead, cut = place < place[refused].min(), tier[refused].min()
        is_selected &= is_final | is_ahead
        is_tied = ~is_final & (tier == cut)
        # Late rows can shift the tiers at δ; whoever beats a selected applicant is selected.
        rows = np.flatnonzero(distance == delta)
        is_better = unfairness(order.scored[rows], is_selected[rows]).per_applicant > 0
        is_selected[rows] |= ~is_final[rows] & is_better

    rank = ranks_of(np.lexsort((order.rank, ~is_selected)))
    return Allocation(distance, rank, is_selected, is_tied, delta)


def fit_late(
    capacity: Capacity, order: Order, told: Allocation, spent: int, was_late: Flags
) -> Allocation:
    """Judge late applicants where the budget skips: by the money that was left at their rank.

    `order` begins with the applicants of `told`, of whom those on time have `spent` so much.
    """
    assert capacity.budget is not None and told.money_left is not None and order.cost is not None
    n, n_told = len(order.rank), len(told.rank)
    best_first = np.argsort(order.rank[:n_told])
    # Past the end there is a turn if the last had theirs, lost no tie and left a seat.
    is_stuck = ~told.is_selected & (order.cost[:n_told] <= told.money_left)
    n_seated = int((told.is_selected & ~was_late).sum())
    is_over = (told.money_left == NO_TURN).any() or is_stuck.any()
    is_over = is_over or (capacity.seats is not None and n_seated >= capacity.seats)
    at_end = NO_TURN if is_over else money.in_units(capacity.budget) - spent
    following = np.searchsorted(order.rank[:n_told][best_first], order.rank[n_told:])
    left = np.append(told.money_left[best_first], at_end)[following]
    left[order.rank[n_told:] > order.rank[:n_told][is_stuck].min(initial=n + 1)] = NO_TURN
    is_selected = np.append(told.is_selected, order.cost[n_told:] <= left)
    left = np.append(told.money_left, left)
    return Allocation(order.distance, order.rank, is_selected, np.zeros(n, bool), told.delta, left)
