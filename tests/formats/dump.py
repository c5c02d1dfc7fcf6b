"""Write the dump of today's format: python -m tests.formats.dump > tests/formats/N.sql"""

import tempfile
from pathlib import Path

import duckdb

from northstar.warehouse.connection import literal
from northstar.warehouse.schema import current_version
from northstar.warehouse.views import table_views, views
from tests.workspace import Workspace, applicants


def dump(space):
    """Yield the statements for a final cohort of 12 after a late applicant and an erasure."""
    space.put("history", applicants(200, seed=1, prefix="H"))
    space.put("applications", applicants(12, seed=2))
    space.run_one()
    space.cli("finalize", "all")
    space.sql(
        "INSERT INTO applications SELECT * REPLACE ('L1' AS id, 50 AS score) "
        "FROM applications LIMIT 1"
    )
    space.run_one()
    space.cli("forget", "A003")
    space.sql("UPDATE northstar.cohort_events SET actor = 'admin' WHERE actor <> 'northstar'")
    yield f"-- Results as format {current_version()} stores them. Never edit a released dump."
    yield "CREATE SCHEMA northstar;\nUSE northstar;"
    with duckdb.connect(space.policy.database_path) as connection:
        few = {
            "capacity_curve": "WHERE alpha < 0.1",
            "group_audit": "WHERE attribute = 'gender'",
            "fits": "LIMIT 0",
        }
        ours = "WHERE schema_name = 'northstar' ORDER BY"
        for name, sql in connection.sql(
            f"SELECT table_name, sql FROM duckdb_tables() {ours} 1"
        ).fetchall():
            yield sql.replace("northstar.", "", 1)
            limit = few.get(name, "")
            rows = connection.sql(f"SELECT COLUMNS(*)::VARCHAR FROM northstar.{name} {limit}")
            cells = [("NULL" if c is None else literal(c) for c in row) for row in rows.fetchall()]
            if values := ",\n".join(f"({', '.join(row)})" for row in cells):
                yield f"INSERT INTO {name} VALUES\n{values};"
        made = dict(
            connection.sql(f"SELECT view_name, sql FROM duckdb_views() {ours} 1").fetchall()
        )
        yield from (
            made[view.name].replace("northstar.", "", 1)
            for view, _ in (*table_views(is_split=True), *views())
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(*dump(Workspace(Path(folder))), sep="\n")
