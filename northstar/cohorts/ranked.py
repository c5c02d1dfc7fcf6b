"""A cohort with its decisions, whether a run has just made them or read them back."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Allocation, Order
from northstar.arrays import Flags, Floats, Ints
from northstar.dominance.pairs import Qualifications
from northstar.ranking.model import Model
from northstar.ranking.selection import order_of


@dataclass(frozen=True, repr=False)
class Applicants:
    """Those who are to be ranked. Each array has one entry per applicant."""

    ids: pa.Array
    tickets: Ints
    values: Floats  # (n, features); NaN where missing


@dataclass(frozen=True, repr=False)
class RankedCohort(Applicants):
    """The same, with the model that ordered them and the places that they got."""

    model: Model
    capacity: Capacity
    allocation: Allocation
    is_late: Flags

    @classmethod
    def decide(cls, applicants: Applicants, model: Model, capacity: Capacity) -> Self:
        """Rank the applicants, and fill the capacity."""
        ids, tickets, values = applicants.ids, applicants.tickets, applicants.values
        allocation = capacity.allocate(order_of(model, values, tickets))
        return cls(ids, tickets, values, model, capacity, allocation, np.zeros(len(ids), bool))

    def order(self, rows: Ints | slice = slice(None)) -> Order:
        """Return the order that the values give: of everyone, or of `rows` alone."""
        return order_of(self.model, self.values[rows], self.tickets[rows])

    def qualifications(self) -> Qualifications:
        return Qualifications(self.model.scale.orient(self.values), self.model.psi > 0)

    def with_late(self, new: Applicants, *, is_cut_erased: bool) -> Self:
        """Return the cohort with `new` applicants at its end, judged by the frozen cutoff."""
        told, n_new = self.allocation, len(new.ids)
        everyone = replace(
            self,
            ids=pa.concat_arrays([self.ids, new.ids]),
            tickets=np.concatenate([self.tickets, new.tickets]),
            values=np.vstack([self.values, new.values]),
            is_late=np.append(self.is_late, np.ones(n_new, dtype=bool)),
        )
        found = self.capacity.admit_late(
            everyone.order(), told.is_selected, delta=told.delta, is_cut_erased=is_cut_erased
        )
        is_tied = np.append(told.is_tied_at_cutoff, found.is_tied_at_cutoff[len(self.ids) :])
        return replace(everyone, allocation=replace(found, is_tied_at_cutoff=is_tied))
