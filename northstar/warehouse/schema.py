"""Create the schema `northstar`, and bring an older one up to date."""

from northstar import __version__
from northstar.errors import DatabaseError
from northstar.warehouse.connection import Connection, identifier, literal, scalar
from northstar.warehouse.tables import TABLES, Table

# MIGRATIONS[k] is the SQL that takes the tables from format k + 1 to format k + 2. Add to the
# end, never edit, and keep the format's dump under tests/formats. Views and comments need no
# migration: they are made anew after the last step.
MIGRATIONS: tuple[tuple[str, ...], ...] = ()

_FINAL = "SELECT * FROM finalizations WHERE reopened_at IS NULL"
_NEWEST = "QUALIFY run_number = max(run_number) OVER (PARTITION BY policy, cohort)"
_IS_FINAL = (
    f"EXISTS (SELECT 1 FROM ({_FINAL}) AS f WHERE f.policy = r.policy AND f.cohort = r.cohort)"
)
_STANDING = "status = 'succeeded' AND NOT is_what_if AND NOT is_held"
# A cohort that never stood is over once a run of all cohorts has passed it by.
_STILL_OF_INTEREST = """NOT is_what_if AND (
    cohort IN (SELECT c.cohort FROM current_runs c WHERE c.policy = r.policy)
    OR NOT EXISTS (SELECT 1 FROM runs l WHERE l.policy = r.policy AND l.run_number > r.run_number
        AND l.started_at <> r.started_at AND NOT l.is_what_if AND NOT l.is_only_cohort))"""


def current_version() -> int:
    """Return the format that this release writes."""
    return len(MIGRATIONS) + 1


class Schema:
    """The results in one database."""

    def __init__(self, connection: Connection, catalog: str | None = None) -> None:
        self.connection = connection
        # In a file called northstar.duckdb, `northstar.runs` is ambiguous without the catalog.
        self.catalog: str = catalog or scalar(connection, "SELECT current_database()")

    def __getitem__(self, table: str) -> str:
        """Return the full, quoted name of a table or view."""
        return identifier(self.catalog, "northstar", table)

    def version(self) -> int:
        """Return the stored format, or 0 if there are no results. Refuse a newer one."""
        rows = self.connection.execute(
            "SELECT table_name FROM duckdb_tables() "
            "WHERE database_name = ? AND schema_name = 'northstar'",
            [self.catalog],
        ).fetchall()
        if ("schema_version",) not in rows:
            return 0
        version: int = scalar(self.connection, f"SELECT max(version) FROM {self['schema_version']}")
        if version > current_version():
            raise DatabaseError(
                f"The results in this database have format {version}, and Northstar {__version__} "
                f"knows up to {current_version()}. Upgrade Northstar. Nothing was changed."
            )
        return version

    def upgrade(self) -> None:
        """Create or migrate the schema, within the caller's transaction."""
        version = self.version()
        if version == current_version():
            return
        execute = self.connection.execute
        schema = identifier(self.catalog, "northstar")
        search_path = scalar(self.connection, "SELECT current_database()")
        execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
        # Views name their tables bare, so they outlive a renaming of the file.
        execute(f"USE {schema}")
        if version == 0:
            self._create_tables()
        else:
            for statements in MIGRATIONS[version - 1 :]:
                for statement in statements:
                    execute(statement)
        execute(
            "INSERT INTO schema_version VALUES (?, ?, now() AT TIME ZONE 'UTC')",
            [current_version(), __version__],
        )
        self._create_views()
        execute(f"USE {identifier(search_path, 'main')}")

    def _create_tables(self) -> None:
        # No primary keys: they triple the time to write, and one writer makes them needless.
        for table in (*TABLES.values(), VERSIONS):
            columns = ", ".join(f"{identifier(name)} {kind}" for name, kind, _ in table.columns)
            self.connection.execute(f"CREATE TABLE {self[table.name]} ({columns})")

    def _create_views(self) -> None:
        is_final = ("is_final", "BOOLEAN", "The cohort is finalized.")
        for table in (*TABLES.values(), VERSIONS):
            self._comment("TABLE", table)
        for name, comment, rows in (
            ("current_runs", "The run that stands for each cohort.", _STANDING),
            (
                "latest_runs",
                "The latest attempt for each cohort, whatever came of it; no what-ifs.",
                _STILL_OF_INTEREST,
            ),
        ):
            view = Table(name, comment, (*TABLES["runs"].columns, is_final))
            self._view(
                view, f"SELECT *, {_IS_FINAL} AS is_final FROM runs r WHERE {rows} {_NEWEST}"
            )
        for table in TABLES.values():
            query = f"SELECT * FROM {table.name} WHERE run_id IN (SELECT run_id FROM current_runs)"
            comment = f"{table.comment} Only the runs that stand."
            if table.name == "finalizations":
                query, comment = _FINAL, "One cohort that is final now."
            if table.name != "runs":
                self._view(Table(f"current_{table.name}", comment, table.columns), query)

    def _view(self, view: Table, query: str) -> None:
        self.connection.execute(f"CREATE OR REPLACE VIEW {self[view.name]} AS {query}")
        self._comment("VIEW", view)

    def _comment(self, kind: str, table: Table) -> None:
        statements = [f"COMMENT ON {kind} {self[table.name]} IS {literal(table.comment)}"] + [
            f"COMMENT ON COLUMN {self[table.name]}.{identifier(name)} IS {literal(comment)}"
            for name, _, comment in table.columns
        ]
        self.connection.execute("; ".join(statements))


VERSIONS = Table(
    "schema_version",
    "One creation or migration of this schema.",
    (
        ("version", "INTEGER", "The format; the highest is the one in use."),
        ("northstar_version", "VARCHAR", "The release that applied it."),
        ("applied_at", "TIMESTAMP", "When, in UTC."),
    ),
)
