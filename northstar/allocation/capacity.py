"""A capacity, and the one rule by which it is filled: at first, and from the wait list."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, takewhile
from typing import Literal, Self

import numpy as np

from northstar.allocation import money
from northstar.allocation import reserves as reserving
from northstar.allocation.budget import OverBudget, Spending, spend
from northstar.allocation.order import Allocation, Order
from northstar.allocation.reserves import OPEN, Reserve, ReserveRule
from northstar.allocation.ties import tied_for_money, tied_for_seats
from northstar.arrays import Flags, Floats, Ints
from northstar.errors import DataError
from northstar.spelling import spell

Ties = Literal["lottery", "include", "exclude"]
# δ when nobody is selected: below every distance.
NOBODY = -1.0


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """What there is to give out: a share, seats or money, with the rules that give it out."""

    alpha: float | Fraction | Literal["historical"] | None = None
    seats: int | None = None
    budget: Decimal | None = None
    over_budget: OverBudget = "stop"
    ties: Ties = "lottery"
    reserves: tuple[Reserve, ...] = ()
    reserve_rule: ReserveRule = "minimum"

    @property
    def is_given(self) -> bool:
        return self.limits_number or self.budget is not None

    @property
    def limits_number(self) -> bool:
        return self.alpha is not None or self.seats is not None

    @property
    def skips(self) -> bool:
        """Whether a budget can refuse someone, and select someone of a lower rank."""
        return self.budget is not None and self.over_budget == "skip"

    @property
    def key(self) -> str:
        """Equal for capacities of equal size. Runs store it, so its form must never change."""
        size: dict[str, object] = (
            {"seats": self.seats} if self.alpha is None else {"alpha": self.alpha}
        )
        if self.budget is not None:
            size |= {"budget": money.plain(self.budget), "over_budget": self.over_budget}
        return json.dumps(size)

    def __str__(self) -> str:
        parts = []
        if self.alpha is not None:
            share = self.alpha if isinstance(self.alpha, str) else spell(float(self.alpha))
            parts.append(f"alpha = {share}")
        elif self.seats is not None or self.budget is None:
            parts.append(f"seats = {self.seats}")
        if self.budget is not None:
            parts.append(f"budget = {money.plain(self.budget)}")
        return ", ".join(parts)

    def under(self, other: "Capacity") -> Self:
        """Return the capacity with what `other` gives in place of its own. Its rules stay.

        A number keeps the budget beside it, so that nothing is overspent by an omission.
        """
        found = self
        if other.budget is not None:
            found = replace(found, alpha=None, budget=other.budget)
        if other.limits_number:
            found = replace(found, alpha=other.alpha, seats=other.seats)
        return found

    def with_historical(self, share: float | Fraction) -> Self:
        """Return the capacity with `share` in place of "historical"."""
        return replace(self, alpha=share) if self.alpha == "historical" else self

    def share_of(self, n: int) -> Fraction:
        """Return the share of `n` applicants that there is room for."""
        if self.seats is not None:
            return Fraction(min(self.seats, n), max(n, 1))
        if self.alpha is None and self.budget is not None:
            return Fraction(1)
        assert isinstance(self.alpha, int | float | Fraction | np.number), "no share is known"
        return exact(self.alpha)

    def seats_among(self, n: int) -> int:
        """Return the seats for `n` applicants, before the tie rule."""
        return seats_for(self.share_of(n), n) if self.seats is None else self.seats

    def allocate(self, order: Order) -> Allocation:
        """Select the best, until the seats are filled or the money is spent."""
        if self.budget is not None:
            return self._fund(order)
        if self.reserves:
            return self._seat(order)
        tier, n = order.tier, len(order.tier)
        best_first, seats = order.best_first, self.seats_among(n)
        n_selected, is_tied = min(seats, n), np.zeros(n, dtype=bool)
        if 0 < seats < n and (cutoff := tier[best_first[seats - 1]]) == tier[best_first[seats]]:
            is_tied = tier == cutoff
            if self.ties != "lottery":
                n_selected = int(
                    np.sum(tier <= cutoff if self.ties == "include" else tier < cutoff)
                )
        delta = cutoff_at(order.distance[best_first], n_selected)
        return Allocation(order.distance, order.rank, order.rank <= n_selected, is_tied, delta)

    def reserved_among(self, seats: int) -> list[int]:
        """Return each reserve's part of the seats. Raise if they add up to more than there are."""
        sizes = [
            seats_for(each.share or 0, seats) if each.seats is None else each.seats
            for each in self.reserves
        ]
        if sum(sizes) > seats:
            parts = ", ".join(
                f"{each.name} {n:,}" for each, n in zip(self.reserves, sizes, strict=True)
            )
            raise DataError(
                f"The reserves add up to {sum(sizes):,} seats ({parts}), and there are only "
                f"{seats:,}. A share is rounded up. Make them smaller, or list their cohorts."
            )
        return sizes

    def seating(self, memberships: Ints) -> reserving.Seating:
        """Fill the open and the reserved seats, from all applicants with the best first."""
        seats = self.seats_among(len(memberships))
        return reserving.seat(memberships, self.reserved_among(seats), seats, self.reserve_rule)

    def _seat(self, order: Order) -> Allocation:
        assert order.memberships is not None
        best_first, back = order.best_first, order.rank - 1
        memberships, reserve = order.memberships[best_first], np.full(len(back), OPEN)
        found, sizes = self.seating(memberships), self.reserved_among(self.seats_among(len(back)))
        reserve[found.is_reserved] = reserving.reserves_of(memberships[found.is_reserved], sizes)
        is_selected = found.is_seated[back]
        is_tied = self.tied_among(order.tier, order, is_selected)
        delta = cutoff_at(
            order.distance[best_first], int(np.argmin(np.append(found.is_seated, False)))
        )
        return Allocation(
            order.distance, order.rank, is_selected, is_tied, delta, reserve=reserve[back]
        )

    def tied_among(self, tier: Ints, order: Order, is_selected: Flags) -> Flags:
        """Under reserves, mark those whose result another order within their `tier` changes."""
        assert order.memberships is not None
        rows = order.best_first
        return tied_for_seats(
            tier[rows],
            order.memberships[rows],
            is_selected[rows],
            lambda memberships: self.seating(memberships).is_seated,
        )[order.rank - 1]

    def choose(
        self, order: Order, rows: Ints, *, n_seats: int, holders: Ints | None = None
    ) -> Ints:
        """Return those of `rows` who get one of `n_seats`, of which the `holders` keep theirs.

        This is `allocate` for some of the applicants, with ties going by lottery. Where holders
        leave too few seats for all whom it would take, the reserves are served first.
        """
        holders = rows[:0] if holders is None else holders
        n_free = max(n_seats - len(holders), 0)
        if not self.reserves or order.memberships is None:
            return rows[np.argsort(order.rank[rows])[:n_free]]
        sizes, everyone = (
            self.reserved_among(self.seats_among(len(order.rank))),
            np.append(holders, rows),
        )
        best_first = np.argsort(order.rank[everyone])
        found = reserving.seat(
            order.memberships[everyone[best_first]], sizes, n_seats, self.reserve_rule
        )
        new = everyone[best_first[found.is_seated & (best_first >= len(holders))]]
        if len(new) > n_free:
            # Whoever holds a seat that is filled before the reserves counts toward none of them.
            n_first = reserving.n_open_first(sizes, n_seats, self.reserve_rule)
            counting = np.setdiff1d(holders, everyone[best_first[:n_first]])
            members, need = order.memberships, np.zeros(len(new), dtype=np.int64)
            for seated in (holders, counting):
                needed = reserving.fill_reserved(members[np.append(seated, new)], sizes)
                need += np.isin(np.arange(len(new)), needed - len(seated))
            new = new[np.argsort(-need, kind="stable")[:n_free]]
        return new

    def offers_among(self, n: int, over_offer: float) -> int:
        """Return how many live offers there may be."""
        return math.floor(self.seats_among(n) * (1 + exact(over_offer)))

    def _fund(self, order: Order) -> Allocation:
        assert self.budget is not None
        best_first, back = order.best_first, order.rank - 1
        seats = self.seats_among(len(back))
        found = self._spend(order, best_first, money.in_units(self.budget), seats)
        is_selected, left = found.is_funded[back], found.money_left[back]
        assert order.cost is not None
        is_tied = tied_for_money(
            order.tier[best_first], order.cost[best_first], found, skips=self.skips
        )[back]
        delta = cutoff_at(order.distance[best_first], int(order.rank[is_selected].max(initial=0)))
        return Allocation(order.distance, order.rank, is_selected, is_tied, delta, left)

    def _spend(self, order: Order, rows: Ints, units: int, seats: int) -> Spending:
        assert order.cost is not None, "a budget needs costs"
        return spend(
            order.cost[rows],
            self.places(order)[rows],
            money=units,
            seats=seats,
            over_budget=self.over_budget,
            may_exceed_seats=self.ties == "include",
        )

    def next_offers(
        self,
        order: Order,
        waiting: Ints,
        is_on_top: Flags,
        *,
        n_taken: int,
        over_offer: float,
        spent: int = 0,
    ) -> Iterator[int]:
        """Yield the rows of `waiting` that get an offer now. Only a budget can skip anyone.

        Those who are on top of the capacity take no seat, and are not among `n_taken`. With a
        budget nobody is, and the live offers have `spent` so many units.
        """
        n_free = self.offers_among(len(order.tier), over_offer) - n_taken
        if self.budget is not None:
            units = min(
                math.floor(money.in_units(self.budget) * (1 + exact(over_offer))) - spent, 2**62
            )
            found = self._spend(
                order, waiting, units, n_free if self.limits_number else len(waiting)
            )
            yield from waiting[found.is_funded].tolist()
            return
        for _, equals in groupby(waiting.tolist(), key=self.places(order).__getitem__):
            rows = list(equals)
            n_needed = int((~is_on_top[rows]).sum())
            if n_needed > max(n_free, 0) and not (self.ties == "include" and n_free > 0):
                yield from takewhile(is_on_top.__getitem__, rows)
                return
            n_free -= n_needed
            yield from rows

    def places(self, order: Order) -> Ints:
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
