"""Which policy a row of the events table is for, where several policies read one table.

A row can name its policy, and `record` and `load` note theirs. Any other row is for the one policy
that can have been meant. If it could be either of two, neither applies it.
"""

import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import pandas as pd
import pyarrow as pa

from northstar import tables
from northstar.cohorts.keys import CohortKey
from northstar.offers.events_table import (
    KEY,
    N_COPIES,
    cells,
    former_keys,
    named_cohorts,
    source_key,
    when_of,
)
from northstar.policy import Policy
from northstar.policy.file import plain_paths
from northstar.policy.sections import Source
from northstar.records.records import Records
from northstar.spelling import fold
from northstar.warehouse.results import Results
from northstar.warehouse.sources import ACTOR, EVENT, OCCURRED_AT, REASON, policy_column

DOUBT = "(why it may be another policy's)"
_NOT_OURS = "(another policy's)"


@dataclass(frozen=True)
class _Row:
    applicant: str | None
    cohort: str | None  # None if the row names none
    event: str | None
    at: datetime | None
    when: list[Any]


@dataclass(frozen=True)
class _Reader:
    """A policy that reads the table, and what it knows of those whom the table names."""

    name: str
    has_cohorts: bool = True
    claimed: set[str] = field(default_factory=set)  # the keys of rows that came in for it
    taken: set[str] = field(default_factory=set)  # and of those that it has acted on
    # Each applicant's cohorts, with when each had its first run and when it was retired.
    cohorts: dict[str, list[tuple[str, datetime, datetime]]] = field(default_factory=dict)

    def spans(self, row: _Row) -> Iterator[tuple[str, datetime, datetime]]:
        for each in self.cohorts.get(row.applicant or "", ()):
            if not (self.has_cohorts and row.cohort) or CohortKey(each[0]) == CohortKey(row.cohort):
                yield each

    def keys(self, row: _Row) -> set[str]:
        """Return the keys under which it may know the row."""
        cohorts = {row.event, row.cohort, *(cohort for cohort, _, _ in self.spans(row))}
        return {source_key(row.applicant, each, row.event, row.when) for each in cohorts}

    def knows(self, row: _Row) -> bool:
        return any(self.spans(row))

    def was_under_way(self, row: _Row) -> bool:
        return any(not row.at or first <= row.at <= last for _, first, last in self.spans(row))


def own_events(results: Results, policy: Policy, events: Records) -> Records:
    """Drop the events that are other policies'. Under DOUBT, say why one may be."""
    frame, column = events.frame, policy_column(policy)
    if KEY not in frame:
        return events
    if len(former := former_keys(policy, frame)):
        known = former[former.isin(_reader(results, policy, policy.name, True, []).taken)]
        frame = frame.assign(**{KEY: known.groupby(level=0).first().combine_first(frame[KEY])})
    found: list[str | None] = [None] * len(frame)
    everyone = _policies(results, policy)
    if len(everyone) > 1 or frame[column].notna().any():
        ids = frame[policy.source.id].dropna().unique().tolist()
        readers = [_reader(results, policy, *each, ids) for each in everyone.items()]
        named = named_cohorts(policy, events) if policy.source.cohort else None
        rows = frame.assign(**{DOUBT: named})
        names = [policy.source.id, DOUBT, EVENT, OCCURRED_AT, ACTOR, REASON, column, N_COPIES, KEY]
        stated = set(frame[KEY][frame[column].map(fold) == fold(policy.name)])
        stated |= readers[0].taken
        found = [
            None
            if key in stated
            else _doubt(_Row(who, cohort, event, at, when_of(at, actor, why)), name, n, *readers)
            for who, cohort, event, at, actor, why, name, n, key in cells(rows, names)
        ]
    marked = frame.drop(columns=N_COPIES).assign(**{DOUBT: pd.array(found, dtype="str")})
    ours = replace(events, frame=marked).take((marked[DOUBT] != _NOT_OURS).to_numpy())
    return ours.take(~ours.frame.duplicated(KEY).to_numpy())


def _doubt(
    row: _Row, named: str | None, n_copies: int, ours: _Reader, *others: _Reader
) -> str | None:
    """Return None for a row that is ours, `_NOT_OURS` for another's, and else what is unclear."""
    if named is not None:
        is_known = fold(named) in (fold(each.name) for each in others)
        return _NOT_OURS if is_known else "is not the name of a policy that reads this table"
    takers = [each for each in others if each.taken & each.keys(row)]
    claimants = [each for each in others if each.claimed & each.keys(row)]
    if ours.claimed & ours.keys(row):
        # An export of all events so far brings those of earlier rounds along.
        return _NOT_OURS if takers and row.at and not ours.was_under_way(row) else None
    if takers or claimants:
        # With no time, a new event looks just like the one that the other policy has had.
        is_theirs = row.at or not ours.knows(row) or len(claimants) >= n_copies
        return _NOT_OURS if is_theirs else _could_be(takers or claimants)
    knowing = [each for each in (ours, *others) if each.knows(row)]
    meant = [each for each in knowing if each.was_under_way(row)] or knowing
    if rivals := [each for each in meant if each is not ours]:
        return _could_be(rivals) if len(rivals) < len(meant) else _NOT_OURS
    return None


