"""Results stored in any released format open whole. tests/formats has a dump of each."""

import duckdb
import pytest

from northstar.errors import DatabaseError
from northstar.tables import SHARED
from northstar.warehouse import migrations, schema
from tests.requirements import ROOT
from tests.workspace import Workspace

FORMATS = sorted((ROOT / "tests" / "formats").glob("*.sql"))
SHAPE = """SELECT table_name, column_name, data_type FROM duckdb_columns()
    WHERE schema_name = 'northstar' AND table_name NOT IN ({}) ORDER BY ALL""".format(
    ", ".join(f"'stored_{table.name}'" for table in SHARED)
)


def test_every_format_has_a_dump():
    assert {int(path.stem) for path in FORMATS} == set(range(1, schema.current_version() + 1))


@pytest.mark.parametrize("dump", FORMATS, ids=lambda path: path.stem)
def test_stored_results_open_whole(dump, decided, tmp_path):
    space = Workspace(tmp_path / "old")
    space.sql(dump.read_text(encoding="utf-8"))
    assert "12 applicants match" in space.cli("verify").out
    assert "was selected" in space.cli("explain", space.decisions()["applicant_id"][0]).out
    assert space.cli("report", "--out", tmp_path / "report.html").code == 0
    # A change to the tables needs a migration, or this differs from a new database.
    assert space.sql(SHAPE) == decided.sql(SHAPE)


@pytest.mark.parametrize("dump", FORMATS[:2], ids=lambda path: path.stem)
def test_feature_values_are_gathered_part_by_part_and_none_changes(dump, tmp_path, monkeypatch):
    space, query = Workspace(tmp_path), "FROM northstar.feature_values ORDER BY ALL"
    space.sql(dump.read_text(encoding="utf-8"))
    before = space.sql(query)
    monkeypatch.setattr(migrations, "ROWS_AT_ONCE", 7)
    assert space.cli("verify").code == 0
    assert space.sql(query) == before and len(space.table("stored_feature_values")) * 3 == len(
        before
    )


def test_migrations_run_in_order_and_all_or_nothing(decided, monkeypatch):
    before = decided.decisions()
    steps = (("ALTER TABLE decisions ADD note VARCHAR",), ("UPDATE decisions SET note = 'second'",))
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, steps[0], ("FROM nowhere",)))
    assert decided.cli("status").code == 1
    assert "note" not in decided.table("decisions")

    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS[:-2], *steps))
    assert decided.cli("status").code == 0
    assert decided.decisions().equals(before.assign(note="second"))
    assert decided.table("schema_version")["version"].max() == schema.current_version()


def test_a_newer_format_is_refused_untouched(decided):
    decided.sql("UPDATE northstar.schema_version SET version = 99")
    decided.table("applications").to_csv(decided.folder / "more.csv", index=False)
    content = decided.policy.database_path.read_bytes()
    with pytest.raises(DatabaseError, match=r"format 99.*Upgrade Northstar"):
        decided.run()
    for command in (
        ["status"],
        ["prune"],
        ["finalize", "all"],
        ["load", decided.folder / "more.csv", "--into", "applications"],
    ):
        assert "format 99" in decided.cli(*command).err
    assert decided.policy.database_path.read_bytes() == content


def test_the_views_outlive_a_new_name_for_the_file(decided):
    renamed = decided.policy.database_path.rename(decided.folder / "northstar.duckdb")
    with duckdb.connect(renamed) as connection:
        assert len(connection.sql("FROM northstar.northstar.current_decisions").fetchall()) == 60
