"""What can happen to a cohort. The table `cohort_events` is the ledger of it."""

from dataclasses import dataclass
from datetime import datetime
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


# The actor of the events that a run brings about.
THE_JOB = "northstar"


@dataclass(frozen=True, kw_only=True)
class CohortEvent:
    """A row of the ledger, where each field is described."""

    cohort: str
    event: Event
    run_id: str | None = None
    applicant_id: str | None = None
    occurred_at: datetime | None = None  # None until it is stored, like the next
    event_number: int | None = None
    actor: str | None = None
    reason: str | None = None
