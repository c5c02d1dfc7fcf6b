"""Go down an order with a sum of money: the one rule for the first decision and the wait list."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from northstar.allocation.order import NO_TURN
from northstar.arrays import Flags, Ints

OverBudget = Literal["stop", "skip"]


@dataclass(frozen=True)
class Spending:
    """Each array has one entry per applicant, best first."""

    is_funded: Flags
    money_left: Ints  # at each one's turn; NO_TURN if that never came


def spend(
    cost: Ints,
    place: Ints,
    *,
    money: int,
    seats: int,
    over_budget: OverBudget,
    may_exceed_seats: bool = False,
) -> Spending:
    """Fund applicants, who come best first, until the money or the seats run out.

    Those with the same `place` have their turn together. If there is too little for those of them
    who could each be funded, it ends there, since going on would pass them over. Such a turn can
    exceed the seats if `may_exceed_seats`. The money is never exceeded.
    """
    n = len(cost)
    is_funded, money_left = np.zeros(n, dtype=bool), np.full(n, NO_TURN, dtype=np.int64)
    if not n or money < 0 or seats <= 0:
        return Spending(is_funded, money_left)
    starts = np.flatnonzero(np.append(True, place[1:] != place[:-1]))
    ends = np.append(starts[1:], n)

    # The turns up to the first that does not fit need no loop. A sum overflows only after it.
    spent = np.cumsum(cost)
    n_fitting = min(int(np.argmax(np.append(spent > money, True))), seats)
    n_turns = int(np.searchsorted(ends, n_fitting, side="right"))
    if n_done := int(ends[n_turns - 1]) if n_turns else 0:
        before = money - (spent - cost)[starts[:n_turns]]
        is_funded[:n_done] = True
        money_left[:n_done] = np.repeat(before, (ends - starts)[:n_turns])
        money, seats = money - int(spent[n_done - 1]), seats - n_done

    cheapest = np.minimum.reduceat(cost, starts)[n_turns:].tolist()
    lefts = []
    for turn, least in enumerate(cheapest, start=n_turns):
        if seats <= 0:
            break
        lefts.append(money)
        if over_budget == "skip" and least > money:
            continue
        rows = np.arange(starts[turn], ends[turn])
        if over_budget == "skip":
            rows = rows[cost[rows] <= money]
        asked = sum(cost[rows].tolist())
        if asked > money or (len(rows) > seats and not may_exceed_seats):
            break
        is_funded[rows] = True
        money, seats = money - asked, seats - len(rows)
    reached = np.repeat(lefts, (ends - starts)[n_turns : n_turns + len(lefts)])
    money_left[n_done : n_done + len(reached)] = reached
    return Spending(is_funded, money_left)
