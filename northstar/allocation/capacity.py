"""A capacity, and the one rule by which it is filled: on time, late and from the wait list."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby, takewhile
from typing import Literal, Self

import numpy as np

from northstar.allocation.order import DECIMALS, Allocation, Order, ranks_of
from northstar.arrays import Flags, Floats, Ints
from northstar.dominance.pairs import unfairness
from northstar.spelling import spell

Ties = Literal["lottery", "include", "exclude"]
# δ when nobody is selected: below every distance.
NOBODY = -1.0


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """How many to select, as a share or a number, and what becomes of a tie at the cutoff."""

    alpha: float | Fraction | Literal["historical"] | None = None
    seats: int | None = None
    ties: Ties = "lottery"

    @property
    def is_given(self) -> bool:
        return self.alpha is not None or self.seats is not None

    @property
    def key(self) -> str:
        """Equal for capacities of equal size. Runs store it, so its form must never change."""
        return json.dumps({"seats": self.seats} if self.alpha is None else {"alpha": self.alpha})

    def __str__(self) -> str:
        if self.alpha is None:
            return f"seats = {self.seats}"
        return f"alpha = {self.alpha if isinstance(self.alpha, str) else spell(float(self.alpha))}"

    def with_historical(self, share: float | Fraction) -> Self:
        """Return the capacity with `share` in place of "historical"."""
        return replace(self, alpha=share) if self.alpha == "historical" else self

    def share_of(self, n: int) -> Fraction:
        """Return the share of `n` applicants that there is room for."""
        if self.seats is not None:
            return Fraction(min(self.seats, n), max(n, 1))
        assert isinstance(self.alpha, int | float | Fraction | np.number), "no share is known"
        return exact(self.alpha)

    def seats_among(self, n: int) -> int:
        """Return the seats for `n` applicants, before the tie rule."""
        return seats_for(self.share_of(n), n) if self.seats is None else self.seats

    def allocate(self, order: Order) -> Allocation:
        """Select the best, until the seats are filled."""
        tier, n = order.tier, len(order.tier)
        best_first, seats = ranks_of(order.rank - 1) - 1, self.seats_among(n)
        n_selected, is_tied = min(seats, n), np.zeros(n, dtype=bool)
        if 0 < seats < n and (cutoff := tier[best_first[seats - 1]]) == tier[best_first[seats]]:
            is_tied = tier == cutoff
            if self.ties != "lottery":
                n_selected = int(
                    np.sum(tier <= cutoff if self.ties == "include" else tier < cutoff)
                )
        delta = cutoff_at(order.distance[best_first], n_selected)
        return Allocation(order.distance, order.rank, order.rank <= n_selected, is_tied, delta)

    def admit_late(
        self, order: Order, decided: Flags, *, delta: float, is_cut_erased: bool = False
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
            place = self._places(order)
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

    def next_offers(
        self, order: Order, waiting: Ints, is_on_top: Flags, *, n_taken: int, over_offer: float
    ) -> Iterator[int]:
        """Yield the rows of `waiting` that get an offer now. It goes down them, and skips nobody.

        Those who are on top of the capacity take no seat, and are not among `n_taken`.
        """
        n_free = math.floor(self.seats_among(len(order.tier)) * (1 + exact(over_offer))) - n_taken
        for _, equals in groupby(waiting.tolist(), key=self._places(order).__getitem__):
            rows = list(equals)
            n_needed = int((~is_on_top[rows]).sum())
            if n_needed > max(n_free, 0) and not (self.ties == "include" and n_free > 0):
                yield from takewhile(is_on_top.__getitem__, rows)
                return
            n_free -= n_needed
            yield from rows

    def distance_for_a_place(self, allocation: Allocation) -> float:
        """Return the largest distance with which a refused applicant would be sure of a place.

        Reaching δ is not enough, as δ would move. They must beat whoever has the last seat.
        """
        seats = self.seats_among(len(allocation.rank))
        if not 0 < seats <= len(allocation.rank):
            return NOBODY
        return _just_under(float(allocation.distance[allocation.rank == seats][0]))

    def distance_when_late(self, allocation: Allocation, *, is_cut_erased: bool) -> float:
        """Return the same for a late applicant. δ is frozen, but a tie at it can be lost."""
        is_contested = (allocation.distance[~allocation.is_selected] == allocation.delta).any()
        return _just_under(allocation.delta) if is_contested or is_cut_erased else allocation.delta

    def _places(self, order: Order) -> Ints:
        """Return numbers that are equal for those whom the tie rule treats alike."""
        return order.rank if self.ties == "lottery" else order.tier


def exact(share: float | Fraction) -> Fraction:
    """Return the fraction that a person means by `share`: 0.55 is 11/20, and 1 / 3 is a third."""
    if isinstance(share, Fraction):
        return share
    simple = Fraction(float(share)).limit_denominator(10**8)
    return simple if float(simple) == share else Fraction(str(share))


def seats_for(alpha: float | Fraction, n: int) -> int:
    """Return ⌈αN⌉. In floats, 0.55 × 200 would give 111."""
    return math.ceil(exact(alpha) * n)


def cutoff_at(sorted_distances: Floats, n_selected: int) -> float:
    """Return δ: midway between the last selected and the first refused.

    With nobody refused it is the last distance, so a later applicant must be at least as close
    as someone who was selected.
    """
    if n_selected == 0:
        return NOBODY
    return float(sorted_distances[n_selected - 1 : n_selected + 1].mean())


def _just_under(distance: float) -> float:
    return round(distance - 10.0**-DECIMALS, DECIMALS)
