"""What only the database that a restore replaces has."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import duckdb

from northstar import tables
from northstar.cohorts.events import CohortEvent
from northstar.errors import NorthstarError, listed
from northstar.policy import Policy
from northstar.publishing.behind import what_is_lacking
from northstar.publishing.inputs import WaitingEvent, present_inputs
from northstar.publishing.inputs_file import read_noted, write_noted
from northstar.recovery.differences import MOST_NAMED, as_ledger, by_name, only_in, whole_ledger
from northstar.report.transcript import Transcript
from northstar.warehouse.copying import reading, row_counts
from northstar.warehouse.results import open_results
from northstar.warehouse.schema import Schema


def hold_for_losses(policy: Policy, replaced: Path, restored: Path, taken_at: datetime) -> None:
    """Put the job on hold if the backup is older than the last published run, or lacks an event."""
    noted, lost = read_noted(policy), list[WaitingEvent]()
    with suppress(NorthstarError):  # it may be missing or damaged
        # By the ledger of one that is behind, events would wait that have been applied.
        if not what_is_lacking(before := _with_database(policy, replaced)):
            kept = set(present_inputs(_with_database(policy, restored)).events)
            lost = [each for each in present_inputs(before).events if each not in kept]
    held = replace(
        noted,
        is_outdated=noted.is_outdated or bool(noted.noted_at and noted.noted_at > taken_at),
        lost_events=list(dict.fromkeys([*noted.lost_events, *lost])),
    )
    if held != noted:
        write_noted(policy, held, like=restored)


def describe_losses(policy: Policy, out: Transcript, kept: Path) -> None:
    """Say which rows and results only the replaced database has, if it can be read."""
    replaced, before = _with_database(policy, kept), {}
    events: list[CohortEvent] = []
    with suppress(NorthstarError, duckdb.Error), reading(replaced) as connection:
        before = row_counts(connection, "old")
        query = f"FROM {Schema(connection, 'old')[tables.COHORT_EVENTS]} WHERE policy = ?"
        events = as_ledger(connection.sql(query, params=[policy.name]).to_arrow_table())
    with open_results(policy) as results:
        now, ledger = row_counts(results.connection, results.schema.catalog), whole_ledger(results)
    if fewer := [
        f'"{name[1]}" had {n:,} and has {now.get(name, 0):,}'
        for name, n in before.items()
        if not name[0].startswith("northstar") and now.get(name, 0) < n
    ]:
        out.warn(f"Tables have fewer rows than before the restore: {listed(fewer, MOST_NAMED)}.")
    if changed := _with_other_values(policy, replaced):
        out.warn(f"Tables have other values than before the restore: {', '.join(changed)}.")
    if lost := only_in(events, ledger):
        out.warn(f"Only the replaced database has {by_name(lost)}")


def _with_other_values(policy: Policy, replaced: Policy) -> list[str]:
    """Name the source tables that differ though they have lost no row, as after a cut in seats."""
    with suppress(NorthstarError):
        before, now = (present_inputs(each).tables for each in (replaced, policy))
        return [
            f'"{getattr(policy.source, source)}"'
            for source, new in now.items()
            if (old := before[source]) and new and old != new and old.n_rows <= new.n_rows
        ]
    return []


def _with_database(policy: Policy, path: Path) -> Policy:
    return policy.model_copy(update={"database": str(path)})
