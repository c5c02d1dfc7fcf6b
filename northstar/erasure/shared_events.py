"""The rows of a shared events table that an erasure under one policy must leave alone."""

from dataclasses import dataclass, field, replace

import numpy as np

from northstar import tables
from northstar.cohorts.forgotten import Forgotten
from northstar.offers.event_owners import DOUBT, claim, other_readers, own_events
from northstar.offers.events_table import KEY, cells, read_events, source_key, when_of
from northstar.policy import Policy
from northstar.records.reading import read_event_columns
from northstar.records.records import Records
from northstar.spelling import fold
from northstar.warehouse.results import Results
from northstar.warehouse.sources import (
    ACTOR,
    EVENT,
    OCCURRED_AT,
    REASON,
    has_events,
    locate,
    policy_column,
    read_source,
)


@dataclass(frozen=True)
class SharedEvents:
    """Whose the rows are. It must be told before the erasure, which takes away the evidence."""

    of_others: frozenset[int] = frozenset()  # the hashes of rows that are or may be theirs
    ours: Records | None = field(default=None, repr=False)  # if others read the table


def shared_events(results: Results, policy: Policy) -> SharedEvents:
    """Sort the rows of the events table into this policy's and the rest."""
    connection, source, column = results.connection, policy.source, policy_column(policy)
    if not (has_events(connection, policy) and locate(connection, source.events)):
        return SharedEvents()
    table, cohorts = read_source(connection, policy, "events"), list(results.ledger.states())
    events, is_shared = (
        read_events(policy, table, cohorts, Forgotten()),
        bool(other_readers(results, policy)),
    )
    hashes = table.row_hash.to_numpy()
    if KEY not in events.frame:
        return SharedEvents(frozenset(hashes.tolist() if is_shared else ()))
    if not is_shared and events.frame[column].isna().all():
        return SharedEvents()
    ours = own_events(results, policy, events)
    ours = ours.take(ours.frame[DOUBT].isna().to_numpy())
    only_ours = set(ours.frame[KEY]) - _keys_of_others(results)

    # Read again, since `events` has only one of each set of repeated rows.
    names = [column, source.id, source.cohort or EVENT, EVENT, OCCURRED_AT, ACTOR, REASON]
    rows = read_event_columns(policy, table, [key.name for key in cohorts])
    is_ours = [
        fold(named) == fold(policy.name)
        if named
        else source_key(who, cohort, event, when_of(*when)) in only_ours
        for named, who, cohort, event, *when in cells(rows.reindex(columns=list({*names})), names)
    ]
    of_others = frozenset(hashes[~np.array(is_ours, dtype=bool)].tolist())
    return SharedEvents(of_others, ours if is_shared else None)


def settle_claims(
    results: Results, policy: Policy, shared: SharedEvents, applicant: str, *, are_deleted: bool
) -> None:
    """Keep the person's rows claimed, without their id, for as long as they are in the table.

    Or else another policy would take them for those of its own applicant with that id.
    """
    if shared.ours is None:
        return
    theirs = shared.ours.take((shared.ours.frame[policy.source.id] == applicant).to_numpy())
    if are_deleted:
        results.connection.execute(
            f"DELETE FROM {results.schema[tables.EVENT_CLAIMS]} WHERE policy = ? "
            "AND applicant_id IS NULL AND list_contains(?::VARCHAR[], source_key)",
            [policy.name, theirs.frame[KEY].tolist()],
        )
    elif len(theirs.frame):
        claim(
            results, policy, replace(theirs, frame=theirs.frame.assign(**{policy.source.id: None}))
        )


def _keys_of_others(results: Results) -> set[str]:
    """Return the rows that another policy has applied or taken in, as this one may have too."""
    query = f"""
        SELECT source_key FROM {results.schema[tables.EVENT_CLAIMS]}
        WHERE policy <> $1 AND applicant_id IS NOT NULL UNION
        SELECT source_key FROM {results.schema[tables.COHORT_EVENTS]}
        WHERE policy <> $1 AND event <> 'rejected'"""
    return {key for (key,) in results.connection.execute(query, [results.policy]).fetchall()}
