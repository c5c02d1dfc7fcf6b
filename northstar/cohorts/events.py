"""What can happen to a cohort or an applicant. The table `cohort_events` is the ledger of it."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum


class Event(StrEnum):
    DECIDED = "decided"  # a ranking of an open cohort was made to stand
    EXTENDED = "extended"  # a run that adds late applicants to a final cohort was made to stand
    EXPORTED = "exported"
    FINALIZED = "finalized"
    REOPENED = "reopened"
    RETIRED = "retired"
    RESTORED = "restored"
    ERASED = "erased"
    AUDITED = "audited"  # a run's rows about the season were made to stand

    # To one applicant, by the job:
    OFFERED = "offered"
    EXPIRED = "expired"
    MOVED_UP = "moved_up"  # in a round, an offer gave way to one of a higher choice
    REJECTED = "rejected"  # a row of the events table could not happen, and never will
    # By people, through the events table:
    ACCEPTED = "accepted"
    DECLINED = "declined"
    WITHDRAWN = "withdrawn"
    GRANTED = "granted"
    REVOKED = "revoked"
    CORRECTED = "corrected"
    REINSTATED = "reinstated"  # back on the wait list, at their rank
    # By commands:
    VOIDED = "voided"  # an offer that was never sent out
    SEAT_KEPT = "seat_kept"  # someone was erased who had a live offer


OF_COHORTS = tuple(Event)[: tuple(Event).index(Event.OFFERED)]
OVERRIDES = (Event.GRANTED, Event.REVOKED)
NEED_AUTHORITY = (*OVERRIDES, Event.CORRECTED, Event.REINSTATED)
FROM_PEOPLE = (Event.ACCEPTED, Event.DECLINED, Event.WITHDRAWN, *NEED_AUTHORITY)


# The actor of the events that a run brings about.
THE_JOB = "northstar"


@dataclass(frozen=True, kw_only=True)
class CohortEvent:
    """A row of the ledger, where each field is described."""

    cohort: str
    event: Event
    run_id: str | None = None
    applicant_id: str | None = None
    occurred_at: datetime | None = None  # None means when it is stored
    event_number: int | None = None
    actor: str | None = None
    reason: str | None = None
    rank: int | None = None
    reply_days: float | None = None
    source_key: str | None = None
    cost: Decimal | None = None
