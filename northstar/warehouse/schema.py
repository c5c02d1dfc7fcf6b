"""Create the schema `northstar`, and bring an older one up to date."""

import re
from dataclasses import replace
from hashlib import sha256

from northstar import __version__
from northstar.crash_points import crash_point
from northstar.errors import DatabaseError
from northstar.tables import (
    DECISIONS,
    FEATURE_VALUES,
    PUBLISHED,
    SHARED,
    STORED_VALUES,
    TABLES,
    Table,
)
from northstar.warehouse.connection import Connection, identifier, literal, scalar
from northstar.warehouse.migrations import MIGRATIONS
from northstar.warehouse.shared_rows import stored_name, values_by_applicant
from northstar.warehouse.views import table_views, views

_VERSIONS = Table(
    "schema_version",
    "One creation or migration of this schema.",
    (
        ("version", "INTEGER", "The format; the highest is the one in use."),
        ("northstar_version", "VARCHAR", "The release that applied it."),
        ("applied_at", "TIMESTAMP", "When, in UTC."),
    ),
)
_NAMED = "database_name = ? AND schema_name = 'northstar' AND table_name = ?"


def current_version() -> int:
    """Return the format that this release writes."""
    return len(MIGRATIONS) + 1


def digest() -> str:
    """Return a text that changes with the format, and with any view or comment."""
    made = [(table, "") for table in (*TABLES.values(), _VERSIONS)]
    made += [*table_views(), *views(), *table_views(is_split=True), *views("", True)]
    texts = [(each.name, each.comment, each.columns, query) for each, query in made]
    return sha256(repr((current_version(), texts)).encode()).hexdigest()[:16]


