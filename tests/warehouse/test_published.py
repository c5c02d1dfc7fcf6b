import json
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from northstar.files import swapping
from northstar.tables import PUBLISHED
from northstar.warehouse.views import views
from tests.processes import held_open
from tests.requirements import require


def ask(space, query):
    with duckdb.connect(space.published, read_only=True) as connection:
        return connection.sql(query).fetchall()


def test_the_copy_holds_every_result_with_comments_and_no_source(decided):
    names = {table.name for table in (*PUBLISHED, *dict(views()))}
    assert {"runs", "current_decisions", "finalizations", "cohort_events"} < names
    held = ask(decided, "SELECT table_schema, table_name FROM information_schema.tables")
    own = {"applicants", "schema_version", "stored_feature_values"}
    assert set(held) == {("northstar", name) for name in {*names, *own}}
    assert ask(decided, "FROM duckdb_columns() WHERE NOT internal AND comment IS NULL") == []
    folder = decided.folder / "published" / "parquet" / "hiring"
    assert {file.stem for file in folder.iterdir()} == names ^ {"applicants", "current_applicants"}
    assert len(pd.read_parquet(folder / "current_decisions.parquet")) == 60


@pytest.mark.parametrize(
    ("read_only", "then"), [(True, ""), (False, "DELETE FROM northstar.weights")]
)
@pytest.mark.no_shortcuts
def test_a_run_succeeds_while_a_tool_holds_the_copy(decided, read_only, then):
    with held_open(decided.published, read_only=read_only, then=then):
        decided.run_one(alpha=0.5)
        assert ask(
            decided,
            "SELECT n_selected, (SELECT count(*) FROM northstar.weights) "
            "FROM northstar.current_runs",
        ) == [(30, 6)]


@pytest.mark.parametrize("name", ["hiring", "northstar"])
def test_duckdb_1_1_reads_the_views_and_comments(decided, name):
    old = Path(sys.prefix) / "duckdb-1.1"
    require(old.exists(), "DuckDB 1.1 is not installed; `make test` installs it")
    decided.edit('"hiring"', f'"{name}"')
    decided.run_one(alpha=0.5)
    decided.run_one("unchanged", alpha=0.5)  # which changes a copy of the file in place
    script = """
import duckdb, json, sys
c = duckdb.connect(sys.argv[1], read_only=True)
if sys.argv[2] == "northstar":
    c.execute("USE northstar.northstar")
views = [v for (v,) in c.sql("SELECT view_name FROM duckdb_views() WHERE NOT internal").fetchall()]
rows = {v: len(c.sql(f"FROM {sys.argv[2]}.northstar.{v}").fetchall()) for v in views}
comment = c.sql('''SELECT comment FROM duckdb_columns()
    WHERE table_name = 'current_decisions' AND column_name = 'is_selected' ''').fetchone()[0]
print(json.dumps([duckdb.__version__, len(views), rows["current_decisions"], comment]))
"""
    environment = os.environ | {"PYTHONPATH": str(old)}
    shown = subprocess.check_output(
        [sys.executable, "-c", script, decided.published, name], env=environment
    )
    assert json.loads(shown) == ["1.1.3", len(list(views())) + 2, 60, "The decision."]


def test_a_failed_run_shows_beside_what_stands(decided):
    decided.sql("UPDATE applications SET score = -1")
    decided.run_one("failed")
    assert ask(decided, "SELECT status FROM northstar.latest_runs") == [("failed",)]
    counts = (
        "SELECT (SELECT count(*) FROM northstar.quarantine), count(*) "
        "FROM northstar.current_decisions"
    )
    assert ask(decided, counts) == [(60, 60)]
    assert "Too many records" in decided.published.with_suffix(".html").read_text()


def test_an_unchanged_night_reuses_the_large_files_unless_they_are_damaged(decided):
    file = decided.folder / "published" / "parquet" / "hiring" / "decisions.parquet"
    decided.run_one("unchanged")
    inode = file.stat().st_ino
    decided.run_one("unchanged")
    assert file.stat().st_ino == inode
    assert ask(decided, "SELECT count(*) FROM northstar.runs") == [(3,)]
    file.write_text("damaged")
    decided.published.unlink()
    decided.run_one("unchanged")
    assert len(pd.read_parquet(file)) == len(ask(decided, "FROM northstar.current_decisions")) == 60


def test_folders_are_swapped_where_the_system_cannot_exchange_them(decided, monkeypatch):
    monkeypatch.setattr(swapping, "_exchange", lambda *_: False)
    decided.run_one(seats=3)
    folder = decided.folder / "published" / "parquet"
    assert [path.name for path in folder.iterdir()] == ["hiring"]
    assert pd.read_parquet(folder / "hiring" / "current_runs.parquet")["n_selected"].tolist() == [3]
