"""Put the published copy's runs and ledger into the database."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.cohorts.state import replay
from northstar.crash_points import crash_point
from northstar.publishing.published_copy import PublishedCopy
from northstar.recovery.differences import as_ledger
from northstar.runs import Outcome, RunSummary
from northstar.tables import Table
from northstar.warehouse.connection import scalar
from northstar.warehouse.results import Results
from northstar.warehouse.stored_values import rows_to_store
from northstar.warehouse.vacant_ranks import step_over

_KEYS = [name for name, _, _ in tables.KEYS]
_BY_APPLICANT = (
    *(each for each in tables.SHARED if each in tables.PUBLISHED),
    tables.FEATURE_VALUES,
)


@dataclass(frozen=True)
class TakenRuns:
    n_taken: int
    n_lost: int  # superseded ones, whose decisions were no longer published


def take_runs(results: Results, copy: PublishedCopy) -> TakenRuns:
    """Add the runs that the database lacks. One without its decisions is left out, as if pruned."""
    ours = {run.run_id for run in results.runs()}
    told = [RunSummary(**row) for row in copy.query("FROM runs ORDER BY run_number").to_pylist()]
    new, whole = (
        [run for run in told if run.run_id not in ours],
        copy.run_ids(tables.FEATURE_VALUES),
    )
    # Late runs need the ranking that they add to, and have all its rows.
    heirs = {run.frozen_run_id: run for run in told if run.run_id in whole}
    states = replay(as_ledger(copy.rows(tables.COHORT_EVENTS))).values()
    in_use = {each for state in states for each in (state.standing_run_id, state.season_run_id)}
    needed = {*whole, *heirs, *in_use}
    kept = [run for run in new if run.status != "succeeded" or run.run_id in needed]
    ids = [run.run_id for run in kept]

    _insert(results, tables.RUNS, _renumbered(results, tables.RUNS, copy.rows(tables.RUNS, ids)))
    for table in tables.RESULTS:
        crash_point("before a table is caught up")
        if table not in (*_BY_APPLICANT, tables.ERASURES):
            _insert(results, table, copy.rows(table, ids))
    for run in (run for run in kept if run.status == "succeeded"):
        rows = {table: copy.rows(table, [run.run_id]).drop(_KEYS) for table in _BY_APPLICANT}
        if run.run_id in heirs and run.run_id not in whole:
            rows = _ranking_within(copy, run, heirs[run.run_id], rows[tables.DECISIONS])
        (to_store,) = rows_to_store(results.schema, [(Outcome(run, rows), None)])
        for table, each in to_store.items():
            results.append(table, run, each)
    erasures = copy.rows(tables.ERASURES, [*ids, *ours])
    _replace(results, tables.ERASURES, erasures, "run_id", "rank")
    _replace(results, tables.ALTERNATIVES, copy.rows(tables.ALTERNATIVES), "run_id")
    return TakenRuns(len(kept), len(new) - len(kept))


def take_ledger(results: Results, copy: PublishedCopy) -> None:
    """Put the published ledger in the place of the policy's own."""
    ledger = tables.COHORT_EVENTS
    results.connection.execute(
        f"DELETE FROM {results.schema[ledger]} WHERE policy = ?", [results.policy]
    )
    rows = copy.rows(ledger).sort_by("event_number")
    _insert(results, ledger, _renumbered(results, ledger, rows))


def _ranking_within(
    copy: PublishedCopy, ranking: RunSummary, late: RunSummary, decisions: pa.Table
) -> dict[Table, pa.Table]:
    """Return a ranking's rows from those of a late run. It may have its own `decisions` still."""
    rows = {table: copy.rows(table, [late.run_id]).drop(_KEYS) for table in _BY_APPLICANT}
    answered = (
        rows[table].select(["applicant_id", "is_late"])
        for table in (tables.DECISIONS, tables.INELIGIBLE)
    )
    came_late = (
        pa.concat_tables(answered).filter(pc.field("is_late"))["applicant_id"].combine_chunks()
    )
    for table in set(rows) - {tables.HISTORY_LABELS}:
        rows[table] = rows[table].filter(~pc.field("applicant_id").isin(came_late))
    if not len(decisions):
        decisions = rows[tables.DECISIONS].sort_by("rank")
        vacant = copy.rows(tables.ERASURES, [ranking.run_id])["rank"].drop_null().to_pylist()
        rank = pa.array(step_over(np.arange(1, len(decisions) + 1), vacant), pa.int64())
        decisions = decisions.set_column(decisions.column_names.index("rank"), "rank", rank)
    return rows | {tables.DECISIONS: decisions}


def _renumbered(results: Results, table: Table, rows: pa.Table) -> pa.Table:
    """Move the rows' numbers past all others, if another policy has used one of them meanwhile."""
    column = "run_number" if table == tables.RUNS else "event_number"
    if not len(rows):
        return rows
    first, stored = pc.min(rows[column]).as_py(), results.schema[table]
    is_taken = scalar(
        results.connection,
        f"""SELECT count(*) FROM {stored} WHERE {column} IN (SELECT unnest(?::BIGINT[]))
            OR (policy = ? AND {column} > ?)""",
        [rows[column].to_pylist(), results.policy, first],
    )
    if not is_taken:
        return rows
    shift = scalar(results.connection, f"SELECT max({column}) FROM {stored}") + 1 - first
    return rows.set_column(rows.column_names.index(column), column, pc.add(rows[column], shift))


def _replace(results: Results, table: Table, rows: pa.Table, *keys: str) -> None:
    """Add rows in the place of those with the same keys."""
    same = " AND ".join(f"ours.{key} IS NOT DISTINCT FROM told.{key}" for key in keys)
    results.connection.register("northstar_told", rows)
    results.connection.execute(
        f"DELETE FROM {results.schema[table]} AS ours USING northstar_told AS told WHERE {same}"
    )
    results.connection.unregister("northstar_told")
    _insert(results, table, rows)


def _insert(results: Results, table: Table, rows: pa.Table) -> None:
    """Add rows that have their keys already."""
    if len(rows):
        results.connection.register("northstar_rows", rows)
        insert = f"INSERT INTO {results.schema.stored(table)} BY NAME FROM northstar_rows"
        results.connection.execute(insert)
        results.connection.unregister("northstar_rows")
