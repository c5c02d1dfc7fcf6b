"""Create the schema `northstar`, and bring an older one up to date."""

from dataclasses import replace
from hashlib import sha256

from northstar import __version__
from northstar.crash_points import crash_point
from northstar.errors import DatabaseError
from northstar.tables import FEATURE_VALUES, PUBLISHED, STORED_VALUES, TABLES, Table
from northstar.warehouse.connection import Connection, identifier, literal, scalar
from northstar.warehouse.migrations import MIGRATIONS
from northstar.warehouse.views import feature_values, views

_VERSIONS = Table(
    "schema_version",
    "One creation or migration of this schema.",
    (
        ("version", "INTEGER", "The format; the highest is the one in use."),
        ("northstar_version", "VARCHAR", "The release that applied it."),
        ("applied_at", "TIMESTAMP", "When, in UTC."),
    ),
)


def current_version() -> int:
    """Return the format that this release writes."""
    return len(MIGRATIONS) + 1


def digest() -> str:
    """Return a text that changes with the format, and with any view or comment."""
    made = (*((table, "") for table in (*TABLES.values(), _VERSIONS)), feature_values(), *views())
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
        """Return the name under which a table's rows are added and deleted."""
        return self[STORED_VALUES if table == FEATURE_VALUES else table]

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
        for view, query in (feature_values(prefix, is_copy=is_copy), *views(prefix)):
            crash_point("before a view")
            execute(f"CREATE OR REPLACE VIEW {self[view.name]} AS {query}")
            self.comment("VIEW", view)
        if version < current_version():
            row = "VALUES (?, ?, now() AT TIME ZONE 'UTC')"
            execute(f"INSERT INTO {self[_VERSIONS]} {row}", [current_version(), __version__])

    def comment(self, kind: str, table: Table) -> None:
        """Put a table's or a view's descriptions where BI tools show them."""
        statements = [f"COMMENT ON {kind} {self[table.name]} IS {literal(table.comment)}"] + [
            f"COMMENT ON COLUMN {self[table.name]}.{identifier(name)} IS {literal(comment)}"
            for name, _, comment in table.columns
        ]
        self.connection.execute("; ".join(statements))
