"""Apply a round's events, each in the programme that it is about, and offer the free seats."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from northstar.cohorts.events import Event
from northstar.offers.apply_events import EventApplier, sound_values
from northstar.offers.event_owners import DOUBT
from northstar.offers.events_table import KEY, as_events, cells, named_cohorts
from northstar.offers.make_offers import Fault, Offered
from northstar.offers.pull_season import SeasonState
from northstar.offers.round_offers import Programme, RoundOffers
from northstar.offers.routing import Router
from northstar.offers.season_inputs import SeasonInputs
from northstar.offers.set_aside import SetAside
from northstar.offers.wait_list import WaitList
from northstar.records.records import ROW, Validated
from northstar.runs import utc_now
from northstar.warehouse.sources import EVENT, policy_column


def without_retired(tonights: Sequence[SeasonState]) -> SeasonInputs:
    """Return the round's inputs, less the events that only a retired programme has applied."""
    inputs = tonights[0].inputs
    done = tonights[0].taken_elsewhere.difference(*(each.offers.taken_up for each in tonights))
    if not done or inputs.events is None or KEY not in inputs.events.frame:
        return inputs
    is_done = inputs.events.frame[KEY].isin(done).to_numpy()
    return replace(inputs, events=inputs.events.take(~is_done))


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
    router, faults = Router(offers, appliers), defaultdict[int, list[Fault]](list)
    for at, fault in _apply(router, events) if events else ():
        faults[at].append(fault)
    if events is None and router.taken_up:  # the table is gone, and with it anyone's answer
        router.set_aside(None, None)

    wait_lists, held = settle(offers, appliers)
    return [
        Offered.of(wait_list, each.offers, _n_made(each), faults[at], held[at])
        for at, (each, wait_list) in enumerate(zip(tonights, wait_lists, strict=True))
    ]


def _n_made(tonight: SeasonState) -> int:
    return sum(each.event == Event.OFFERED for each in tonight.offers.added)


def _apply(router: Router, events: Validated) -> Iterator[tuple[int, Fault]]:
    """Apply the valid rows, and set the others aside. Yield the faults that only this finds."""
    policy, frame = router.appliers[0].tonight.inputs.policy, events.records.frame
    is_taken = frame[KEY].isin(router.taken_up)
    is_aside = (~events.is_valid | frame[DOUBT].notna()) & ~is_taken
    for applicant, event in cells(frame[is_aside], [policy.source.id, EVENT]):
        router.set_aside(applicant, event)

    places = {each.name: at for at, each in enumerate(router.offers.programmes)}
    names = dict(zip(frame[ROW], named_cohorts(policy, events.records), strict=True))
    doubts = events.valid.set_index(ROW)[DOUBT].dropna().to_dict()
    for row, told in as_events(policy, events.valid, ""):
        applicant, name = told.applicant_id, names[row]
        if row in doubts:
            yield 0, ("events", applicant, policy_column(policy), doubts[row], row)
        elif pd.notna(name) and name not in places:
            router.set_aside(applicant, told.event)
            yield 0, ("events", applicant, policy.source.cohort, "is not in the round", row)
        else:
            at, why = router.take_up(told, places.get(name))
            if why:
                yield at, ("events", applicant, *why, row)


def settle(
    offers: RoundOffers, appliers: Sequence[EventApplier]
) -> tuple[list[WaitList], list[dict[str, str]]]:
    """Let overdue offers expire, and fill the seats. Return the wait lists, and what is held."""
    held = [each.expire_overdue() for each in appliers]
    for at, each in enumerate(offers.programmes):
        for event in [e for e in each.offers.added if e.event == Event.EXPIRED]:
            if each.offers[event.applicant_id or ""].status == "expired":
                offers.give_up_lower(event.applicant_id or "", at)
    offers.tidy()
    if not all(each.tonight.state.is_final for each in appliers):
        return offers.wait_lists(), held
    aside = appliers[0].aside
    return offers.fill(lambda wait_lists: _due(offers, wait_lists, aside, held)), held


def _due(
    offers: RoundOffers, wait_lists: Sequence[WaitList], aside: SetAside, held: list[dict[str, str]]
) -> list[list[int]]:
    """Return the rows that get an offer whatever comes of what is set aside. Add to `held`."""
    n_kept, ends = dict[int, int](), dict[int, float]()
    may_leave = aside.asking(Event.WITHDRAWN, Event.REVOKED, Event.DECLINED)
    while True:
        due, is_settled = offers.due(wait_lists, n_kept, ends), True
        for at, (wait_list, rows) in enumerate(zip(wait_lists, due, strict=True)):
            ids = [wait_list.ids[row] for row in rows]
            if at not in n_kept and (rivals := _rivals(offers, at, wait_list, rows, aside)):
                n_kept[at], is_settled = len(rivals), False
                held[at] |= dict.fromkeys(rivals, "seat")
            elif leaver := next((each for each in ids if each in may_leave), None):
                ends[at], is_settled = wait_list.place[wait_list.row_of[leaver]], False
                held[at][leaver] = "offer"
        if is_settled:
            return due


def _rivals(
    offers: RoundOffers, at: int, wait_list: WaitList, due: list[int], aside: SetAside
) -> set[str]:
    """Return those whom an event that is set aside may put ahead of someone who is due."""
    if not (due and aside.asked):
        return set()
    own, higher = offers.programmes[at].offers, set(wait_list.placed_higher)
    may_rise = {
        each
        for each in aside.asking(Event.CORRECTED) - higher
        if own[each].status == "waiting" and at in offers.choices[each]
    }
    may_return = {
        each
        for each in aside.asking(Event.REINSTATED) - higher
        if not own[each].why_not(Event.REINSTATED)
    } | {  # whoever loses the place that they hold waits for their lower choices again
        each
        for each in aside.asking(Event.WITHDRAWN, Event.REVOKED) & higher
        if own[each].status in ("waiting", "moved_up")
    }
    ahead = {each for each in may_return if wait_list.may_precede(each, due[-1])}
    return (may_rise - {wait_list.ids[row] for row in due}) | ahead
