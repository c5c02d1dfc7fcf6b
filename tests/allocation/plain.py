"""The rules of a budget, written the slow and obvious way, in exact fractions."""

from fractions import Fraction
from itertools import groupby


def fund(queue, money, seats, over_budget, ties):
    """Return who is funded. `queue` holds (who, tier, cost), best first; `seats` may be None."""
    funded, seats = [], len(queue) if seats is None else seats
    for _, equals in groupby(queue, key=lambda each: each[0 if ties == "lottery" else 1]):
        turn = [each for each in equals if over_budget == "stop" or each[2] <= money]
        asked, free = sum((cost for _, _, cost in turn), Fraction(0)), seats - len(funded)
        if free <= 0 or asked > money or (len(turn) > free and ties != "include"):
            break
        funded += [who for who, _, _ in turn]
        money -= asked
    return set(funded)
