"""The order in which a cohort's applicants get offers, and who is due one."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Order
from northstar.arrays import Flags, Floats
from northstar.cohorts.ranked import RankedCohort
from northstar.offers.status import LIVE, CohortOffers, Status
from northstar.policy import Offers

Corrected = dict[str, dict[str, float]]  # by applicant and feature, the value that counts


@dataclass(frozen=True, repr=False)
class WaitList:
    """All of a cohort's ranked applicants, best first as they were told, with their corrections."""

    ranked: RankedCohort
    corrected: Corrected = field(default_factory=dict)

    @cached_property
    def ids(self) -> list[str]:
        return list(self.ranked.ids.to_pylist())

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {applicant: row for row, applicant in enumerate(self.ids)}

    @cached_property
    def values(self) -> Floats:
        """Those that count: as they were scored, or as corrected."""
        values, features = self.ranked.values.copy(), self.ranked.model.features
        for applicant in self.corrected.keys() & self.row_of.keys():
            for feature, value in self.corrected[applicant].items():
                values[self.row_of[applicant], features.index(feature)] = value
        return values

    @cached_property
    def is_corrected(self) -> Flags:
        return np.asarray((self.values != self.ranked.values).any(axis=1))

    @cached_property
    def order(self) -> Order:
        return replace(self.ranked, values=self.values).order()

    @cached_property
    def place(self) -> Floats:
        """Each one's rank; for someone corrected, a fraction between the ranks they now belong."""
        rank = self.ranked.allocation.rank
        place = rank.astype(np.float64)
        if self.is_corrected.any():
            rows = np.argsort(self.order.rank)
            is_moved = self.is_corrected[rows]
            ahead = np.maximum.accumulate(np.where(is_moved, 0, rank[rows]))[is_moved]
            place[rows[is_moved]] = ahead + np.arange(1, len(ahead) + 1) / (len(ahead) + 1)
        return place

    def having(self, offers: CohortOffers, *statuses: Status) -> Flags:
        """Mark those who have one of the statuses."""
        return np.array([offers[each].status in statuses for each in self.ids], dtype=bool)

    def overruled(self, offers: CohortOffers) -> Flags:
        return np.array([offers[each].is_override for each in self.ids], dtype=bool)

    def due(
        self, offers: CohortOffers, capacity: Capacity, rules: Offers, n_kept: int
    ) -> Iterator[int]:
        """Yield the rows that get an offer now."""
        told, is_live = self.ranked.allocation, self.having(offers, *LIVE)
        is_on_top = self.ranked.is_late & told.is_selected & (self.order.distance <= told.delta)
        is_on_top &= (rules.late == "cutoff") & ~self.overruled(offers)
        n_live = offers.n_kept + sum(offer.is_live for offer in offers.by_applicant.values())
        waiting = np.flatnonzero(self.having(offers, "waiting"))
        return capacity.next_offers(
            self.order,
            waiting[np.argsort(self.place[waiting])],
            is_on_top,
            n_taken=n_kept + n_live - int((is_on_top & is_live).sum()),
            over_offer=rules.over_offer,
        )
