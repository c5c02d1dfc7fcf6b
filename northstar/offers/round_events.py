"""Apply a round's events, each in the programme that it is about, and offer the free seats."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from northstar.cohorts.events import CohortEvent, Event
from northstar.offers.apply_events import EventApplier, sound_values
from northstar.offers.event_owners import DOUBT
from northstar.offers.events_table import KEY, as_events, cells, named_cohorts
from northstar.offers.make_offers import Fault, Offered
from northstar.offers.pull_season import SeasonState
from northstar.offers.round_offers import Programme, RoundOffers
from northstar.offers.set_aside import SetAside
from northstar.offers.wait_list import WaitList
from northstar.records.records import ROW, Validated
from northstar.runs import utc_now
from northstar.warehouse.sources import EVENT, policy_column


def make_round_offers(
    tonights: Sequence[SeasonState],
    run_ids: Sequence[str],
    events: Validated | None,
    records: Sequence[Validated | None],
) -> list[Offered]:
    """Add tonight's events to each programme's offers. `records` are those to be corrected."""
    now, aside = utc_now(), SetAside()
    given = list(zip(tonights, run_ids, records, strict=True))
    offers = RoundOffers(
        [Programme(t.season, t.offers, t.corrected, run) for t, run, _ in given], now
    )
    appliers = [EventApplier(t, run, now, sound_values(t, own), aside) for t, run, own in given]
    router, faults = _Router(offers, appliers, aside), defaultdict[int, list[Fault]](list)
    for at, fault in router.apply(events) if events else ():
        faults[at].append(fault)
    if events is None and router.taken_up:  # the table is gone, and with it anyone's answer
        aside.add(None, None, is_known=False)

    held = [each.expire_overdue() for each in appliers]
    for at, each in enumerate(offers.programmes):
        for event in [e for e in each.offers.added if e.event == Event.EXPIRED]:
            if each.offers[event.applicant_id or ""].status == "expired":
                offers.give_up_lower(event.applicant_id or "", at)
    offers.tidy()
    wait_lists, due = offers.wait_lists(), [list[int]() for _ in tonights]
    if all(each.state.is_final for each in tonights):
        due = _due(offers, wait_lists, aside, held)
        offers.offer(wait_lists, due)
        wait_lists = offers.wait_lists(wait_lists)
    return [
        Offered.of(wait_lists[at], each.offers, len(due[at]), faults[at], held[at])
        for at, each in enumerate(tonights)
    ]


@dataclass(frozen=True)
class _Router:
    offers: RoundOffers
    appliers: Sequence[EventApplier]
    aside: SetAside

    @cached_property
    def taken_up(self) -> dict[str, int]:
        """The programme in whose ledger each row of the events table is."""
        programmes = enumerate(self.offers.programmes)
        return {key: at for at, each in programmes for key in each.offers.taken_up}

    def apply(self, events: Validated) -> Iterator[tuple[int, Fault]]:
        """Apply the valid rows, and set the others aside. Yield the faults that only this finds."""
        policy, frame = self.appliers[0].tonight.inputs.policy, events.records.frame
        is_aside = (~events.is_valid | frame[DOUBT].notna()) & ~frame[KEY].isin(self.taken_up)
        for applicant, event in cells(frame[is_aside], [policy.source.id, EVENT]):
            self.aside.add(applicant, event, is_known=applicant in self.offers.choices)

        places = {each.name: at for at, each in enumerate(self.offers.programmes)}
        named = dict(
            zip(frame[ROW], named_cohorts(policy, events.records).map(places.get), strict=True)
        )
        doubts = events.valid.set_index(ROW)[DOUBT].dropna().to_dict()
        for row, told in as_events(policy, events.valid, ""):
            applicant = told.applicant_id or ""
            if row in doubts:
                yield 0, ("events", applicant, policy_column(policy), doubts[row], row)
                continue
            at, fault = self._take_up(told, None if pd.isna(named[row]) else int(named[row]))
            if fault:
                yield at, ("events", applicant, *fault, row)
                if told.source_key not in self.offers.programmes[at].offers.taken_up:
                    self.aside.add(applicant, told.event, is_known=applicant in self.offers.choices)

    def _take_up(self, told: CohortEvent, named: int | None) -> tuple[int, tuple[str, str] | None]:
        """Apply one event. Return the programme that it went to, and any fault."""
        applicant, offers = told.applicant_id or "", self.offers
        if (at := self.taken_up.get(told.source_key or "")) is not None:
            return at, self._in(at, told)
        theirs, held = offers.choices.get(applicant, []), offers.held_by(applicant)
        if not theirs or (named is not None and named not in theirs):
            at = 0 if named is None else named
            return at, self._in(at, told)  # which says that it knows nobody of that id
        targets = self._targets(told, named, theirs, held)
        if not targets:
            column = self.appliers[0].tonight.inputs.policy.source.cohort or ""
            return theirs[0], (
                column,
                f"is missing, and with no live offer, {told.event} needs one",
            )
        at = targets[0]
        if told.event == Event.GRANTED and held is not None and at in offers.below(applicant, held):
            return at, (EVENT, "is granted, and waits while the applicant holds a higher choice")
        if fault := self._in(at, told):
            return at, fault
        for other in targets[1:]:
            self._in(other, told)
        status = offers.programmes[at].offers[applicant].status
        if told.event == Event.DECLINED and status == "declined":
            offers.give_up_lower(applicant, at)
        if told.event == Event.GRANTED and status == "offered" and held not in (None, at):
            assert held is not None
            offers.move_up(applicant, held, at)
        return at, None

    def _targets(
        self, told: CohortEvent, named: int | None, theirs: list[int], held: int | None
    ) -> list[int]:
        """Return the programmes that an event is for; if it cannot happen, one to reject it."""
        applicant, programmes = told.applicant_id or "", self.offers.programmes
        if named is not None:
            has_moved = (
                programmes[named].offers[applicant].status == "moved_up" and held is not None
            )
            is_carried = has_moved and told.event == Event.ACCEPTED
            if told.event != Event.CORRECTED:
                return [held] if is_carried and held is not None else [named]
        if told.event == Event.WITHDRAWN:
            return [
                at for at in theirs if not programmes[at].offers[applicant].why_not(told.event)
            ] or theirs[:1]
        if told.event == Event.CORRECTED:  # one record serves all of a person's applications
            changed = [at for at in theirs if self.appliers[at].has_changed(applicant)]
            return changed or [theirs[0] if named is None else named]
        if held is not None and told.event != Event.REINSTATED:
            return [held]
        if told.event in (Event.ACCEPTED, Event.DECLINED):
            had_offer = [at for at in theirs if programmes[at].offers[applicant].offered_at]
            return (had_offer or theirs)[:1]
        possible = [at for at in theirs if not programmes[at].offers[applicant].why_not(told.event)]
        if told.event == Event.REINSTATED:  # back into the round, but not below an offer
            return [
                at
                for at in possible
                if held is None or at not in self.offers.below(applicant, held)
            ] or theirs[:1]
        return theirs if len(theirs) == 1 else []

    def _in(self, at: int, told: CohortEvent) -> tuple[str, str] | None:
        return self.appliers[at].take_up(replace(told, cohort=self.appliers[at].cohort))


def _due(
    offers: RoundOffers, wait_lists: Sequence[WaitList], aside: SetAside, held: list[dict[str, str]]
) -> list[list[int]]:
    """Return the rows that get an offer whatever comes of what is set aside. Add to `held`."""
    n_kept, ends = dict[int, int](), dict[int, float]()
    may_rise = aside.asking(Event.CORRECTED, Event.REINSTATED)
    may_leave = aside.asking(Event.WITHDRAWN, Event.REVOKED, Event.DECLINED)
    while True:
        due, is_settled = offers.due(wait_lists, n_kept, ends), True
        for at, (wait_list, rows) in enumerate(zip(wait_lists, due, strict=True)):
            own, ids = offers.programmes[at], [wait_list.ids[row] for row in rows]
            rivals = {
                each
                for each in may_rise
                if at in offers.choices.get(each, ()) and not own.offers[each].is_live
            }
            if rows and at not in n_kept and (rivals := rivals - {*ids, *wait_list.placed_higher}):
                n_kept[at], is_settled = len(rivals), False
                held[at] |= dict.fromkeys(rivals, "seat")
            elif leaver := next((each for each in ids if each in may_leave), None):
                ends[at], is_settled = wait_list.place[wait_list.row_of[leaver]], False
                held[at][leaver] = "offer"
        if is_settled:
            return due