class Schema:
    """The results in one database."""

    def __init__(self, connection: Connection, catalog: str | None = None) -> None:
        self.connection = connection
        # In a file called northstar.duckdb, `northstar.runs` is ambiguous without the catalog.
        self.catalog: str = catalog or scalar(connection, "SELECT current_database()")

    def __getitem__(self, table: Table | str) -> str:
        """Return the full, quoted name of a table or view."""
        return identifier(
            self.catalog, "northstar", table if isinstance(table, str) else table.name
        )

    @property
    def prefix(self) -> str:
        """What goes before a table's bare name."""
        return f"{identifier(self.catalog, 'northstar')}."

    def stored(self, table: Table) -> str:
        """Return the name under which a table's rows are added, changed and deleted."""
        is_view = table == FEATURE_VALUES or (table in SHARED and self.is_split())
        return self[stored_name(table) if is_view else table]

    def is_split(self) -> bool:
        """Say whether late runs share rows here, as `shared_rows` describes."""
        return self._has_table(stored_name(DECISIONS))

    def values_by_applicant(self, runs: str = "true") -> str:
        """Return a query for `stored_feature_values`, in the runs that meet a condition."""
        return values_by_applicant(self.prefix, is_split=self.is_split(), runs=runs)

    def split(self) -> None:
        """Prepare for a late run, unless that is done."""
        if not self.is_split():
            for table in SHARED:
                self._rename(table.name, stored_name(table))
            self._make_views()

    def _unsplit(self) -> None:
        for table in (each for each in SHARED if self._has_table(stored_name(each))):
            self.connection.execute(f"DROP VIEW IF EXISTS {self[table]}")
            self._rename(stored_name(table), table.name)

    def _rename(self, old: str, new: str) -> None:
        """Rename a table. One to which a user has given an index must be copied instead."""
        execute = self.connection.execute
        indexes = execute(
            f"SELECT index_name, sql FROM duckdb_indexes() WHERE {_NAMED}", [self.catalog, old]
        ).fetchall()
        if not indexes:
            execute(f"ALTER TABLE {self[old]} RENAME TO {identifier(new)}")
            return
        execute(f"CREATE TABLE {self[new]} AS FROM {self[old]}; DROP TABLE {self[old]}")
        for name, sql in indexes:
            columns = re.split(rf'\b{old}"?(?=[ (])', sql.partition(" ON ")[2], maxsplit=1)[1]
            execute(f"CREATE INDEX {identifier(name)} ON {self[new]}{columns}")

    def _has_table(self, name: str) -> bool:
        query = f"SELECT count(*) FROM duckdb_tables() WHERE {_NAMED}"
        return bool(scalar(self.connection, query, [self.catalog, name]))

    def version(self) -> int:
        """Return the stored format, or 0 if there are no results. Refuse a newer one."""
        if self._stamp() is None:
            return 0
        version: int = scalar(self.connection, f"SELECT max(version) FROM {self['schema_version']}")
        if version > current_version():
            raise DatabaseError(
                f"The results in this database have format {version}, and Northstar {__version__} "
                f"knows up to {current_version()}. Upgrade Northstar. Nothing was changed."
            )
        return version

    def is_current(self) -> bool:
        """Say whether the format, the views and the comments are those of this release."""
        return self.version() == current_version() and digest() in (self._stamp() or "")

    def _stamp(self) -> str | None:
        """Return the comment on `schema_version`, which holds the digest; None with no table."""
        stamp: str | None = scalar(
            self.connection,
            "SELECT coalesce(comment, '') FROM duckdb_tables() WHERE database_name = ? "
            "AND schema_name = 'northstar' AND table_name = 'schema_version'",
            [self.catalog],
        )
        return stamp

    def upgrade(self, *, is_copy: bool = False, prefix: str = "") -> None:
        """Create or migrate the schema and renew its views and comments. The caller commits.

        Views name their tables bare, which holds whatever the file is renamed to. DuckDB 1.1
        does not look in a view's own schema, so the published copy gives it as a `prefix`.
        """
        if self.is_current():
            return
        version, execute = self.version(), self.connection.execute
        schema = identifier(self.catalog, "northstar")
        home = identifier(scalar(self.connection, "SELECT current_database()"), "main")
        execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
        if was_split := self.is_split():
            self._unsplit()
        if version:
            execute(f"USE {schema}")
            for steps in MIGRATIONS[version - 1 :]:
                for step in steps:
                    crash_point("before a migration step")
                    execute(step) if isinstance(step, str) else step(self.connection)
            execute(f"USE {home}")
        wanted = (*PUBLISHED, STORED_VALUES) if is_copy else TABLES.values()
        stamped = replace(_VERSIONS, comment=f"{_VERSIONS.comment} Views and comments: {digest()}.")
        for table in (*(each for each in wanted if each != FEATURE_VALUES), stamped):
            # No primary keys: they triple the time to write, and one writer makes them needless.
            columns = ", ".join(f"{identifier(name)} {kind}" for name, kind, _ in table.columns)
            if not version:
                execute(f"CREATE TABLE {self[table.name]} ({columns})")
            self.comment("TABLE", table)
        if was_split:
            self.split()
        else:
            self._make_views(prefix, is_copy=is_copy)
        if version < current_version():
            row = "VALUES (?, ?, now() AT TIME ZONE 'UTC')"
            execute(f"INSERT INTO {self[_VERSIONS]} {row}", [current_version(), __version__])

    def _make_views(self, prefix: str = "", *, is_copy: bool = False) -> None:
        is_split = self.is_split()
        for view, query in (
            *table_views(prefix, is_copy=is_copy, is_split=is_split),
            *views(prefix, is_split),
        ):
            crash_point("before a view")
            self.connection.execute(f"CREATE OR REPLACE VIEW {self[view]} AS {query}")
            self.comment("VIEW", view)

    def comment(self, kind: str, table: Table) -> None:
        """Put a table's or a view's descriptions where BI tools show them."""
        statements = [f"COMMENT ON {kind} {self[table.name]} IS {literal(table.comment)}"] + [
            f"COMMENT ON COLUMN {self[table.name]}.{identifier(name)} IS {literal(comment)}"
            for name, _, comment in table.columns
        ]
        self.connection.execute("; ".join(statements))
