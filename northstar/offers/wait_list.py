"""The order in which a cohort's applicants get offers, and who is due one."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from northstar.allocation import money
from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Order, ranks_of
from northstar.arrays import Flags, Floats
from northstar.cohorts.offer_status import LIVE, CohortOffers, Status
from northstar.cohorts.ranked import RankedCohort
from northstar.cohorts.terms import COST, FAILED_RULE, Terms
from northstar.errors import DataError
from northstar.policy import Offers

Corrected = dict[str, dict[str, float]]  # by applicant and field, the value that counts


@dataclass(frozen=True, repr=False)
class WaitList:
    """All of a cohort's ranked applicants, best first as they were told, with their corrections."""

    ranked: RankedCohort
    corrected: Corrected = field(default_factory=dict)
    placed_higher: Collection[str] = ()  # in a round, those with a live offer that they want more

    @cached_property
    def ids(self) -> list[str]:
        return list(self.ranked.ids.to_pylist())

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {applicant: row for row, applicant in enumerate(self.ids)}

    @cached_property
    def fields(self) -> list[str]:
        """What a correction can change: the features, and then the terms."""
        return [*self.ranked.model.features, *self.ranked.terms.columns]

    @cached_property
    def as_told(self) -> Floats:
        """The fields as they were decided on. Of the ineligible, only the failed rule is known."""
        terms = self.ranked.terms.columns.values()
        return np.column_stack([self.ranked.values, *terms]) if terms else self.ranked.values

    @cached_property
    def counted(self) -> Floats:
        """The fields that count: as they were decided on, or as corrected."""
        counted = self.as_told.copy()
        for applicant in self.corrected.keys() & self.row_of.keys():
            for name, value in self.corrected[applicant].items():
                counted[self.row_of[applicant], self.fields.index(name)] = value
        return counted

    @cached_property
    def now(self) -> RankedCohort:
        """The cohort with the fields that count. One that is unknown is of someone ineligible."""
        known, n = (
            np.where(np.isnan(self.counted), 0, self.counted),
            len(self.ranked.model.features),
        )
        terms = Terms(dict(zip(self.fields[n:], known.T[n:], strict=True)))
        return replace(self.ranked, values=known[:, :n], terms=terms)

    @property
    def values(self) -> Floats:
        return self.now.values

    @cached_property
    def is_eligible(self) -> Flags:
        found: Flags = self.now.terms.columns.get(FAILED_RULE, np.zeros(len(self.ids))) == 0
        return found

    @cached_property
    def is_corrected(self) -> Flags:
        return np.asarray(differs(self.counted, self.as_told).any(axis=1))

    @cached_property
    def order(self) -> Order:
        return self.now.order()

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
        """Mark those who have one of the statuses. The ineligible and the placed do not wait."""
        found = np.array([offers[each].status in statuses for each in self.ids], dtype=bool)
        for row in np.flatnonzero(found & ~self.is_eligible):
            found[row] = offers[self.ids[row]].status not in ("waiting", "revoked")
        for applicant in self.placed_higher:
            if offers[applicant].status in ("waiting", "revoked") and applicant in self.row_of:
                found[self.row_of[applicant]] = False
        return found

    @cached_property
    def queue(self) -> Order:
        """The order by `place`, in which offers go out."""
        return replace(self.order, rank=ranks_of(np.argsort(self.place)))

    def may_precede(self, applicant: str, row: int) -> bool:
        """Say whether someone's turn could come before a row's, by their place or a reserve."""
        if (own := self.row_of.get(applicant)) is None:
            return False
        is_member = any(each[own] for each in self.now.terms.members)
        return bool(is_member or self.place[own] < self.place[row])

    def cost_of(self, applicant: str) -> Decimal | None:
        """Return what an applicant asks for, if that is known."""
        if COST not in self.fields or (row := self.row_of.get(applicant)) is None:
            return None
        cost = self.counted[row, self.fields.index(COST)]
        return None if np.isnan(cost) else money.as_amount(money.units_of(cost).item())

    def committed(self, offers: CohortOffers) -> Decimal:
        """Return what the live offers were made for. One from before the budget counts as asked."""
        costs = [offers.money_kept]
        for applicant, offer in offers.by_applicant.items():
            if offer.is_live:
                if (cost := self.cost_of(applicant) if offer.cost is None else offer.cost) is None:
                    raise DataError(
                        "A live offer is from before the budget, and its holder has no ranked "
                        "record with a cost. So what is left cannot be told. Mend that record, or "
                        "record the offer as revoked."
                    )
                costs.append(cost)
        return money.total(costs)

    def overruled(self, offers: CohortOffers) -> Flags:
        return np.array([offers[each].is_override for each in self.ids], dtype=bool)

    def due(
        self, offers: CohortOffers, capacity: Capacity, rules: Offers, n_kept: int
    ) -> Iterator[int]:
        """Yield the rows that get an offer now."""
        if capacity.budget is not None and n_kept:
            return iter(())  # what those for whom a seat is kept will ask for is not known
        told, is_live = self.ranked.allocation, self.having(offers, *LIVE)
        is_on_top = self.ranked.is_late & told.is_selected & (self.order.distance <= told.delta)
        is_on_top &= (rules.late == "cutoff") & ~self.overruled(offers)
        is_on_top &= capacity.budget is None
        n_live = offers.n_kept + sum(offer.is_live for offer in offers.by_applicant.values())
        waiting = np.flatnonzero(self.having(offers, "waiting"))
        if capacity.reserves:
            holders = np.flatnonzero(is_live)
            n_seats = capacity.offers_among(len(self.ids), rules.over_offer) - n_kept
            n_seats -= n_live - len(holders)
            return iter(
                capacity.choose(self.queue, waiting, n_seats=n_seats, holders=holders).tolist()
            )
        return capacity.next_offers(
            self.order,
            waiting[np.argsort(self.place[waiting])],
            is_on_top,
            n_taken=n_kept + n_live - int((is_on_top & is_live).sum()),
            over_offer=rules.over_offer,
            spent=0 if capacity.budget is None else money.in_units(self.committed(offers)),
        )


def differs(first: Floats, second: Floats) -> Flags:
    """Mark the cells that differ. Two that are unknown do not."""
    found: Flags = (first != second) & ~(np.isnan(first) & np.isnan(second))
    return found
