"""Apply what people did, let unanswered offers expire, and offer the free seats."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa

from northstar.cohorts.events import THE_JOB, CohortEvent, Event
from northstar.cohorts.waitlist import Lineup
from northstar.job.pull_season import Night
from northstar.records.applicants import values_of
from northstar.records.events import as_events
from northstar.records.records import Validated
from northstar.runs import utc_now
from northstar.warehouse.seasons import Corrected
from northstar.warehouse.sources import EVENT

_FAULTS = pa.schema(
    dict.fromkeys(("source", "applicant_id", "column_name", "reason"), pa.string())
    | {"source_row": pa.int64()}
)


@dataclass(frozen=True)
class Offered:
    """What came of the night. Its events are in the night's book."""

    lineup: Lineup
    n_events: int
    n_offers: int
    faults: pa.Table = field(repr=False)  # valid rows of the events table that were not applied


def make_offers(
    night: Night, run_id: str, events: Validated | None, records: Validated | None
) -> Offered:
    """Add tonight's events to the book. `records` are those that are to be corrected."""
    clerk, book = _Clerk(night, run_id, utc_now(), _sound_values(night, records)), night.book
    faults, n_events = [], 0
    rows = as_events(night.inputs.policy, events.valid, clerk.cohort) if events else ()
    for row, event in rows:
        is_new = event.source_key not in book.taken_up
        if fault := clerk.take_up(event):
            faults.append(("events", event.applicant_id, *fault, row))
        n_events += is_new and not fault
    for applicant in [each for each, offer in book.offers.items() if offer.has_lapsed(clerk.now)]:
        clerk.expire(applicant)

    lineup = night.season.lineup(night.corrected)
    is_final = night.state.is_final
    n_offers = night.season.offer(lineup, book, run_id, clerk.now) if is_final else 0
    rejected = [dict(zip(_FAULTS.names, fault, strict=True)) for fault in faults]
    return Offered(lineup, n_events, n_offers, pa.Table.from_pylist(rejected, _FAULTS))


@dataclass(frozen=True)
class _Clerk:
    night: Night
    run_id: str
    now: datetime
    sound: Corrected = field(repr=False)

    @property
    def cohort(self) -> str:
        return self.night.season.decided.run.cohort

    def take_up(self, event: CohortEvent) -> tuple[str, str] | None:
        """Apply an event, unless that is done already. Return the column at fault, and why.

        One that cannot happen is rejected for good: an answer with no offer must not answer an
        offer that is made later. One that waits for a record is tried again.
        """
        night, book, applicant = self.night, self.night.book, event.applicant_id or ""
        if known := book.taken_up.get(event.source_key or ""):
            return (EVENT, known.reason or "") if known.event == Event.REJECTED else None
        if applicant not in night.season.frozen.row_of and applicant not in book.offers:
            return night.inputs.policy.source.id, "is not that of anyone with a decision"
        is_correction = event.event == Event.CORRECTED and night.state.is_final
        if is_correction and applicant not in self.sound:
            return EVENT, "is corrected, and waits for a valid record in the applications"

        at = event.occurred_at
        if at and book[applicant].has_lapsed(min(at, self.now)):
            self.expire(applicant)
        event = replace(event, run_id=self.run_id, occurred_at=at or self.now)
        if why := book[applicant].why_not(event.event):
            book.add(replace(event, event=Event.REJECTED, reason=why))
            return EVENT, why
        if (
            event.event == Event.GRANTED
            and (days := night.season.today.offers.reply_days) is not None
        ):
            # The time to reply runs from tonight, when the offer first shows.
            event = replace(event, reply_days=days + (self.now - (at or self.now)) / timedelta(1))
        if is_correction:
            night.corrected[applicant] = self.sound[applicant]
        book.add(event)
        return None

    def expire(self, applicant: str) -> None:
        self.night.book.add(
            CohortEvent(
                cohort=self.cohort,
                event=Event.EXPIRED,
                run_id=self.run_id,
                applicant_id=applicant,
                occurred_at=self.night.book[applicant].expires_at,
                actor=THE_JOB,
            )
        )


def _sound_values(night: Night, records: Validated | None) -> Corrected:
    """Return the present values of those records to be corrected that are valid."""
    if records is None or records.failure:
        return {}
    policy, model = night.inputs.policy, night.season.frozen.model
    values = model.scale.impute(
        values_of(policy, records.records.frame, np.flatnonzero(records.is_valid))
    )
    rows = zip(records.valid[policy.source.id], values.tolist(), strict=True)
    return {applicant: dict(zip(model.features, row, strict=True)) for applicant, row in rows}
