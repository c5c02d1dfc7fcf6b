"""Apply the rows of the events table to the offers, each once."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property

import numpy as np

from northstar import limits
from northstar.allocation import money
from northstar.cohorts.events import OVERRIDES, THE_JOB, CohortEvent, Event
from northstar.cohorts.terms import COST, FAILED_RULE, is_reserve
from northstar.offers.corrections import present_fields
from northstar.offers.events_table import KEY, LEEWAY
from northstar.offers.pull_season import SeasonState
from northstar.offers.set_aside import SetAside
from northstar.offers.wait_list import Corrected
from northstar.records.records import Validated
from northstar.warehouse.sources import EVENT, OCCURRED_AT


@dataclass(frozen=True)
class EventApplier:
    tonight: SeasonState
    run_id: str
    now: datetime
    sound: Corrected = field(repr=False)
    aside: SetAside = field(default_factory=SetAside)

    @property
    def cohort(self) -> str:
        return self.tonight.season.decided.run.cohort

    def set_aside(self, applicant: str | None, event: str | None) -> None:
        self.aside.add(applicant, event, is_known=self.knows(applicant or ""))

    def knows(self, applicant: str) -> bool:
        tonight = self.tonight
        known = (
            tonight.season.frozen.row_of,
            tonight.season.ineligible,
            tonight.offers.by_applicant,
        )
        return any(applicant in each for each in known)

    def take_up(self, event: CohortEvent, since: datetime | None = None) -> tuple[str, str] | None:
        """Apply an event, unless that is done already. Return the column at fault, and why.

        One that cannot happen is rejected for good: an answer with no offer must not answer an
        offer that is made later. It is tried again instead if it waits for a record, or if another
        of the applicant's events is set aside, which may be what makes it possible.
        After a move up, `since` is when the first of the offers was made that it may answer.
        """
        tonight, offers, applicant = self.tonight, self.tonight.offers, event.applicant_id or ""
        if known := offers.taken_up.get(event.source_key or ""):
            return (EVENT, known.reason or "") if known.event == Event.REJECTED else None
        if not self.knows(applicant):
            return tonight.inputs.policy.source.id, "is not that of anyone with a decision"
        if fault := self.why_wait(event, since):
            return fault
        if self.may_repeat(event):
            return self.why_repeated(event, is_named=True)

        at = event.occurred_at
        is_correction = event.event == Event.CORRECTED and tonight.state.is_final
        if at and offers[applicant].has_lapsed(min(at, self.now)):
            if not self.aside.may_have_answered([applicant]):
                self.expire(applicant)
            elif event.event == Event.ACCEPTED:
                return OCCURRED_AT, "is after the deadline, and an earlier answer may be set aside"
        event = replace(event, run_id=self.run_id, occurred_at=at or self.now)
        why = offers[applicant].why_not(event.event)
        if is_correction and not self.has_changed(applicant):
            why = "is corrected, but no value has changed; load the new record first"
        if why:
            return self.reject(event, why)
        if (
            event.event == Event.GRANTED
            and (days := tonight.season.today.offers.reply_days) is not None
        ):
            # The time to reply runs from tonight, when the offer first shows.
            event = replace(event, reply_days=days + (self.now - (at or self.now)) / timedelta(1))
        if event.event == Event.GRANTED and tonight.season.decided.run.budget is not None:
            if (cost := self.cost_of(applicant)) is None:
                return EVENT, "is granted, and waits for an amount in the applicant's record"
            event = replace(event, cost=cost)
        if is_correction:
            tonight.corrected[applicant] = (
                tonight.corrected.get(applicant, {}) | self.sound[applicant]
            )
        offers.add(event)
        return None

    def reject(self, event: CohortEvent, why: str) -> tuple[str, str]:
        if event.applicant_id in self.aside.asked:
            return EVENT, f"{why}; it waits for their other event that is set aside"
        event = replace(event, run_id=self.run_id, occurred_at=event.occurred_at or self.now)
        self.tonight.offers.add(replace(event, event=Event.REJECTED, reason=why))
        return EVENT, why

    def why_wait(self, event: CohortEvent, since: datetime | None = None) -> tuple[str, str] | None:
        """Say why an event cannot be judged tonight, if it cannot."""
        is_correction = event.event == Event.CORRECTED and self.tonight.state.is_final
        if is_correction and event.applicant_id not in self.sound:
            return EVENT, "is corrected, and waits for a valid record in the applications"
        why = event.occurred_at and self.why_untimely(event, event.occurred_at, since)
        return (OCCURRED_AT, why) if why else None

    def may_repeat(self, event: CohortEvent) -> list[CohortEvent]:
        """With no time, only its words tell an event from those whose rows have gone: these."""
        earlier = [] if event.occurred_at else self.applied.get(event.applicant_id, [])
        return [e for e in earlier if e.event == event.event and e.source_key not in self.keys]

    def why_repeated(self, event: CohortEvent, *, is_named: bool) -> tuple[str, str] | None:
        """Return no fault if the event is surely the earlier one, from which `forget` took an id.

        With no reason and no programme, it could as well be a new one about another programme.
        """
        words = [(e.actor, e.reason) for e in self.may_repeat(event)]
        if (event.actor, event.reason) in words and (is_named or event.reason):
            return None
        return OCCURRED_AT, "is missing, so this may be an earlier event with its words edited"

    @cached_property
    def keys(self) -> set[str]:
        events = self.tonight.inputs.events
        return set(events.frame[KEY]) if events else set()

    @cached_property
    def applied(self) -> dict[str | None, list[CohortEvent]]:
        """Each applicant's rows of the events table that earlier nights applied."""
        found = defaultdict(list)
        for event in self.tonight.offers.taken_up.values():
            if event.event != Event.REJECTED and event.run_id != self.run_id:
                found[event.applicant_id].append(event)
        return found

    def why_untimely(self, event: CohortEvent, at: datetime, since: datetime | None) -> str | None:
        if at > self.now + LEEWAY:
            return "is in the future, so the event waits"
        offered_at = since or self.tonight.offers[event.applicant_id or ""].offered_at
        is_answer = event.event in (Event.ACCEPTED, Event.DECLINED)
        if is_answer and offered_at and at + LEEWAY < offered_at:
            return "is before the offer was made"
        overruled = (
            e.occurred_at
            for e in self.applied.get(event.applicant_id, [])
            if e.event in (*OVERRIDES, Event.REINSTATED) and e.occurred_at
        )
        if event.event != Event.CORRECTED and any(at + LEEWAY < each for each in overruled):
            return "is before an override that has been applied"
        return None

    def is_to_correct(self, applicant: str) -> bool:
        """Say whether the applicant has a record here that has changed, or is not valid."""
        if applicant in self.sound:
            return self.has_changed(applicant)
        inputs = self.tonight.inputs
        return bool((inputs.records.frame[inputs.policy.source.id] == applicant).any())

    def has_changed(self, applicant: str) -> bool:
        """Say whether a valid record that is to be corrected differs from what counts."""
        return not self.sound.get(applicant, {}).items() <= self.counted(applicant).items()

    def counted(self, applicant: str) -> dict[str, float]:
        season, told = self.tonight.season, dict[str, float]()
        if (row := season.frozen.row_of.get(applicant)) is not None:
            told = dict(zip(season.frozen.fields, season.frozen.as_told[row].tolist(), strict=True))
        elif applicant in season.ineligible:
            told = {FAILED_RULE: season.ineligible[applicant]}
        return told | self.tonight.corrected.get(applicant, {})

    def cost_of(self, applicant: str) -> Decimal | None:
        """Return what an applicant asks for. For one who was never ranked, their record says."""
        if (counted := self.counted(applicant).get(COST)) is not None:
            asked = np.array([counted])
        else:
            frame, id_column = (
                self.tonight.inputs.records.frame,
                self.tonight.inputs.policy.source.id,
            )
            asked = (
                frame[COST][frame[id_column] == applicant].unique()
                if COST in frame
                else np.empty(0)
            )
        if len(asked) != 1 or not 0 <= asked[0] <= limits.MAX_COST or money.is_too_fine(asked)[0]:
            return None
        return money.as_amount(money.units_of(asked)[0])

    def expire_overdue(self) -> dict[str, str]:
        """Let the overdue offers expire. Return those that are held, for `held_offers`."""
        offers = self.tonight.offers.by_applicant
        overdue = [each for each, offer in offers.items() if offer.has_lapsed(self.now)]
        held = dict.fromkeys(self.aside.may_have_answered(overdue), "expiry")
        for applicant in overdue:
            if applicant not in held:
                self.expire(applicant)
        return held

    def expire(self, applicant: str) -> None:
        self.tonight.offers.add(
            CohortEvent(
                cohort=self.cohort,
                event=Event.EXPIRED,
                run_id=self.run_id,
                applicant_id=applicant,
                occurred_at=self.tonight.offers[applicant].expires_at,
                actor=THE_JOB,
            )
        )


def sound_values(tonight: SeasonState, records: Validated | None) -> Corrected:
    """Return the present fields of those records to be corrected that are valid.

    Of one that is ineligible, the rest has not been validated, so only the failed rule counts and,
    if they once were eligible, their reserves: they may still hold a seat.
    """
    if records is None or records.failure:
        return {}
    policy, frozen, rows = (
        tonight.inputs.policy,
        tonight.season.frozen,
        np.flatnonzero(records.is_valid),
    )
    values = present_fields(policy, frozen, records.records.frame, rows)
    sound = {}
    for applicant, row in zip(records.valid[policy.source.id], values.tolist(), strict=True):
        fields = dict(zip(frozen.fields, row, strict=True))
        if fields.get(FAILED_RULE):
            known = fields if applicant in frozen.row_of else tonight.corrected.get(applicant, {})
            names = [FAILED_RULE, *filter(is_reserve, known)]
            fields = {name: fields[name] for name in names}
        sound[applicant] = fields
    return sound
