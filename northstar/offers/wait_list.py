"""The order in which a cohort's applicants get offers, and who is due one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, takewhile

import numpy as np

from northstar.arrays import Flags, Floats, Ints
from northstar.offers.status import CohortOffers, Status
from northstar.policy import Offers
from northstar.ranking.model import Model
from northstar.ranking.selection import Ties, exact, tiers_of


@dataclass(frozen=True)
class WaitList:
    """The ranked applicants of a cohort, in the order of their stored ranks."""

    model: Model = field(repr=False)
    ids: list[str] = field(repr=False)
    values: Floats = field(repr=False)  # those that count: as they were scored, or as corrected
    tickets: Ints = field(repr=False)
    rank: Ints = field(repr=False)
    is_selected: Flags = field(repr=False)
    is_late: Flags = field(repr=False)
    is_corrected: Flags = field(repr=False)
    delta: float

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {applicant: row for row, applicant in enumerate(self.ids)}

    @cached_property
    def distance(self) -> Floats:
        return self.model.distance(self.values)

    @cached_property
    def tier(self) -> Ints:
        return tiers_of(self.model, self.values, self.distance)

    @cached_property
    def place(self) -> Floats:
        """Each one's rank; for someone corrected, a fraction between the ranks they now belong."""
        place = self.rank.astype(np.float64)
        if self.is_corrected.any():
            order = np.lexsort((self.tickets, self.tier))
            is_moved = self.is_corrected[order]
            ahead = np.maximum.accumulate(np.where(is_moved, 0, self.rank[order]))[is_moved]
            place[order[is_moved]] = ahead + np.arange(1, len(ahead) + 1) / (len(ahead) + 1)
        return place

    def having(self, offers: CohortOffers, *statuses: Status) -> Flags:
        """Mark those who have one of the statuses."""
        return np.array(
            [offers[applicant].status in statuses for applicant in self.ids], dtype=bool
        )

    def overruled(self, offers: CohortOffers) -> Flags:
        return np.array([offers[applicant].is_override for applicant in self.ids], dtype=bool)


def offers_due(
    wait_list: WaitList, offers: CohortOffers, *, seats: int, ties: Ties, rules: Offers
) -> Iterator[int]:
    """Yield the rows that get an offer now. It goes down the wait list, and skips nobody."""
    is_on_top = wait_list.is_late & wait_list.is_selected & (wait_list.distance <= wait_list.delta)
    is_on_top &= (rules.late == "cutoff") & ~wait_list.overruled(offers)
    n_live = offers.n_kept + sum(offer.is_live for offer in offers.by_applicant.values())
    n_live -= int((is_on_top & wait_list.having(offers, "offered", "accepted")).sum())
    n_free = math.floor(seats * (1 + exact(rules.over_offer))) - n_live

    waiting = np.flatnonzero(wait_list.having(offers, "waiting"))
    waiting = waiting[np.argsort(wait_list.place[waiting])]
    equals = wait_list.rank if ties == "lottery" else wait_list.tier
    for _, group in groupby(waiting.tolist(), key=equals.__getitem__):
        rows = list(group)
        n_needed = int((~is_on_top[rows]).sum())
        if n_needed > max(n_free, 0) and not (ties == "include" and n_free > 0):
            yield from takewhile(is_on_top.__getitem__, rows)
            return
        n_free -= n_needed
        yield from rows
