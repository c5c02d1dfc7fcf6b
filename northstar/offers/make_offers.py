"""Apply what people did, let unanswered offers expire, and offer the free seats."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import pyarrow as pa

from northstar.cohorts.events import Event
from northstar.cohorts.offer_status import CohortOffers
from northstar.offers.apply_events import EventApplier, sound_values
from northstar.offers.event_owners import DOUBT
from northstar.offers.events_table import KEY, as_events, cells
from northstar.offers.pull_season import SeasonState
from northstar.offers.set_aside import SetAside
from northstar.offers.wait_list import WaitList
from northstar.records.records import ROW, Validated
from northstar.runs import utc_now
from northstar.warehouse.sources import EVENT, policy_column

Fault = tuple[str | int | None, ...]  # the columns of `_FAULTS`
_FAULTS = pa.schema(
    dict.fromkeys(("source", "applicant_id", "column_name", "reason"), pa.string())
    | {"source_row": pa.int64()}
)


@dataclass(frozen=True)
class Offered:
    """What came of the night. Its events are in the night's `offers`."""

    wait_list: WaitList
    n_events: int
    n_offers: int
    faults: pa.Table = field(repr=False)  # valid rows of the events table that were not applied
    held: pa.Table = field(repr=False)  # rows of `held_offers`

    @classmethod
    def of(
        cls,
        wait_list: WaitList,
        offers: CohortOffers,
        n_offers: int,
        faults: list[Fault],
        held: dict[str, str],
    ) -> Self:
        n_events = sum(bool(e.source_key) and e.event != Event.REJECTED for e in offers.added)
        rejected = [dict(zip(_FAULTS.names, fault, strict=True)) for fault in faults]
        holds = [{"applicant_id": each, "step": step} for each, step in sorted(held.items())]
        return cls(
            wait_list,
            n_events,
            n_offers,
            pa.Table.from_pylist(rejected, _FAULTS),
            pa.Table.from_pylist(holds),
        )


def make_offers(
    tonight: SeasonState, run_id: str, events: Validated | None, records: Validated | None
) -> Offered:
    """Add tonight's events to the offers. `records` are those that are to be corrected."""
    offers, now = tonight.offers, utc_now()
    applier = EventApplier(tonight, run_id, now, sound_values(tonight, records))
    faults = list(_apply(applier, events)) if events else []
    if events is None and offers.taken_up:  # the table is gone, and with it anyone's answer
        applier.set_aside(None, None)

    held = applier.expire_overdue()
    wait_list, due = tonight.season.wait_list(tonight.corrected), list[int]()
    if tonight.state.is_final:
        due, waiting = _due(tonight, wait_list, applier.aside)
        tonight.season.offer(wait_list, due, offers, run_id, now)
        held |= waiting
    return Offered.of(wait_list, offers, len(due), faults, held)


def _apply(applier: EventApplier, events: Validated) -> Iterator[Fault]:
    """Apply the valid rows, and set the others aside. Yield the faults that only this can find."""
    inputs, taken_up = applier.tonight.inputs, applier.tonight.offers.taken_up
    policy, frame = inputs.policy, events.records.frame
    is_aside = (~events.is_valid | frame[DOUBT].notna()) & ~frame[KEY].isin(taken_up)
    for applicant, event in (*cells(frame[is_aside], [policy.source.id, EVENT]), *inputs.misfiled):
        applier.set_aside(applicant, event)

    doubts = events.valid.set_index(ROW)[DOUBT].dropna().to_dict()
    for row, told in as_events(policy, events.valid, applier.cohort):
        if row in doubts:
            yield "events", told.applicant_id, policy_column(policy), doubts[row], row
        elif fault := applier.take_up(told):
            yield "events", told.applicant_id, *fault, row
            if told.source_key not in taken_up:
                applier.set_aside(told.applicant_id, told.event)


def _due(
    tonight: SeasonState, wait_list: WaitList, aside: SetAside
) -> tuple[list[int], dict[str, str]]:
    """Return the rows that get an offer whatever comes of what is set aside, and who waits."""
    season, offers = tonight.season, tonight.offers
    due, held = season.due(wait_list, offers), {}
    is_due = {wait_list.ids[row] for row in due}
    may_rise = {each for each in aside.asking(Event.CORRECTED) if offers[each].status == "waiting"}
    may_return = {
        each
        for each in aside.asking(Event.REINSTATED)
        if due
        and not offers[each].why_not(Event.REINSTATED)
        and wait_list.may_precede(each, max(due, key=lambda row: wait_list.place[row]))
    }
    if due and (rivals := (may_rise - is_due) | may_return):
        due, held = season.due(wait_list, offers, n_kept=len(rivals)), dict.fromkeys(rivals, "seat")
    may_leave = aside.asking(Event.WITHDRAWN, Event.REVOKED)
    for place, row in enumerate(due):
        if wait_list.ids[row] in may_leave:  # and going on would skip them
            return due[:place], held | {wait_list.ids[row]: "offer"}
    return due, held