def _could_be(others: list[_Reader]) -> str:
    names = " or ".join(f'"{each.name}"' for each in others)
    return f"is missing, and the event could also be for the policy {names}"


def other_readers(results: Results, policy: Policy) -> list[str]:
    """Return the other policies that read this one's events table."""
    return list(_policies(results, policy))[1:]


def _policies(results: Results, policy: Policy) -> dict[str, bool]:
    """Say of each policy that reads this one's events table, itself first, if it has cohorts."""
    found, table = {policy.name: bool(policy.source.cohort)}, _table_key(policy.source.events)
    if not results.exist:
        return found
    schema, execute = results.schema, results.connection.execute
    latest = f"SELECT policy, arg_max(policy_text, run_number) FROM {schema[tables.RUNS]}"
    for name, text in execute(f"{latest} GROUP BY ALL ORDER BY ALL").fetchall():
        source = tomllib.loads(plain_paths(text or "")).get("source", {})
        if _table_key(source.get("events", Source.model_fields["events"].default)) == table:
            found.setdefault(name, "cohort" in source or "choices" in source)
    claims = f"SELECT DISTINCT policy FROM {schema[tables.EVENT_CLAIMS]} WHERE events_table = ?"
    return found | {
        name: True for (name,) in execute(claims, [table]).fetchall() if name not in found
    }


def _reader(
    results: Results, policy: Policy, name: str, has_cohorts: bool, ids: Collection[str]
) -> _Reader:
    reader = _Reader(name, has_cohorts)
    if not results.exist:
        return reader
    schema, ledger = results.schema, results.schema[tables.COHORT_EVENTS]

    def rows(query: str, **more: Any) -> list[Any]:
        return results.connection.execute(query, {"policy": name, **more}).fetchall()

    claims = f"{schema[tables.EVENT_CLAIMS]} WHERE events_table = $events AND"
    table = _table_key(policy.source.events)
    reader.claimed.update(
        key for (key,) in rows(f"SELECT source_key FROM {claims} policy = $policy", events=table)
    )
    reader.taken.update(
        key
        for (key,) in rows(
            f"SELECT source_key FROM {ledger} WHERE policy = $policy AND source_key IS NOT NULL"
        )
    )
    theirs = "policy = $policy AND applicant_id IN (SELECT unnest($ids::VARCHAR[]))"
    real = f"{schema[tables.RUNS]} WHERE policy = $policy AND NOT is_what_if"
    query = f"""
        SELECT applicant_id, cohort, first, last FROM (
            SELECT applicant_id, cohort FROM {schema.stored(tables.DECISIONS)}
            WHERE {theirs} AND run_id IN (SELECT run_id FROM {real})
            UNION SELECT applicant_id, cohort FROM {schema.stored(tables.INELIGIBLE)}
            WHERE {theirs} AND run_id IN (SELECT run_id FROM {real})
            UNION SELECT applicant_id, cohort FROM {schema[tables.QUARANTINE]}
            WHERE {theirs} AND source = 'applications'
            UNION SELECT applicant_id, cohort FROM {ledger} WHERE {theirs} AND event <> 'rejected'
        ) JOIN (
            SELECT cohort, min(occurred_at) FILTER (event = 'decided') AS first,
                arg_max_null(if(event = 'retired', occurred_at, NULL), event_number) AS last
            FROM {ledger} WHERE policy = $policy AND event IN ('decided', 'retired') GROUP BY ALL
        ) USING (cohort)"""
    for applicant, cohort, first, last in rows(query, ids=list(ids)):
        span = (cohort, first or datetime.min, last or datetime.max)
        reader.cohorts.setdefault(applicant, []).append(span)
    return reader


def claim(results: Results, policy: Policy, events: Records) -> None:
    """Note that those of the events that name no policy have come in for this one."""
    if KEY not in events.frame:
        return
    is_unnamed = events.frame[policy_column(policy)].isna()
    rows = {
        "cohort": named_cohorts(policy, events),
        "applicant_id": events.frame[policy.source.id],
        "source_key": events.frame[KEY],
    }
    claims = results.schema[tables.EVENT_CLAIMS]
    results.connection.register("northstar_claims", pa.table(rows).filter(is_unnamed.to_numpy()))
    results.connection.execute(
        f"""INSERT INTO {claims} BY NAME
        SELECT $policy AS policy, $events AS events_table, * FROM northstar_claims
        WHERE source_key NOT IN (
            SELECT source_key FROM {claims} WHERE policy = $policy AND events_table = $events)""",
        {"policy": policy.name, "events": _table_key(policy.source.events)},
    )
    results.connection.unregister("northstar_claims")


def _table_key(name: str) -> str:
    return fold(name.replace('"', "")).removeprefix("main.")
