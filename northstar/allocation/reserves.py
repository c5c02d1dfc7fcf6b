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
    room = ((sets[:, np.newaxis] >> np.arange(len(sizes))) & 1) @ np.array(sizes, dtype=np.int64)
    rows, taken = np.flatnonzero(memberships), [np.empty(0, dtype=np.intp)]
    while True:
        full = np.bitwise_or.reduce(sets[room == 0])
        rows = rows[memberships[rows] & ~full != 0]
        if not rows.size:
            return np.concatenate(taken)
        fits, too_many = 1, min(len(rows), int(room[-1])) + 1
        while too_many - fits > 1:
            middle = (fits + too_many) // 2
            if (_confined(memberships[rows[:middle]], len(sizes)) <= room).all():
                fits = middle
            else:
                too_many = middle
        room = room - _confined(memberships[rows[:fits]], len(sizes))
        taken.append(rows[:fits])
        rows = rows[fits:]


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
