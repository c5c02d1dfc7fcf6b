"""Create the schema `northstar`, and bring an older one up to date."""

from collections.abc import Iterator

from northstar import __version__
from northstar.errors import DatabaseError
from northstar.tables import TABLES, Table
from northstar.warehouse.connection import Connection, identifier, literal, scalar

# MIGRATIONS[k] is the SQL that takes the tables from format k + 1 to format k + 2. Add to the
# end, never edit, and keep the format's dump under tests/formats. Views and comments need no
# SQL here: they are made anew after the last step.
MIGRATIONS: tuple[tuple[str, ...], ...] = ()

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

    def version(self) -> int:
        """Return the stored format, or 0 if there are no results. Refuse a newer one."""
        is_there = (
            "SELECT count(*) FROM duckdb_tables() WHERE database_name = ? "
            "AND schema_name = 'northstar' AND table_name = 'schema_version'"
        )
        if not scalar(self.connection, is_there, [self.catalog]):
            return 0
        version: int = scalar(self.connection, f"SELECT max(version) FROM {self['schema_version']}")
        if version > current_version():
            raise DatabaseError(
                f"The results in this database have format {version}, and Northstar {__version__} "
                f"knows up to {current_version()}. Upgrade Northstar. Nothing was changed."
            )
        return version

    def upgrade(self, *, for_old_clients: bool = False) -> None:
        """Create or migrate the schema, within the caller's transaction.

        Views name their tables bare, which holds whatever the file is renamed to. DuckDB 1.1
        does not look in a view's own schema, so `for_old_clients` spells the schema out.
        """
        version, execute = self.version(), self.connection.execute
        if version == current_version():
            return
        schema = identifier(self.catalog, "northstar")
        home = identifier(scalar(self.connection, "SELECT current_database()"), "main")
        execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
        if version:
            execute(f"USE {schema}")
            for statements in MIGRATIONS[version - 1 :]:
                for statement in statements:
                    execute(statement)
            execute(f"USE {home}")
        for table in (*TABLES.values(), _VERSIONS):
            # No primary keys: they triple the time to write, and one writer makes them needless.
            columns = ", ".join(f"{identifier(name)} {kind}" for name, kind, _ in table.columns)
            if not version:
                execute(f"CREATE TABLE {self[table.name]} ({columns})")
            self._comment("TABLE", table)
        for view, query in _views("northstar." if for_old_clients else ""):
            execute(f"CREATE OR REPLACE VIEW {self[view.name]} AS {query}")
            self._comment("VIEW", view)
        execute(
            f"INSERT INTO {self['schema_version']} VALUES (?, ?, now() AT TIME ZONE 'UTC')",
            [current_version(), __version__],
        )

    def _comment(self, kind: str, table: Table) -> None:
        statements = [f"COMMENT ON {kind} {self[table.name]} IS {literal(table.comment)}"] + [
            f"COMMENT ON COLUMN {self[table.name]}.{identifier(name)} IS {literal(comment)}"
            for name, _, comment in table.columns
        ]
        self.connection.execute("; ".join(statements))


def _views(schema: str) -> Iterator[tuple[Table, str]]:
    """Yield each view with its query, in which `schema` goes before every table's name."""
    final = f"SELECT * FROM {schema}finalizations WHERE reopened_at IS NULL"
    columns = (*TABLES["runs"].columns, ("is_final", "BOOLEAN", "The cohort is finalized."))

    def newest_run(condition: str) -> str:
        return f"""
            SELECT *, cohort IN (SELECT cohort FROM ({final}) WHERE policy = r.policy) AS is_final
            FROM {schema}runs AS r WHERE NOT is_what_if AND ({condition})
            QUALIFY run_number = max(run_number) OVER (PARTITION BY policy, cohort)"""

    standing = Table("current_runs", "The run that stands for each cohort.", columns)
    yield standing, newest_run("status = 'succeeded' AND NOT is_held")
    # A cohort that never stood is over once a later run of all cohorts has passed it by.
    is_still_there = f"""
        cohort IN (SELECT cohort FROM {schema}current_runs WHERE policy = r.policy)
        OR NOT EXISTS (SELECT 1 FROM {schema}runs WHERE policy = r.policy
            AND run_number > r.run_number AND started_at <> r.started_at
            AND NOT is_what_if AND NOT is_only_cohort)"""
    latest = Table("latest_runs", "Each cohort's latest attempt, what-ifs aside.", columns)
    yield latest, newest_run(is_still_there)

    for name, table in TABLES.items():
        if name == "finalizations":
            yield Table(f"current_{name}", "One cohort that is final now.", table.columns), final
        elif name != "runs":
            comment = f"{table.comment} Only the runs that stand."
            stands = f"run_id IN (SELECT run_id FROM {schema}current_runs)"
            query = f"SELECT * FROM {schema}{name} WHERE {stands}"
            yield Table(f"current_{name}", comment, table.columns), query
