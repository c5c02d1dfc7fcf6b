"""Sum up what a run reads, so that a restored database can be compared with the one that ran."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from northstar import tables
from northstar.cohorts.forgotten import Forgotten
from northstar.errors import DatabaseError, DataError, PolicyError
from northstar.offers.event_owners import own_events
from northstar.offers.events_table import KEY, cells, read_events
from northstar.policy import Policy
from northstar.policy.fingerprint import policy_fingerprint
from northstar.warehouse.connection import translated
from northstar.warehouse.erasing import forgotten
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.sources import (
    ACTOR,
    EVENT,
    OCCURRED_AT,
    REASON,
    SourceName,
    has_events,
    read_source,
)


@dataclass(frozen=True)
class TableDigest:
    """A source table's rows, in any order, less those of erased people."""

    n_rows: int
    fingerprint: str


@dataclass(frozen=True, repr=False)
class WaitingEvent:
    """A row of the events table that no run has applied: it is new, or it was set aside."""

    applicant: str | None
    event: str | None
    occurred_at: datetime | None

    def __str__(self) -> str:
        return f"{self.applicant or '(no id)'} {self.event or '(no event)'}"


@dataclass(frozen=True)
class Inputs:
    """All that a run reads and that the published copy does not hold."""

    settings: str | None  # a hash of the policy's; None if its suite cannot be read
    tables: dict[SourceName, TableDigest | None]  # None for one that cannot be read
    events: list[WaitingEvent]


def present_inputs(policy: Policy) -> Inputs:
    """Return the inputs as the next run would find them."""
    sources: list[SourceName] = ["applications"]
    sources += ["history"] if policy.has_history else []
    sources += ["capacities"] if policy.reads_capacities else []
    with open_results(policy) as results:
        erased = forgotten(results)
        digests = {source: _digest(results, policy, source, erased) for source in sources}
        return Inputs(_settings(policy), digests, _waiting_events(results, policy, erased))


def _settings(policy: Policy) -> str | None:
    places = policy.model_dump_json(
        include={"selection", "cohorts", "offers"}, exclude_defaults=True, warnings=False
    )
    with suppress(PolicyError):
        return _hashed(f"{policy_fingerprint(policy)}{places}".encode())
    return None


def _digest(
    results: Results, policy: Policy, source: SourceName, erased: Forgotten
) -> TableDigest | None:
    with suppress(DataError, DatabaseError), translated(f"read the {source}"):
        table = read_source(results.connection, policy, source, [policy.source.id])
        hashes = table.row_hash.to_numpy()
        if erased.hashes and table.data.num_columns:
            hashes = hashes[~erased.among(table.data.column(0).to_pandas().str.strip())]
        return TableDigest(len(hashes), _hashed(np.sort(hashes).tobytes()))
    return None


def _waiting_events(results: Results, policy: Policy, erased: Forgotten) -> list[WaitingEvent]:
    with suppress(DataError, DatabaseError), translated("read the events"):
        if not (results.exist and has_events(results.connection, policy)):
            return []
        table = read_source(results.connection, policy, "events")
        events = read_events(policy, table, results.ledger.states(), erased)
        if KEY not in (frame := own_events(results, policy, events).frame):
            return []
        taken = results.connection.execute(
            "SELECT source_key, applicant_id, event, actor, reason "
            f"FROM {results.schema[tables.COHORT_EVENTS]} "
            "WHERE policy = ? AND source_key IS NOT NULL",
            [policy.name],
        ).fetchall()
        # `forget` may have changed the words of a row with no time, and so its key.
        keys, words = {row[0] for row in taken}, {row[1:] for row in taken}
        names = [OCCURRED_AT, policy.source.id, EVENT, ACTOR, REASON]
        return [
            WaitingEvent(row[0], row[1], at and at.to_pydatetime())
            for at, *row in cells(frame[~frame[KEY].isin(keys)], names)
            if at or tuple(row) not in words
        ]
    return []


def _hashed(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
