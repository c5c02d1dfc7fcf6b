"""Read the published copy back. It is the record of what people have been told."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import duckdb
import pyarrow as pa

from northstar import tables
from northstar.policy import Policy
from northstar.publishing.bi_copy import Published
from northstar.tables import Table
from northstar.warehouse.connection import (
    CONFIG,
    MODEST,
    Connection,
    identifier,
    literal,
    translated,
)
from northstar.warehouse.migrations import MIGRATIONS

_log = logging.getLogger(__name__)
_CHANGED_IN_FORMAT_4 = (
    tables.RUNS,
    tables.QUARANTINE,
    tables.GROUP_AUDIT,
    tables.OUTCOME_AUDIT,
    tables.CORRECTIONS,
    tables.OFFER_TOTALS,
    tables.COHORT_EVENTS,
)
_NEW_IN_FORMAT_4 = (
    tables.HELD_OFFERS,
    tables.LIKE_FOR_LIKE,
    tables.FINDINGS,
    tables.INELIGIBLE,
    tables.RULE_VALUES,
    tables.ELIGIBILITY_AUDIT,
    tables.CHOICES,
    tables.ROUND_AUDIT,
    tables.RESERVE_MEMBERS,
    tables.RESERVE_AUDIT,
    tables.RESERVE_CHANGES,
)


class PublishedCopy:
    """The published tables, under their bare names."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def query(self, sql: str, *parameters: Any) -> pa.Table:
        return self.connection.sql(sql, params=parameters).to_arrow_table()

    def rows(self, table: Table, runs: Sequence[str] | None = None) -> pa.Table:
        """Return a table's rows: all, or those of some runs."""
        if runs is None:
            return self.query(f"FROM {table.name}")
        return self.query(f"FROM {table.name} WHERE run_id IN (SELECT unnest(?::TEXT[]))", runs)

    def run_ids(self, table: Table) -> set[str]:
        return set(self.query(f"SELECT DISTINCT run_id FROM {table.name}")["run_id"].to_pylist())

    def migrate(self) -> None:
        """Bring a copy that an earlier release wrote to today's format, in memory."""
        if "capacity_key" in self.rows(tables.RUNS, []).column_names:
            return
        for table in _CHANGED_IN_FORMAT_4:
            self.connection.execute(
                f"CREATE TABLE kept AS FROM {table.name}; DROP VIEW {table.name}; "
                f"ALTER TABLE kept RENAME TO {table.name}"
            )
        for step in (step for steps in MIGRATIONS[2:] for step in steps):
            self.connection.execute(step) if isinstance(step, str) else step(self.connection)


@contextmanager
def open_published(
    policy: Policy, wanted: Sequence[Table] = tables.PUBLISHED
) -> Iterator[PublishedCopy | None]:
    """Yield the copy, or None if there is none with a ledger that can be read.

    The Parquet files come first, as no tool locks them. But publishing replaces the DuckDB file
    before them, so that one is the newer if the manifest shows that it was cut short.
    """
    paths = Published.of(policy)
    if not (paths.database.exists() or paths.parquet.exists()):
        yield None
        return
    sources = (_from_parquet, _from_database)
    for source in sources if paths.manifest.exists() else reversed(sources):
        with translated("read the published copy"), duckdb.connect(config=CONFIG) as connection:
            connection.execute(f"SET enable_progress_bar = false; {MODEST}")
            try:
                _make_views(connection, source(connection, paths), wanted)
            except duckdb.Error:
                continue
            yield PublishedCopy(connection)
            return
    _log.warning("The published copy has no ledger that can be read, so it was not compared")
    yield None


def _from_parquet(_: Connection, paths: Published) -> dict[Table, str]:
    # DuckDB would take a bracket or a star in a folder's name for a pattern.
    folder = "".join(f"[{each}]" if each in "[*?" else each for each in str(paths.parquet))
    files = {table: literal(f"{folder}/{table.name}.parquet") for table in tables.PUBLISHED}
    return {
        table: f"read_parquet({file}, hive_partitioning = false)" for table, file in files.items()
    }


def _from_database(connection: Connection, paths: Published) -> dict[Table, str]:
    connection.execute(f"ATTACH {literal(paths.database)} AS published (READ_ONLY)")
    return {table: identifier("published", "northstar", table.name) for table in tables.PUBLISHED}


def _make_views(connection: Connection, found: dict[Table, str], wanted: Sequence[Table]) -> None:
    for table in wanted:
        may_lack = (duckdb.Error,) if table in _NEW_IN_FORMAT_4 else ()
        with suppress(*may_lack):
            connection.execute(f"CREATE VIEW {table.name} AS FROM {found[table]}")
