"""Find the programmes of a round that an event is about, and apply it there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from functools import cached_property

from northstar.cohorts.events import CohortEvent, Event
from northstar.cohorts.offer_status import Offer
from northstar.offers.apply_events import EventApplier
from northstar.offers.events_table import LEEWAY
from northstar.offers.round_offers import RoundOffers
from northstar.warehouse.sources import EVENT

Why = tuple[str, str]  # the column at fault, and what is wrong with it
_GRANT_WAITS = "is granted, and waits while the applicant holds a higher choice"
_STILL_ACCEPTED = (
    "is declined, but the applicant has moved up to a higher choice, where they count as having "
    "accepted; if they give that up too, record it"
)


@dataclass(frozen=True, repr=False)
class Router:
    """Programmes go by their places in `offers.programmes`, and each has its applier."""

    offers: RoundOffers
    appliers: Sequence[EventApplier]

    @cached_property
    def taken_up(self) -> dict[str, int]:
        """A programme in whose ledger each row of the events table was when the night began."""
        programmes = enumerate(self.offers.programmes)
        return {key: at for at, each in programmes for key in each.offers.taken_up}

    def set_aside(self, applicant: str | None, event: str | None) -> None:
        self.appliers[0].aside.add(applicant, event, is_known=applicant in self.offers.choices)

    def take_up(self, told: CohortEvent, named: int | None) -> tuple[int, Why | None]:
        """Apply an event or set it aside. Return the programme that it went to, and any fault."""
        if (at := self.taken_up.get(told.source_key or "")) is not None:
            if told.event == Event.WITHDRAWN and named is None:
                self._keep_out(told)
            return at, self._in(at, told)
        at, why = self._apply(told, named)
        is_rejected = told.source_key in self.offers.programmes[at].offers.taken_up
        # Such a grant is no answer, and would hold off the very expiry that it waits for.
        if why and not is_rejected and why[1] != _GRANT_WAITS:
            self.set_aside(told.applicant_id, told.event)
        return at, why

    def _apply(self, told: CohortEvent, named: int | None) -> tuple[int, Why | None]:
        applicant, offers = told.applicant_id or "", self.offers
        theirs = [
            at for at in offers.choices.get(applicant, ()) if self.appliers[at].knows(applicant)
        ]
        if not theirs or (named is not None and named not in theirs):
            return named or 0, self._in(named or 0, told)  # which knows nobody of that id
        if named is None:
            # It may have been applied in another programme than the one it would go to tonight.
            for at in theirs:
                if self.appliers[at].may_repeat(told):
                    return at, self.appliers[at].why_repeated(told, is_named=False)
        held = offers.held_by(applicant)
        if not (targets := self._targets(told, named, theirs, held)):
            column = self.appliers[0].tonight.inputs.policy.source.cohort or ""
            why = "with no live offer" if held is None else "as it may not mean the offer they hold"
            return theirs[0], (column, f"is missing, and {why}, {told.event} needs one")
        # It is applied in all of them or in none, so one in which it has to wait goes first.
        at, *others = sorted(targets, key=lambda at: not self.appliers[at].why_wait(told))
        if told.event == Event.GRANTED and held is not None and at in offers.below(applicant, held):
            return at, (EVENT, _GRANT_WAITS)
        has_left = self._offer(at, told).status == "moved_up" and held is not None
        if told.event == Event.DECLINED and has_left and self._has_accepted(told, theirs):
            return at, self.appliers[at].reject(self._of(at, told), _STILL_ACCEPTED)
        since = self._first_offered(told, theirs) if at == held else None
        if fault := self.appliers[at].take_up(self._of(at, told), since):
            return at, fault
        for other in others:
            self._in(other, told)
        status = self._offer(at, told).status
        if told.event == Event.DECLINED and status == "declined":
            offers.give_up_lower(applicant, at)
        if told.event == Event.GRANTED and status == "offered" and held is not None and held != at:
            offers.move_up(applicant, held, at)
        return at, None

    def _targets(
        self, told: CohortEvent, named: int | None, theirs: list[int], held: int | None
    ) -> list[int]:
        """Return the programmes that an event is for; if it cannot happen, one to reject it.

        There is none if the event has to name one.
        """
        applicant, event = told.applicant_id or "", told.event
        if event == Event.CORRECTED:  # one record serves all of a person's applications
            due = [at for at in theirs if self.appliers[at].is_to_correct(applicant)]
            return due or [theirs[0] if named is None else named]
        if named is not None:
            is_carried = event == Event.ACCEPTED and self._offer(named, told).status == "moved_up"
            return [held if is_carried and held is not None else named]
        possible = [at for at in theirs if not self._offer(at, told).why_not(event)]
        if event == Event.WITHDRAWN:
            return possible or theirs[:1]
        if event == Event.REINSTATED:  # back into the round, but not below an offer
            lower = [] if held is None else self.offers.below(applicant, held)
            return [at for at in possible if at not in lower] or theirs[:1]
        made = sorted((when, at) for at in theirs if (when := self._offer(at, told).offered_at))
        if held is None and event in (Event.ACCEPTED, Event.DECLINED):
            return [made[-1][1] if made else theirs[0]]
        if held is None:
            return theirs if len(theirs) == 1 else []
        if event == Event.REVOKED and len(theirs) > 1 and told.occurred_at:
            is_before_any = made and told.occurred_at + LEEWAY < made[0][0]
            if is_before_any:  # so it was about a wait list, and must end no later offer
                return []
        if event in (Event.DECLINED, Event.REVOKED):
            return self._held_then(told, held, [each for each in made if each[1] != held])
        return [held]

    def _held_then(
        self, told: CohortEvent, held: int, former: list[tuple[datetime, int]]
    ) -> list[int]:
        """Return the programme whose offer an event ends, so that old news ends no better one."""
        at, since = told.occurred_at, self._offer(held, told).offered_at
        if not former or since is None or (at and at >= since):
            return [held]
        if at:
            latest = at + timedelta(days=1) if at.time() == time.min else at  # of a bare date
            if latest < since:
                return [max((each for each in former if each[0] <= latest), default=former[0])[1]]
        was_answered = self._offer(former[-1][1], told).status not in ("moved_up", "expired")
        return [held] if was_answered else []

    def _first_offered(self, told: CohortEvent, theirs: list[int]) -> datetime | None:
        """Return since when an acceptance can have been given, if that is before a move."""
        own = (self._offer(at, told) for at in theirs if told.event == Event.ACCEPTED)
        left = (each.offered_at for each in own if each.status == "moved_up")
        return min(filter(None, left), default=None)

    def _has_accepted(self, told: CohortEvent, theirs: list[int]) -> bool:
        return any(self._offer(at, told).status == "accepted" for at in theirs)

    def _keep_out(self, told: CohortEvent) -> None:
        """Let a withdrawal from the round reach the applications that were decided only later."""
        applicant, programmes = told.applicant_id or "", self.offers.programmes
        theirs = self.offers.choices.get(applicant, [])
        known = [at for at in theirs if applicant in programmes[at].offers.by_applicant]
        if known and all(self._offer(at, told).status == "withdrawn" for at in known):
            for at in theirs:
                if at not in known and self.appliers[at].knows(applicant):
                    self.offers.note(at, applicant, Event.WITHDRAWN, "They have left the round.")

    def _offer(self, at: int, told: CohortEvent) -> Offer:
        return self.offers.programmes[at].offers[told.applicant_id or ""]

    def _of(self, at: int, told: CohortEvent) -> CohortEvent:
        return replace(told, cohort=self.appliers[at].cohort)

    def _in(self, at: int, told: CohortEvent) -> Why | None:
        return self.appliers[at].take_up(self._of(at, told))
