"""One applicant's offer, as a function of their events and of nothing else."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Literal, Self, get_args

from northstar.allocation import money
from northstar.cohorts.events import OVERRIDES, CohortEvent, Event
from northstar.errors import NorthstarError

Status = Literal[
    "offered", "accepted", "waiting", "declined", "expired", "withdrawn", "revoked", "moved_up"
]
_ALL: tuple[Status, ...] = get_args(Status)
STATUSES = _ALL[:-1]  # those of a cohort that is no programme
# In a round, how `current_offers` shows someone who does not wait, as they hold a higher choice.
ELSEWHERE = "placed_elsewhere"
LIVE: tuple[Status, ...] = ("offered", "accepted")

# The statuses in which an event can come, and the one it leads to. Any other changes nothing.
STEPS: dict[Event, tuple[tuple[Status, ...], Status]] = {
    Event.OFFERED: (("waiting",), "offered"),
    Event.EXPIRED: (("offered",), "expired"),
    Event.VOIDED: (("offered",), "waiting"),
    Event.ACCEPTED: (("offered",), "accepted"),
    Event.DECLINED: ((*LIVE, "moved_up"), "declined"),
    Event.WITHDRAWN: (tuple(each for each in _ALL if each != "withdrawn"), "withdrawn"),
    Event.GRANTED: (tuple(each for each in _ALL if each not in LIVE), "offered"),
    Event.REVOKED: ((*LIVE, "waiting"), "revoked"),
    Event.REINSTATED: (("declined", "expired", "withdrawn", "revoked", "moved_up"), "waiting"),
    Event.MOVED_UP: (LIVE, "moved_up"),
}
_BECAUSE: dict[Status, str] = {
    "waiting": "has no offer",
    "offered": "has an offer already",
    "accepted": "has accepted already",
    "declined": "has declined",
    "expired": "let the offer expire",
    "withdrawn": "has withdrawn",
    "revoked": "had their place revoked",
    "moved_up": "has moved up to a higher choice",
}


def status_in_words(status: str, *, is_round: bool) -> str:
    """Name a status in a table. In a round, giving up an offer withdraws the lower choices too."""
    return "given up" if is_round and status == "withdrawn" else status.replace("_", " ")


@dataclass(frozen=True)
class Offer:
    """Where one applicant stands. With no events, they are waiting."""

    status: Status = "waiting"
    offered_at: datetime | None = None
    expires_at: datetime | None = None
    is_override: bool = False  # a person gave or took the place
    cost: Decimal | None = None  # what it was made for, under a budget

    @property
    def is_live(self) -> bool:
        return self.status in LIVE

    def has_lapsed(self, moment: datetime) -> bool:
        return self.status == "offered" and self.expires_at is not None and self.expires_at < moment

    def why_not(self, event: Event) -> str | None:
        """Say why an event cannot happen now, if it cannot."""
        if event == Event.REINSTATED and self.status == "waiting":
            return f"is {event}, but the applicant is waiting already"
        if event in STEPS and self.status not in STEPS[event][0]:
            return f"is {event}, but the applicant {_BECAUSE[self.status]}"
        return None

    def after(self, event: CohortEvent) -> Self:
        """Return the offer that an event leads to. Raise if it cannot happen."""
        kind, at = event.event, event.occurred_at
        if why := self.why_not(kind):
            raise NorthstarError(f"Event {event.event_number} {why}.")
        if kind == Event.VOIDED:
            return type(self)()
        if kind == Event.REINSTATED:
            return type(self)(offered_at=self.offered_at)
        if kind in (Event.OFFERED, Event.GRANTED):
            days = event.reply_days
            expires_at = None if at is None or days is None else at + timedelta(days=days)
            return type(self)("offered", at, expires_at, kind == Event.GRANTED, event.cost)
        if kind in STEPS:
            is_override = self.is_override or kind in OVERRIDES
            return replace(self, status=STEPS[kind][1], is_override=is_override)
        return self


WAITING = Offer()


class CohortOffers:
    """The offers of one cohort, and the events that have been added since it was read."""

    def __init__(self, events: Iterable[CohortEvent] = ()) -> None:
        self.by_applicant: dict[str, Offer] = {}
        self.n_kept = 0  # seats that erased people still hold
        self.money_kept = Decimal(0)  # and what their offers were made for
        self.taken_up: dict[str, CohortEvent] = {}  # rows of the events table, by their key
        self.added: list[CohortEvent] = []
        for event in events:
            self._enter(event)

    def __getitem__(self, applicant: str) -> Offer:
        return self.by_applicant.get(applicant, WAITING)

    def add(self, event: CohortEvent) -> None:
        self._enter(event)
        self.added.append(event)

    def _enter(self, event: CohortEvent) -> None:
        if event.event == Event.SEAT_KEPT:
            self.n_kept += 1
            self.money_kept = money.total([self.money_kept, event.cost or Decimal(0)])
        if event.source_key:
            self.taken_up[event.source_key] = event
        if event.applicant_id is not None and event.event in STEPS:
            self.by_applicant[event.applicant_id] = self[event.applicant_id].after(event)
