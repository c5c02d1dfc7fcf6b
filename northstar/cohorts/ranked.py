"""A cohort with its decisions, whether a run has just made them or read them back."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from northstar.allocation.capacity import Capacity
from northstar.allocation.late import admit_late, fit_late
from northstar.allocation.order import NO_TURN, Allocation, Order, ranks_of
from northstar.allocation.reserves import OPEN
from northstar.arrays import Flags, Floats, Ints, sorted_rows
from northstar.cohorts.terms import COST, Terms
from northstar.cohorts.tie_breaks import deciding_tie_breaks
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
        return replace(order, cost=terms.cost, memberships=terms.memberships)


@dataclass(frozen=True, repr=False)
class RankedCohort(Applicants):
    """The same, with the model that ordered them and the places that they got."""

    model: Model
    capacity: Capacity
    allocation: Allocation
    is_late: Flags
    # For each applicant, the tie-break that decided, by its place from 0; -1 if none did.
    decided_by: Ints | None = None
    is_elsewhere: Flags | None = None  # in a round, those who got a higher choice

    @classmethod
    def decide(
        cls, applicants: Applicants, model: Model, capacity: Capacity, order: Order | None = None
    ) -> Self:
        """Rank the applicants, unless their `order` is known, and fill the capacity."""
        order = order or applicants.ordered_by(model)
        allocation = capacity.allocate(order)
        return cls(
            **vars(applicants),
            model=model,
            capacity=capacity,
            allocation=allocation,
            is_late=np.zeros(len(order.rank), bool),
            decided_by=deciding_tie_breaks(capacity, order, allocation, applicants.terms),
        )

    def order(self, rows: Ints | slice = slice(None)) -> Order:
        """Return the order that the values give: of everyone, or of `rows` alone."""
        return self.ordered_by(self.model, rows)

    def order_among(self, rows: Ints) -> Order:
        """Return the order of some who came on time, as it is among all who did.

        Ordered alone they could differ, as a tie can go by how many of the tied are better.
        """
        on_time = np.flatnonzero(~self.is_late)
        return self.order(on_time).among(np.searchsorted(on_time, rows))

    def select_by(self, distance: Floats) -> Flags:
        """Return whom the capacity would select at other distances. Equal ones keep their order."""
        best_first = sorted_rows(distance, self.allocation.rank)
        if self.capacity.reserves and (memberships := self.terms.memberships) is not None:
            # It is asked for each draw of the weights, so nothing else is worked out.
            is_selected = np.zeros(len(distance), dtype=bool)
            is_selected[best_first] = self.capacity.seating(memberships[best_first]).is_seated
            return is_selected
        rank = ranks_of(best_first)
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
        if self.claims is None:
            return is_selected
        first_refused = rank[~is_selected & ~self.is_late & self.competes].min(
            initial=len(rank) + 2**31
        )
        is_ahead: Flags = rank < first_refused
        return is_selected & is_ahead

    @property
    def claims(self) -> Floats | None:
        """What can get someone in ahead of a better rank, with higher better; None if nothing."""
        if self.capacity.skips:
            return -self.terms.columns[COST][:, np.newaxis]
        return np.column_stack(self.terms.members) if self.capacity.reserves else None

    @property
    def only_queues_late(self) -> bool:
        """Whether no cutoff can judge a late applicant, as with choices or reserves."""
        return self.is_elsewhere is not None or bool(self.capacity.reserves)

    @property
    def competes(self) -> Flags:
        """Mark those among whom the places were given out, and who are in the pairs and rates."""
        competes = ~self.is_late if self.only_queues_late else np.ones(len(self.ids), dtype=bool)
        return competes if self.is_elsewhere is None else competes & ~self.is_elsewhere

    def competitors(self) -> Self:
        """Return the cohort of those alone, ranked among themselves."""
        if not self.only_queues_late:
            return self
        rows, told = np.flatnonzero(self.competes), self.allocation
        rank = ranks_of(np.argsort(told.rank[rows]))
        allocation = Allocation(
            told.distance[rows], rank, told.is_selected[rows], told.is_tied_at_cutoff[rows],
            told.delta,
            reserve=None if told.reserve is None else told.reserve[rows],
        )  # fmt: skip
        return replace(
            self,
            ids=self.ids.take(rows),
            tickets=self.tickets[rows],
            values=np.asfortranarray(self.values[rows]),
            terms=self.terms.take(rows),
            allocation=allocation,
            is_late=self.is_late[rows],
            decided_by=None if self.decided_by is None else self.decided_by[rows],
            is_elsewhere=None,
        )

    def without(
        self, is_elsewhere: Flags, of_all: Order | None = None, is_hopeless: Flags | None = None
    ) -> Self:
        """Return the cohort with its places given out among those who got no higher choice.

        `is_hopeless` marks those who would not keep a place that they won by the lottery.
        """
        rows, n = np.flatnonzero(~is_elsewhere), len(is_elsewhere)
        order = of_all.among(rows) if of_all else self.order_among(rows)
        found = self.capacity.allocate(order)

        def spread(values: Any, fill: object) -> Any:
            if values is None:
                return None
            whole = np.full(n, fill, dtype=values.dtype)
            whole[rows] = values
            return whole

        is_tied = found.is_tied_at_cutoff
        if is_hopeless is not None:
            is_tied = is_tied & ~is_hopeless[rows]
            is_tied &= np.isin(order.tier, order.tier[is_tied & ~found.is_selected])
        allocation = replace(
            self.allocation,
            is_selected=spread(found.is_selected, False),
            is_tied_at_cutoff=spread(is_tied, False),
            delta=found.delta,
            reserve=spread(found.reserve, OPEN),
        )
        decided_by = spread(
            deciding_tie_breaks(self.capacity, order, found, self.terms.take(rows)), -1
        )
        return replace(
            self, allocation=allocation, decided_by=decided_by, is_elsewhere=is_elsewhere
        )

    def qualifications(self) -> Qualifications:
        return Qualifications(self.model.scale.orient(self.values), self.model.psi > 0)

    def with_late(self, new: Applicants, *, is_cut_erased: bool, spent: int = 0) -> Self:
        """Return the cohort with `new` applicants at its end, judged by the frozen cutoff.

        `spent` is what a budget gave out on time, to those who are erased by now too.
        """
        told, n_told, n_new = self.allocation, len(self.ids), len(new.ids)
        everyone = self._followed_by(new)
        order = everyone.order()
        if self.only_queues_late:
            queued = self.with_unranked(new)
            decided_by = (
                None if self.decided_by is None else np.append(self.decided_by, np.full(n_new, -1))
            )
            allocation = replace(queued.allocation, distance=order.distance, rank=order.rank)
            return replace(queued, allocation=allocation, decided_by=decided_by)
        if self.capacity.skips:
            found = fit_late(self.capacity, order, told, spent, self.is_late)
        else:
            found = admit_late(
                self.capacity,
                order,
                told.is_selected,
                delta=told.delta,
                is_cut_erased=is_cut_erased,
            )
            if told.money_left is not None:
                found = replace(
                    found, money_left=np.append(told.money_left, [NO_TURN] * n_new).astype(np.int64)
                )
        is_tied = np.append(told.is_tied_at_cutoff, found.is_tied_at_cutoff[n_told:])
        decided_by = deciding_tie_breaks(self.capacity, order, found, everyone.terms)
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
            is_elsewhere=None
            if self.is_elsewhere is None
            else np.append(self.is_elsewhere, np.zeros(len(new.ids), dtype=bool)),
        )
