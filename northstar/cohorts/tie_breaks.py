"""Which tie-break decided an applicant's case."""

import numpy as np

from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Allocation, Order
from northstar.arrays import Ints
from northstar.cohorts.terms import Terms


def deciding_tie_breaks(
    capacity: Capacity, order: Order, allocation: Allocation, terms: Terms
) -> Ints | None:
    """Return the first tie-break on which each differs from the nearest equal who fared otherwise.

    That is the next one refused, for someone selected; and else the last one selected before them.
    """
    if order.equals is None:
        return None
    rows = np.argsort(order.rank)
    is_selected, places = allocation.is_selected[rows], np.arange(len(rows))
    before = np.maximum.accumulate(np.where(is_selected, places, -1))
    after = np.minimum.accumulate(np.where(is_selected, len(rows), places)[::-1])[::-1]
    rival = np.where(is_selected, after, before)
    has_rival = (rival >= 0) & (rival < len(rows))
    own, rival = rows[has_rival], rows[rival[has_rival]]
    is_equal = order.equals[own] == order.equals[rival]
    own, rival = own[is_equal], rival[is_equal]
    found = np.full(len(rows), -1)
    for place, column in reversed(list(enumerate(terms.tie_breaks.values()))):
        found[own[column[own] != column[rival]]] = place
    if capacity.reserves:  # the rival may hold a seat for which only one of the two could compete
        found[~capacity.tied_among(order.equals, order, allocation.is_selected)] = -1
    return found
