"""Fill seats of which some are reserved. A person can belong to several reserves, and fills one.

The rule for overlaps is that of Sönmez and Yenmez (2022): go down the ranking, and seat someone if
that fills one more reserved seat, with those before them moved between their reserves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Ints

ReserveRule = Literal["minimum", "after_open"]
OPEN = -1
_ROWS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Reserve:
    """Seats that are kept for some applicants: a share of all, or a number."""

    name: str
    share: float | None = None
    seats: int | None = None


@dataclass(frozen=True)
class Seating:
    """Each array has one entry per applicant, best first."""

    is_seated: Flags
    is_reserved: Flags  # their seat is a reserved one


def seat(memberships: Ints, sizes: Sequence[int], seats: int, rule: ReserveRule) -> Seating:
    """Fill `seats` from applicants who come best first. A seat that no member takes is open.

    Bit k of `memberships` says that someone belongs to the reserve with `sizes[k]` seats.
    """
    n_first = n_open_first(sizes, seats, rule)
    is_seated = np.arange(len(memberships)) < n_first
    is_reserved = np.zeros(len(memberships), dtype=bool)
    reserved = fill_reserved(memberships[n_first:], sizes)[: max(seats - n_first, 0)]
    is_reserved[n_first + reserved] = True
    is_seated |= is_reserved
    is_seated[np.flatnonzero(~is_seated)[: max(seats - int(is_seated.sum()), 0)]] = True
    return Seating(is_seated, is_reserved)


def n_open_first(sizes: Sequence[int], seats: int, rule: ReserveRule) -> int:
    """Return how many seats go by rank alone, before any reserved one is filled."""
    return max(seats - sum(sizes), 0) if rule == "after_open" else 0


def fill_reserved(memberships: Ints, sizes: Sequence[int]) -> Ints:
    """Return, in order, the best applicants who together fill the most reserved seats.

    By Hall's theorem, people can all be seated unless some set of reserves has fewer seats than
    there are people who belong to no other. So `room` is kept for each set, and whole stretches of
    the ranking are taken at once, up to where one set is full.
    """
    sets = np.arange(2 ** len(sizes))
    room: Ints = ((sets[:, np.newaxis] >> np.arange(len(sizes))) & 1) @ np.array(
        sizes, dtype=np.int64
    )
    start, taken = 0, [np.empty(0, dtype=np.intp)]
    while start < len(memberships) and room[-1]:
        full = np.bitwise_or.reduce(sets[room == 0])
        rows = start + np.flatnonzero(memberships[start : start + _ROWS_AT_ONCE] & ~full != 0)
        fits, room = _most_that_fit(memberships[rows], room)
        taken.append(rows[:fits])
        start = rows[fits] if fits < len(rows) else start + _ROWS_AT_ONCE
    return np.concatenate(taken)


def _most_that_fit(memberships: Ints, room: Ints) -> tuple[int, Ints]:
    """Return how many of the first can all be seated, and the room that they leave."""
    n_reserves = len(room).bit_length() - 1
    fits, too_many = 0, min(len(memberships), int(room[-1])) + 1
    trying = too_many - 1
    while trying > fits:
        left = room - _confined(memberships[fits:trying], n_reserves)
        if (left >= 0).all():
            fits, room = trying, left
        else:
            too_many = trying
        trying = (fits + too_many) // 2
    return fits, room


def _confined(memberships: Ints, n_reserves: int) -> Ints:
    """Count, for each set of reserves, the people who belong to no reserve outside it."""
    counts = np.bincount(memberships, minlength=2**n_reserves).reshape((2,) * n_reserves)
    for axis in range(n_reserves):
        counts = counts.cumsum(axis=axis)
    return counts.ravel()


def reserves_of(memberships: Ints, sizes: Sequence[int]) -> Ints:
    """Return a reserve for each of those who hold reserved seats, so that none is overfull."""
    kinds, kind = np.unique(memberships, return_inverse=True)
    first, sink = 1 + len(kinds), 1 + len(kinds) + len(sizes)
    room = np.zeros((sink + 1, sink + 1), dtype=np.int32)
    room[0, 1:first] = np.bincount(kind)
    room[1:first, first:sink] = ((kinds[:, np.newaxis] >> np.arange(len(sizes))) & 1) * len(kind)
    room[first:sink, sink] = np.minimum(sizes, len(kind))
    flow = scipy.sparse.csgraph.maximum_flow(scipy.sparse.csr_array(room), 0, sink).flow.toarray()
    found = np.full(len(kind), OPEN)
    for index, seats in enumerate(flow[1:first, first:sink]):
        found[kind == index] = np.repeat(np.arange(len(sizes)), seats)
    return found
