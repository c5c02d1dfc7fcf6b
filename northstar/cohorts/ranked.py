"""A cohort with its decisions, whether a run has just made them or read them back."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pyarrow as pa

from northstar.allocation.capacity import Capacity
from northstar.allocation.order import NO_TURN, Allocation, Order, ranks_of
from northstar.arrays import Flags, Floats, Ints
from northstar.cohorts.terms import Terms
from northstar.dominance.pairs import Qualifications
from northstar.ranking.model import Model
from northstar.ranking.selection import order_of


@dataclass(frozen=True, repr=False)
class Applicants:
    """Those who are to be ranked. Each array has one entry per applicant."""

    ids: pa.Array
    tickets: Ints
    values: Floats  # (n, features); NaN where missing
    terms: Terms = field(default_factory=Terms, kw_only=True)

    def ordered_by(self, model: Model, rows: Ints | slice = slice(None)) -> Order:
        terms = self.terms.take(rows)
        tie_breaks = list(terms.tie_breaks.values())
        order = order_of(model, self.values[rows], self.tickets[rows], tie_breaks)
        return replace(order, cost=terms.cost)


@dataclass(frozen=True, repr=False)
class RankedCohort(Applicants):
    """The same, with the model that ordered them and the places that they got."""

    model: Model
    capacity: Capacity
    allocation: Allocation
    is_late: Flags
    # For each applicant, the tie-break that decided, by its place from 0; -1 if none did.
    decided_by: Ints | None = None

    @classmethod
    def decide(cls, applicants: Applicants, model: Model, capacity: Capacity) -> Self:
        """Rank the applicants, and fill the capacity."""
        order = applicants.ordered_by(model)
        allocation = capacity.allocate(order)
        return cls(
            **vars(applicants),
            model=model,
            capacity=capacity,
            allocation=allocation,
            is_late=np.zeros(len(order.rank), bool),
            decided_by=deciding_tie_breaks(order, allocation, applicants.terms),
        )

    def order(self, rows: Ints | slice = slice(None)) -> Order:
        """Return the order that the values give: of everyone, or of `rows` alone."""
        return self.ordered_by(self.model, rows)

    def select_by(self, distance: Floats) -> Flags:
        """Return whom the capacity would select at other distances. Equal ones keep their order."""
        rank = ranks_of(np.lexsort((self.allocation.rank, distance)))
        order = Order(distance, rank - 1, rank, self.values, self.terms.cost)
        return self.capacity.allocate(order).is_selected

    @property
    def spent(self) -> int | None:
        """The units of money that went to those who came on time, if there is a budget."""
        if (cost := self.terms.cost) is None:
            return None
        return int(cost[self.allocation.is_selected & ~self.is_late].sum())

    @property
    def is_in_front(self) -> Flags:
        """Mark those selected on time before anyone was skipped. A refusal is held against them."""
        rank, is_selected = self.allocation.rank, self.allocation.is_selected & ~self.is_late
        if not self.capacity.skips:
            return is_selected
        first_refused = rank[~is_selected & ~self.is_late].min(initial=len(rank) + 2**31)
        is_ahead: Flags = rank < first_refused
        return is_selected & is_ahead

    def qualifications(self) -> Qualifications:
        return Qualifications(self.model.scale.orient(self.values), self.model.psi > 0)

    def with_late(self, new: Applicants, *, is_cut_erased: bool, spent: int = 0) -> Self:
        """Return the cohort with `new` applicants at its end, judged by the frozen cutoff.

        `spent` is what a budget gave out on time, to those who are erased by now too.
        """
        told, n_told, n_new = self.allocation, len(self.ids), len(new.ids)
        everyone = self._followed_by(new)
        order = everyone.order()
        if self.capacity.skips:
            found = self.capacity.fit_late(order, told, spent, self.is_late)
        else:
            found = self.capacity.admit_late(
                order, told.is_selected, delta=told.delta, is_cut_erased=is_cut_erased
            )
            if told.money_left is not None:
                found = replace(
                    found, money_left=np.append(told.money_left, [NO_TURN] * n_new).astype(np.int64)
                )
        is_tied = np.append(told.is_tied_at_cutoff, found.is_tied_at_cutoff[n_told:])
        decided_by = deciding_tie_breaks(order, found, everyone.terms)
        if decided_by is not None and self.decided_by is not None:
            decided_by[:n_told] = self.decided_by
        allocation = replace(found, is_tied_at_cutoff=is_tied)
        return replace(everyone, allocation=allocation, decided_by=decided_by)

    def with_unranked(self, new: Applicants) -> Self:
        """Return the cohort with `new` applicants at its end, as if refused behind all others."""
        told, n_new = self.allocation, len(new.ids)
        allocation = Allocation(
            distance=np.append(told.distance, np.full(n_new, np.nan)),
            rank=np.append(told.rank, told.rank.max(initial=0) + np.arange(1, n_new + 1)),
            is_selected=np.append(told.is_selected, np.zeros(n_new, dtype=bool)),
            is_tied_at_cutoff=np.append(told.is_tied_at_cutoff, np.zeros(n_new, dtype=bool)),
            delta=told.delta,
        )
        return replace(self._followed_by(new), allocation=allocation, decided_by=None)

    def _followed_by(self, new: Applicants) -> Self:
        return replace(
            self,
            ids=pa.concat_arrays([self.ids, new.ids]),
            tickets=np.concatenate([self.tickets, new.tickets]),
            values=np.vstack([self.values, new.values]),
            terms=self.terms.followed_by(new.terms),
            is_late=np.append(self.is_late, np.ones(len(new.ids), dtype=bool)),
        )


def deciding_tie_breaks(order: Order, allocation: Allocation, terms: Terms) -> Ints | None:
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
    return found
