"""The offers of a round, in which a person holds one and waits for their higher choices."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from northstar.allocation.matching import Applications, match
from northstar.arrays import Ints
from northstar.cohorts.events import THE_JOB, CohortEvent, Event
from northstar.cohorts.offer_status import LIVE, CohortOffers
from northstar.offers.season import Season
from northstar.offers.wait_list import Corrected, WaitList


@dataclass(frozen=True, repr=False)
class Programme:
    """One programme's season. `run_id` is the run in which new events come."""

    season: Season
    offers: CohortOffers
    corrected: Corrected
    run_id: str

    @property
    def name(self) -> str:
        return self.season.decided.run.cohort

    def preference(self, applicant: str) -> float:
        """An offer that is no longer among someone's choices gives way to none of them."""
        return self.season.preferences.get(applicant, 0)


@dataclass(frozen=True, repr=False)
class RoundOffers:
    """Adds events to the programmes' offers, such that nobody holds two."""

    programmes: Sequence[Programme]
    now: datetime

    @cached_property
    def choices(self) -> Mapping[str, list[int]]:
        """Each person's programmes, by their places in `programmes`, from the first choice."""
        found = defaultdict(list)
        for at, each in enumerate(self.programmes):
            for applicant in {*each.season.preferences, *each.offers.by_applicant}:
                found[applicant].append((each.preference(applicant), at))
        return {applicant: [at for _, at in sorted(own)] for applicant, own in found.items()}

    def held_by(self, applicant: str) -> int | None:
        """Return the programme in which someone has a live offer."""
        live = (
            at
            for at in self.choices.get(applicant, ())
            if self.programmes[at].offers[applicant].is_live
        )
        return next(live, None)

    def below(self, applicant: str, at: int) -> list[int]:
        """Return the programmes that someone wants less than one."""
        own = self.choices[applicant]
        return own[own.index(at) + 1 :]

    def note(self, at: int, applicant: str, event: Event, reason: str | None = None) -> None:
        programme = self.programmes[at]
        programme.offers.add(
            CohortEvent(
                cohort=programme.name,
                event=event,
                run_id=programme.run_id,
                applicant_id=applicant,
                occurred_at=self.now,
                actor=THE_JOB,
                reason=reason,
            )
        )

    def give_up_lower(self, applicant: str, at: int, *, only_new: bool = False) -> None:
        """End the choices below an offer that was declined or has expired.

        With `only_new`, just those to which nothing has happened yet: one may be reinstated.
        """
        if applicant not in self.programmes[at].season.preferences:
            return  # it is from before a reopening, and no longer among their choices
        for lower in self.below(applicant, at):
            offers = self.programmes[lower].offers
            is_spared = only_new and applicant in offers.by_applicant
            if offers[applicant].status in ("waiting", "moved_up") and not is_spared:
                self.note(
                    lower, applicant, Event.WITHDRAWN, "An offer of a higher choice was given up."
                )

    def move_up(self, applicant: str, old: int, new: int) -> None:
        """End an offer for the one just made at a higher choice. An acceptance carries over."""
        was_accepted = self.programmes[old].offers[applicant].status == "accepted"
        self.note(old, applicant, Event.MOVED_UP)
        if was_accepted:
            self.note(new, applicant, Event.ACCEPTED, "Carried over from a lower choice.")

    def tidy(self) -> None:
        """End late choices below a declined one. Let those wait again who left a higher choice."""
        for at, each in enumerate(self.programmes):
            for applicant, offer in list(each.offers.by_applicant.items()):
                if offer.status in ("declined", "expired"):
                    self.give_up_lower(applicant, at, only_new=True)
                elif offer.status == "moved_up":
                    held = self.held_by(applicant)
                    if held is None or at not in self.below(applicant, held):
                        self.note(at, applicant, Event.REINSTATED, "The higher choice has ended.")

    def wait_lists(self, base: Sequence[WaitList] | None = None) -> list[WaitList]:
        """Return each programme's wait list, without those who hold a higher choice now."""
        higher: list[list[str]] = [[] for _ in self.programmes]
        for at, each in enumerate(self.programmes):
            for applicant, offer in each.offers.by_applicant.items():
                for lower in self.below(applicant, at) if offer.is_live else ():
                    higher[lower].append(applicant)
        base = base or [each.season.wait_list(each.corrected) for each in self.programmes]
        return [replace(each, placed_higher=own) for each, own in zip(base, higher, strict=True)]

    def due(
        self, wait_lists: Sequence[WaitList], n_kept: Mapping[int, int], ends: Mapping[int, float]
    ) -> list[list[int]]:
        """Return, for each programme, the rows of its wait list that get an offer now.

        It is the matching again, in which each offer's holder is sure of that seat until they get
        a better one. So one pass settles a whole chain of moves. A programme keeps `n_kept` seats
        free, and makes no offer from its place in `ends` on.
        """
        rows, holds, n_seats = [], [], []
        for at, (each, wait_list) in enumerate(zip(self.programmes, wait_lists, strict=True)):
            is_live = wait_list.having(each.offers, *LIVE)
            waits = wait_list.having(each.offers, "waiting") & (
                wait_list.place < ends.get(at, math.inf)
            )
            rows.append(np.flatnonzero(is_live | waits))
            holds.append(is_live)
            n_live = each.offers.n_kept + sum(o.is_live for o in each.offers.by_applicant.values())
            seats = each.season.capacity.offers_among(
                len(is_live), each.season.today.offers.over_offer
            )
            n_seats.append(seats - n_kept.get(at, 0) - (n_live - int(is_live.sum())))
        programme = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        row = np.concatenate(rows)
        ids = [
            wait_lists[at].ids[each]
            for at, each in zip(programme.tolist(), row.tolist(), strict=True)
        ]
        preference = [
            self.programmes[at].preference(each)
            for at, each in zip(programme.tolist(), ids, strict=True)
        ]
        applications = Applications(
            pd.factorize(np.array(ids, object))[0], programme, np.array(preference)
        )
        starts = np.cumsum([0, *map(len, rows)])

        def choose(at: int, rivals: Ints) -> Ints:
            is_holder = holds[at][row[rivals]]
            capacity, queue = self.programmes[at].season.capacity, wait_lists[at].queue
            holders, others = row[rivals[is_holder]], row[rivals[~is_holder]]
            new = capacity.choose(queue, others, n_seats=n_seats[at], holders=holders)
            return np.append(rivals[is_holder], starts[at] + np.searchsorted(rows[at], new))

        placed = np.split(match(applications, choose), starts[1:-1])
        found = [
            own[is_placed & ~holds[at][own]]
            for at, (own, is_placed) in enumerate(zip(rows, placed, strict=True))
        ]
        return [
            own[np.argsort(each.place[own])].tolist()
            for own, each in zip(found, wait_lists, strict=True)
        ]

    def fill(self, due: Callable[[list[WaitList]], list[list[int]]]) -> list[WaitList]:
        """Make the offers that are `due`, and return the wait lists that are left."""
        wait_lists, is_full = self.wait_lists(), False
        while not is_full:
            is_full = self._offer(wait_lists, due(wait_lists))
            wait_lists = self.wait_lists(wait_lists)
        return wait_lists

    def _offer(self, wait_lists: Sequence[WaitList], due: Sequence[list[int]]) -> bool:
        """Make offers, and move up whoever held another. Say if all seats that they left are taken.

        The matching knows nothing of the seat of someone who is not ranked there, as by a grant.
        """
        is_full = True
        for at, (each, wait_list, rows) in enumerate(
            zip(self.programmes, wait_lists, due, strict=True)
        ):
            held = {wait_list.ids[row]: self.held_by(wait_list.ids[row]) for row in rows}
            each.season.offer(wait_list, rows, each.offers, each.run_id, self.now)
            for applicant, old in held.items():
                if old is not None:
                    self.move_up(applicant, old, at)
                    is_full &= applicant in wait_lists[old].row_of
        return is_full
