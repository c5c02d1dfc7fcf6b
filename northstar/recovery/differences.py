"""Where the database's ledger and the published one part, and that in words."""

from collections import Counter
from collections.abc import Sequence
from operator import attrgetter

import pyarrow as pa

from northstar import tables
from northstar.cohorts.events import CohortEvent, Event
from northstar.errors import counted, listed
from northstar.publishing.behind import EVENT_CONTENT
from northstar.warehouse.results import Results

MOST_NAMED = 20
_ROUTINE = (Event.DECIDED, Event.EXTENDED, Event.AUDITED, Event.EXPORTED)


def whole_ledger(results: Results) -> list[CohortEvent]:
    """Return all of a policy's events, in order."""
    if not results.exist:
        return []
    query = f"FROM {results.schema[tables.COHORT_EVENTS]} WHERE policy = ?"
    return as_ledger(results.connection.sql(query, params=[results.policy]).to_arrow_table())


def as_ledger(rows: pa.Table) -> list[CohortEvent]:
    """Return rows of `cohort_events` as events, in order."""
    ordered = rows.drop(["policy"]).sort_by("event_number").to_pylist()
    return [CohortEvent(**row | {"event": Event(row["event"])}) for row in ordered]


def only_in(events: Sequence[CohortEvent], others: Sequence[CohortEvent]) -> list[CohortEvent]:
    """Return the events that the other ledger lacks."""
    content = attrgetter(*EVENT_CONTENT)
    left, found = Counter(map(content, others)), []
    for event in events:
        left[content(event)] -= 1
        if left[content(event)] < 0:
            found.append(event)
    return found


def by_kind(events: Sequence[CohortEvent]) -> str:
    """Return "5 events (2 offered, 1 declined)". The job's routine ones are only counted."""
    kinds = Counter(event.event for event in events if event.event not in _ROUTINE)
    told = ", ".join(f"{n:,} {kind}" for kind, n in kinds.items())
    return counted(len(events), "event") + (f" ({told})" if told else "")


def by_name(events: Sequence[CohortEvent]) -> str:
    """Return the same as a sentence's end, and then whom the events are about."""
    names = [f"{event.applicant_id} {event.event}" for event in events if event.applicant_id]
    return by_kind(events) + (f": {listed(names, MOST_NAMED)}." if names else ".")
