"""A round's season in memory, and the same as a person would keep it by hand."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count
from types import SimpleNamespace

import numpy as np
import pyarrow as pa

from northstar.allocation.capacity import Capacity
from northstar.allocation.matching import Applications, match
from northstar.allocation.reserves import Reserve
from northstar.cohorts.events import CohortEvent, Event
from northstar.cohorts.offer_status import CohortOffers
from northstar.cohorts.ranked import Applicants, RankedCohort
from northstar.cohorts.terms import Terms, as_reserve
from northstar.offers.apply_events import EventApplier
from northstar.offers.events_table import KEY
from northstar.offers.round_events import settle
from northstar.offers.round_offers import Programme, RoundOffers
from northstar.offers.routing import Router
from northstar.offers.season import Season
from northstar.offers.set_aside import SetAside
from northstar.offers.wait_list import WaitList

START = datetime(2027, 3, 1, 2)


class Paper:
    """Programmes are numbered from 0. Each has a ranking, best first, and perhaps a reserve."""

    def __init__(self, real, choices, rankings, seats, members=(), reserved=None, rule="minimum"):
        self.real, self.choices, self.rankings, self.seats = real, choices, rankings, seats
        self.members, self.reserved, self.rule = set(members), reserved or [0] * len(seats), rule
        self.seasons = [self.season(at) for at in range(len(seats))]
        self.ledgers, self.rows, self.keys = [[] for _ in seats], [], count()
        self.now = START
        self.night(days=0)

    def season(self, at):
        ids, reserves, terms = self.rankings[at], (), {}
        if self.reserved[at]:
            reserves = (Reserve("rural", seats=self.reserved[at]),)
            terms = {as_reserve("rural"): np.array([each in self.members for each in ids], float)}
        capacity = Capacity(seats=self.seats[at], reserves=reserves, reserve_rule=self.rule)
        marks = np.repeat(99.0 - np.arange(len(ids)), 2).reshape(-1, 2)
        people = Applicants(
            pa.array(ids, pa.string()), np.arange(len(ids)), marks, terms=Terms(terms)
        )
        run = replace(self.real.decided.run, cohort=f"{at}")
        season = Season(self.real.today, replace(self.real.decided, run=run))
        vars(season).update(
            frozen=WaitList(RankedCohort.decide(people, self.real.frozen.ranked.model, capacity)),
            capacity=capacity,
            ineligible={each: 1 for each in self.applying(at) if each not in ids},
            preferences={each: self.choices[each].index(at) + 1 for each in self.applying(at)},
        )
        return season

    def applying(self, at):
        return [each for each, own in self.choices.items() if at in own]

    def revise(self):
        """Take up changes to the choices, rankings or seats."""
        self.seasons = [self.season(at) for at in range(len(self.seats))]

    def decisions(self):
        """Return each person's programme, as a run decides it."""
        rows = [(each, at) for at, ids in enumerate(self.rankings) for each in ids]
        starts = np.cumsum([0, *map(len, self.rankings)])
        applications = Applications(
            np.array([list(self.choices).index(each) for each, _ in rows], int),
            np.array([at for _, at in rows], int),
            np.array([self.choices[each].index(at) for each, at in rows], float),
        )

        def choose(at, rivals):
            season = self.seasons[at]
            own = rivals - starts[at]
            return starts[at] + season.capacity.choose(
                season.frozen.order, own, n_seats=self.seats[at]
            )

        return dict(rows[each] for each in np.flatnonzero(match(applications, choose)))

    def tell(self, applicant, event, named=None, *, hours=1, reason=None):
        """Add a row, `hours` after the last night; None is no time."""
        at = None if hours is None else self.now + timedelta(hours=hours)
        told = CohortEvent(cohort="", event=Event(event), applicant_id=applicant, occurred_at=at)
        self.rows.append((replace(told, reason=reason, source_key=f"{next(self.keys)}"), named))

    def night(self, days=1, aside=()):
        """Return the faults. `aside` has the ids and events of rows that are not valid."""
        self.now += timedelta(days=days)
        table = SimpleNamespace(frame={KEY: [told.source_key for told, _ in self.rows]})
        inputs = SimpleNamespace(policy=self.real.today, events=table)
        run_id, shared, programmes, appliers = f"{self.now}", SetAside(), [], []
        for season, ledger in zip(self.seasons, self.ledgers, strict=True):
            programmes.append(Programme(season, offers := CohortOffers(ledger), {}, run_id))
            state = SimpleNamespace(is_final=True)
            tonight = SimpleNamespace(season=season, offers=offers, inputs=inputs, state=state)
            appliers.append(EventApplier(tonight, run_id, self.now, {}, shared))
        self.offers = RoundOffers(programmes, self.now)
        router = Router(self.offers, appliers)
        for applicant, event in aside:
            router.set_aside(applicant, event)
        faults = [router.take_up(*row)[1] for row in self.rows]
        self.wait_lists, self.held = settle(self.offers, appliers)
        for each, ledger in zip(programmes, self.ledgers, strict=True):
            ledger += each.offers.added
        return [" ".join(each) for each in faults if each]

    def statuses(self, applicant):
        return [
            self.offers.programmes[at].offers[applicant].status for at in self.choices[applicant]
        ]

    def having(self, *statuses):
        found = [
            (applicant, at)
            for at, each in enumerate(self.offers.programmes)
            for applicant, offer in each.offers.by_applicant.items()
            if offer.status in statuses
        ]
        assert len(dict(found)) == len(found), "someone holds two offers"
        return dict(found)

    def places(self):
        return self.having("offered", "accepted")

    def waiting(self, at):
        wait_list = self.wait_lists[at]
        rows = np.flatnonzero(wait_list.having(self.offers.programmes[at].offers, "waiting"))
        return [wait_list.ids[row] for row in rows]


class ByHand:
    """Who holds what, and what each still wants. It knows no reserves."""

    def __init__(self, paper):
        self.rankings, self.seats = paper.rankings, paper.seats
        self.wants = {each: list(own) for each, own in paper.choices.items()}
        self.places = paper.decisions()

    def hear(self, applicant, event, named):
        own, held = self.wants[applicant], self.places.get(applicant)
        if event == "declined":
            del own[own.index(held) :]
        elif event == "withdrawn":
            own[:] = [at for at in own if named not in (None, at)]
        if held not in own:
            self.places.pop(applicant, None)

    def first_waiting(self, at):
        for each in self.rankings[at]:
            own = self.wants[each]
            if at in own[: own.index(self.places[each]) if each in self.places else None]:
                return each
        return None

    def fill(self):
        """Give a free seat to the first who waits; and let those swap who are first in a ring."""
        while True:
            first = {at: self.first_waiting(at) for at in range(len(self.seats))}
            first = {at: each for at, each in first.items() if each}
            free = [at for at in first if [*self.places.values()].count(at) < self.seats[at]]
            moves = free[:1]
            for start in () if free else first:
                ring = [start]
                while (at := self.places.get(first[ring[-1]])) in first and at not in ring:
                    ring.append(at)
                moves = ring if at == start else moves
            if not moves:
                return
            self.places |= {first[at]: at for at in moves}
