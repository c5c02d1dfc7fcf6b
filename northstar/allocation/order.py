"""What the ranking hands to the allocation, and what comes back."""

from dataclasses import dataclass, field

import numpy as np

from northstar.arrays import Flags, Floats, Ints

# Sums that are equal on paper, such as 0.1 + 0.2 and 0.3, must tie rather than be told apart
# by their last bit. Rounding never reverses an order; `selection` repairs the ties it makes.
DECIMALS = 12
NO_TURN = -1


@dataclass(frozen=True)
class Order:
    """Applicants from best to worst, whatever the capacity. Each array has one entry for each."""

    distance: Floats
    tier: Ints  # 0 is the best; those whom nothing but the lottery tells apart share one
    rank: Ints  # 1 is the best; no gaps and no repeats
    scored: Floats = field(repr=False)  # the features that count, with higher always better
    cost: Ints | None = None  # what each asks for, in units of `money`, if there is a budget
    equals: Ints | None = None  # if there are tie-breaks, the tiers before those
    memberships: Ints | None = None  # if there are reserves, a bit for each that one belongs to

    @property
    def best_first(self) -> Ints:
        """The rows, in order of rank."""
        return ranks_of(self.rank - 1) - 1

    def among(self, rows: Ints) -> "Order":
        """Return the order of some of the applicants, ranked from 1 again."""
        kept = {name: each[rows] for name, each in vars(self).items() if each is not None}
        tier = np.unique(kept["tier"], return_inverse=True)[1]
        return Order(**kept | {"tier": tier, "rank": ranks_of(np.argsort(kept["rank"]))})


@dataclass(frozen=True)
class Allocation:
    """The decisions on one cohort. Each array has one entry per applicant."""

    distance: Floats
    rank: Ints
    is_selected: Flags
    is_tied_at_cutoff: Flags
    delta: float
    # With a budget, the units that were left at each one's turn; NO_TURN if that never came.
    money_left: Ints | None = None
    # With reserves, the one whose seat each holds, or -1. It is not stored.
    reserve: Ints | None = None

    @property
    def n_selected(self) -> int:
        return int(self.is_selected.sum())


def ranks_of(order: Ints) -> Ints:
    """Turn the rows in order, best first, into each row's rank."""
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(1, len(order) + 1)
    return rank
