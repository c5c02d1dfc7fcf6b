"""A view or a comment whose text has changed reaches databases that exist, with no new format."""

import os
import subprocess
import sys
from dataclasses import replace

import duckdb
import pandas as pd
import pytest

from northstar.publishing import applicants_view
from northstar.warehouse import schema, views
from northstar.warehouse.compacting import rewrite_database
from northstar.warehouse.results import open_results
from tests.processes import held_open

COUNT = "SELECT count(*) FROM northstar.current_decisions"
COMMENT = "SELECT comment FROM duckdb_columns() WHERE table_name = 'weights' AND column_index = 1"


def keep_the_top(n, monkeypatch):
    def changed(*layout):
        for view, query in views.views(*layout):
            yield view, f"{query} AND rank <= {n}" if view.name == "current_decisions" else query

    monkeypatch.setattr(schema, "views", changed)


def read(space):
    with open_results(space.policy) as results:
        return results.runs()


def test_a_read_brings_a_changed_view_and_adds_no_format(decided, monkeypatch):
    formats = decided.sql("FROM northstar.schema_version")
    decided.sql("CREATE VIEW northstar.mine AS FROM northstar.current_decisions")
    for n in (7, 11):
        keep_the_top(n, monkeypatch)
        read(decided)
        assert decided.sql(COUNT) == [(n,)]
    assert len(decided.table("mine")) == 11
    assert decided.sql("FROM northstar.schema_version") == formats


def test_a_read_brings_a_changed_comment(decided, monkeypatch):
    decided.sql("CREATE INDEX mine ON northstar.weights (feature)")
    weights = schema.TABLES["weights"]
    columns = ((*weights.columns[0][:2], "It's new."), *weights.columns[1:])
    monkeypatch.setitem(schema.TABLES, "weights", replace(weights, columns=columns))
    read(decided)
    assert decided.sql(COMMENT) == [("It's new.",)]


def test_a_refresh_that_fails_changes_nothing_and_is_tried_again(decided, monkeypatch):
    keep_the_top("no_such_column", monkeypatch)
    assert [decided.cli("status").code for _ in range(2)] == [1, 1]
    assert decided.sql(COUNT) == [(60,)]


def test_the_published_copy_follows_on_an_unchanged_night(decided, monkeypatch):
    decided.run_one("unchanged")  # from now on the copy is reused
    keep_the_top(7, monkeypatch)
    assert decided.cli("status", "--check").code == 0
    decided.run_one("unchanged")
    with duckdb.connect(decided.published, read_only=True) as connection:
        assert connection.sql(COUNT).fetchall() == [(7,)]
    folder = decided.published.parent / "parquet" / "hiring"
    assert len(pd.read_parquet(folder / "current_decisions.parquet")) == 7


def test_a_change_to_the_wide_views_code_makes_it_anew(decided, monkeypatch):
    decided.run_one("unchanged")
    monkeypatch.setattr(applicants_view, "_entry", lambda *_: "-1")
    monkeypatch.setattr(applicants_view, "__file__", __file__)
    decided.run_one("unchanged")
    wide = pd.read_parquet(decided.published.parent / "parquet" / "hiring" / "applicants.parquet")
    assert set(wide["score"]) == {-1}


@pytest.mark.parametrize("earlier", [None, "rewritten", "unstamped"])
def test_a_read_does_not_open_a_current_database_for_writing(decided, earlier):
    decided.add("[runtime]\nlock_timeout_seconds = 0.1")
    if earlier == "rewritten":
        rewrite_database(decided.policy)
    if earlier == "unstamped":
        decided.sql("COMMENT ON TABLE northstar.schema_version IS NULL")
        read(decided)
    with held_open(decided.policy.database_path, read_only=True):  # which keeps writers out
        assert len(read(decided)) == 1


def test_every_process_finds_the_same_digest():
    command = [sys.executable, "-c", "from northstar.warehouse.schema import *; print(digest())"]
    shown = subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": "1"}, text=True)
    assert shown.strip() == schema.digest()
