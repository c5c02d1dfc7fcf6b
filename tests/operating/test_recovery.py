"""Backups, restores, and catching up with what was published."""

import shutil
import signal
import threading
from datetime import datetime

import duckdb
import pytest

from northstar import Project
from northstar.errors import NorthstarError
from northstar.warehouse.connection import log_of
from northstar.warehouse.run_lock import run_lock
from tests.operating.test_database_file import STAFF, only_in_the_log
from tests.processes import kills
from tests.school import School

pytestmark = pytest.mark.xdist_group("doomed")
TERM = "2027-Fall"


def told(school):
    """Return all that people have been told."""
    names = ("current_offers", "current_decisions", "current_reasons", "current_corrections")
    found = {name: school.table(name).to_csv() for name in names}
    ledger = school.table("cohort_events", "policy, event_number").drop(columns="event_number")
    values = school.table("current_feature_values").to_csv()
    return found | {"ledger": ledger.to_csv(), "values": values}


def put_back(school, name="monday.duckdb"):
    shutil.copy(school.folder / name, school.policy.database_path)


def mentions(school, applicant):
    query = "SELECT table_name FROM duckdb_columns() WHERE column_name = 'applicant_id'"
    return [
        name
        for (name,) in school.sql(query)
        if school.sql(f"FROM northstar.{name} WHERE applicant_id = '{applicant}'")
    ]


@pytest.fixture(scope="module")
def _week(_ranked, tmp_path_factory):
    """Backed up while open, and again when final. Then a busy week."""
    school = _ranked.copy_to(tmp_path_factory.mktemp("week") / "school")
    school.do("backup", "--out", school.folder / "sunday.backup")
    school.apply(2, TERM, prefix="S")
    school.run_one()
    school.do("finalize", TERM)
    school.do("backup", "--out", school.folder / "monday.backup")
    shutil.copy(school.policy.database_path, school.folder / "monday.duckdb")
    first, second, third, *_ = school.having("offered")
    corrected = school.waiting()[-1]
    school.sql(f"UPDATE applications SET maths = 1000 WHERE id = '{corrected}'")
    now = datetime.now()
    school.tell((first, "declined", now), (second, "accepted", now))
    school.tell((corrected, "corrected", now, "Dean", "A slip"))
    school.apply(2, TERM, prefix="L")
    school.run_one()
    school.apply(1, TERM, prefix="M")
    school.run_one()
    school.do("forget", third, "--from-source")
    school.do("forget", "L01")
    return school, third


@pytest.fixture
def week(_week, tmp_path):
    school = _week[0].copy_to(tmp_path / "school")
    school.erased = _week[1]
    return school


@pytest.mark.slow
def test_a_database_that_is_behind_tells_and_changes_nothing(week):
    put_back(week)
    files = {path: path.read_bytes() for path in week.published.parent.rglob("*.*")}
    for command in (
        ["status", "--check"], ["verify"], ["prune"], ["record", "0001", "withdrawn"],
        ["export", "--out", week.folder / "all.csv"], ["notices", "--out", week.folder / "post"],
        ["finalize", TERM, "--reopen"], ["forget", "0001"], ["explain", "0001"],
        ["backup", "--out", week.folder / "monday.backup"],
    ):  # fmt: skip
        finished = week.cli(*command)
        assert finished.code == 1, command
        assert "restore --catch-up" in finished.out + finished.err
    assert files == {path: path.read_bytes() for path in week.published.parent.rglob("*.*")}


@pytest.mark.fault(release="4b65684")
def test_no_table_is_served_from_a_database_that_is_behind(final, _ranked):
    shutil.copy(_ranked.policy.database_path, final.policy.database_path)
    with pytest.raises(NorthstarError, match="is behind"):
        Project(final.path).table("current_offers")


@pytest.mark.slow
@pytest.mark.parametrize("way", ["monday", "sunday", "by hand", "deleted"])
def test_catching_up_keeps_offers_answers_and_erasures(week, way):
    before, events = told(week), week.sql("FROM applicant_events")
    applications = week.table("applications")
    if way == "by hand":
        only_in_the_log(week.policy.database_path, "DELETE FROM history")
        put_back(week)
        assert "restore --catch-up" in week.cli("status").err
        # The published copy alone must do.
        (week.folder / "school.duckdb.erased").unlink()
        (week.folder / "published" / ".school.json").unlink()
    elif way == "deleted":
        week.policy.database_path.unlink()
    is_backup = way.endswith("day")
    said = week.do("restore", week.folder / f"{way}.backup" if is_backup else "--catch-up")
    assert "`verify` passes" in said and ("M00" in said or way == "deleted")
    assert ("could not be told for 1 erasure" in said) == (way == "by hand")
    assert told(week) == before
    assert not mentions(week, week.erased)
    week.do("verify", week.table("current_runs")["frozen_run_id"][0])
    if way == "deleted":
        return
    assert f"hold these erased ids: {week.erased}" in said

    offers = week.offers()
    week.tell(*(row[1:] for row in events))
    week.put("applications", applications if is_backup else applications.query("id != 'L01'"))
    assert not any(run.error for run in week.run())
    assert week.offers().drop(columns="run_id").equals(offers.drop(columns="run_id"))
    week.do("verify")


@pytest.mark.slow
@pytest.mark.parametrize("ending", [["finalize", TERM, "--reopen"], ["prune", "--keep-days", 0]])
def test_catching_up_after_other_changes(week, ending):
    week.do(*ending)
    week.do("forget", "H07")
    before = told(week)
    assert "`verify` passes" in week.do("restore", week.folder / "sunday.backup")
    assert told(week) == before
    assert not mentions(week, week.erased) + mentions(week, "H07")


def test_a_gap_in_the_ledger_is_filled(final):
    before = told(final)
    final.sql("DELETE FROM northstar.cohort_events WHERE rank = 4")
    assert "is behind" in final.cli("verify").err
    assert "1 event (1 offered)" in final.do("restore", "--catch-up")
    assert told(final) == before


@pytest.mark.slow
def test_someone_who_was_in_no_run_stays_erased_until_they_are_allowed_again(ranked):
    shutil.copy(ranked.policy.database_path, ranked.folder / "monday.duckdb")
    ranked.apply(1, "2028-Fall", prefix="N")
    ranked.do("forget", "N00")
    put_back(ranked)
    assert "lacks an erasure" in ranked.cli("verify").err
    ranked.do("restore", "--catch-up")
    assert ranked.table("forgotten")["cohort"].tolist() == ["2028-Fall"]
    ranked.do("forget", "N00", "--allow-again")
    ranked.do("verify")


@pytest.mark.slow
@pytest.mark.fault(release="4b65684")
def test_a_source_row_that_comes_back_is_named_though_no_run_had_met_it(ranked):
    ranked.apply(3, TERM, prefix="U")
    ranked.sql(
        "INSERT INTO applications SELECT * REPLACE ('2029-Fall' AS term) FROM applications "
        "WHERE id = 'U02'"
    )
    ranked.do("backup", "--out", backup := ranked.folder / "night.backup")
    ranked.do("forget", "U01", "--from-source")
    ranked.do("forget", "U02", "--from-source", "--cohort", TERM)
    assert "hold these erased ids: U01, U02." in ranked.do("restore", backup)

    # They are named until their rows are gone. The other year's U02 is someone else.
    ranked.do("forget", "U02", "--from-source", "--cohort", TERM)
    assert "hold these erased ids: U01." in ranked.do("restore", "--catch-up")


@pytest.mark.slow
def test_an_erasure_from_the_history_alone_is_missed_too(ranked):
    ranked.add("[history]\nrelabel = true")
    ranked.run_one()
    shutil.copy(ranked.policy.database_path, ranked.folder / "monday.duckdb")
    ranked.do("forget", "H11")
    put_back(ranked)
    (ranked.folder / "school.duckdb.erased").unlink()
    assert "lacks an erasure" in ranked.cli("verify").err
    ranked.do("restore", "--catch-up")
    assert not mentions(ranked, "H11")
    assert len(ranked.table("forgotten")) == 1


@pytest.mark.slow
def test_another_policy_may_have_used_the_same_numbers(week):
    before = week.offers()
    put_back(week)
    other = School(week.folder, policy=None)
    other.path = week.folder / "grants.toml"
    other.path.write_text(week.path.read_text().replace('"school"', '"grants"'))
    other.run_one()
    other.do("finalize", TERM)
    assert "`verify` passes" in week.do("restore", "--catch-up")
    for _ in range(2):
        assert week.table("cohort_events")["event_number"].is_unique
        assert week.table("runs")["run_number"].is_unique
        assert week.offers().query("policy == 'school'").equals(before)
        other.do("verify")
        assert '"grants" has caught up' in week.do("restore", week.folder / "sunday.backup")


@pytest.mark.slow
def test_what_was_published_counts_when_the_two_have_gone_different_ways(ranked, tmp_path):
    other = ranked.copy_to(tmp_path / "other")
    ranked.do("finalize", TERM)
    before = ranked.having("offered")
    other.do("finalize", TERM)
    other.do("forget", before[0])
    shutil.copy(other.policy.database_path, ranked.policy.database_path)
    said = ranked.do("restore", "--catch-up")
    assert "gone another way" in said and f"{before[1]} offered" in said
    assert ranked.having("offered") == before[1:]
    assert not mentions(ranked, before[0])
    ranked.do("verify")


@pytest.mark.slow
def test_discarding_names_what_is_given_up_and_keeps_erasures(week):
    (declined,) = week.having("declined")
    put_back(week)
    assert f"{declined} declined" in week.do("restore", "--discard-published")
    assert declined in week.having("offered")
    assert not mentions(week, week.erased)
    assert len(list(week.folder.glob("school.discarded-*.duckdb"))) == 1
    week.do("verify")


def test_a_backup_is_whole_and_private_and_needs_nothing_else(final, tmp_path):
    final.add('[validation]\nsuite = "checks/own.json"')
    (final.folder / "checks").mkdir()
    (final.folder / "checks" / "own.json").write_text("{}")
    final.sql(STAFF)
    only_in_the_log(final.policy.database_path, "INSERT INTO staff VALUES (9, 1)")
    final.policy.database_path.chmod(0o600)
    (path,) = Project(final.path).backup(tmp_path / "safe" / "night").paths
    assert [(each, each.stat().st_mode & 0o777) for each in path.parent.iterdir()] == [
        (path, 0o600)
    ]

    empty = School(tmp_path / "empty", policy=None)
    log_of(final.policy.database_path).rename(empty.folder / "school.duckdb.wal")
    empty.do("restore", path)
    assert empty.path.read_bytes() == final.path.read_bytes()
    assert (empty.folder / "checks" / "own.json").read_text() == "{}"
    assert len(empty.sql("FROM staff")) == 5
    assert told(empty) == told(final)


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize("name", ["weekly_23:59.duckdb", "disk:2/week.duckdb"])
def test_a_backup_may_have_a_colon_in_its_name(ranked, monkeypatch, name):
    monkeypatch.chdir(ranked.folder)
    ranked.do("backup", "--out", name)
    ranked.sql("DROP TABLE history")
    ranked.do("restore", name)
    assert len(ranked.table("history")) == 60


@pytest.mark.slow
def test_a_restore_keeps_damaged_files_and_a_policy_that_differs(week):
    text, database = week.path.read_text(), week.policy.database_path
    database.write_bytes(b"rubbish")
    week.path.write_text("[[[")
    week.do("restore", week.folder / "monday.backup")
    assert week.path.read_text() == text
    assert {each.read_bytes() for each in week.folder.glob("*.replaced-*")} == {b"rubbish", b"[[["}

    week.edit("seats = 10", "seats = 11")
    week.do("record", answering := week.having("offered")[0], "accepted")
    said = week.do("restore", week.folder / "monday.backup")
    assert "differs from the backup's" in said
    assert f"no run had applied: {answering} accepted" in said
    assert "seats = 11" in week.path.read_text()
    assert [each.read_text() for each in week.folder.glob("*.from-backup-*")] == [text]


@pytest.mark.slow
def test_nothing_is_replaced_by_mistake(week, decided):
    backup, database = week.folder / "monday.backup", week.policy.database_path
    before, content = database.read_bytes(), backup.read_bytes()
    for path in (database, log_of(database), week.path, week.published, week.folder):
        assert "Name another file" in week.cli("backup", "--out", path).err
    assert "another database" in decided.cli("restore", backup).err
    assert "is no backup" in week.cli("restore", week.folder / "monday.duckdb").err
    assert week.cli("restore").code == 2
    with duckdb.connect(backup) as connection:
        connection.execute("DELETE FROM applications")
    assert "has been changed" in week.cli("restore", backup).err
    middle = len(content) // 2
    for damaged in (content[:middle], content[:middle] + bytes(len(content) - middle)):
        backup.write_bytes(damaged)
        assert week.cli("restore", backup).code == 1
    assert database.read_bytes() == before


def test_a_backup_waits_for_a_run_and_is_kept_though_verify_fails(ranked):
    ranked.sql("UPDATE northstar.decisions SET is_selected = true WHERE rank = 30")
    path, results = ranked.folder / "night.backup", []
    taking = threading.Thread(target=lambda: results.append(Project(ranked.path).backup(path)))
    with run_lock(ranked.policy):
        taking.start()
        taking.join(1)
        assert not path.exists()
    taking.join()
    assert "The database has the same faults" in results[0].warnings[0]
    assert path.exists()


FIRST, LAST = (0, 0), (-1, 0)
BACKUP = {
    "before a table is copied": [FIRST, (-1, 0.01)],
    "before a file is swapped": [FIRST, (0, 0.001)],
}
RESTORE = {
    "before a table is copied": [FIRST, LAST],
    "before the old database is kept": [FIRST],
    "before a file is swapped": [FIRST, (1, 0), LAST],
    "before catching up": [FIRST],
    "before a transaction": [FIRST],
    "before a table is caught up": [LAST],
    "before a commit": [FIRST],
    "before a checkpoint": [FIRST],
    "before a view": [LAST],
    "before the copy's wide view": [FIRST],
    "before the copy's checkpoint": [FIRST],
    "before a Parquet file": [LAST],
    "before the report": [FIRST],
    "before the manifest is dropped": [FIRST],
    "before a folder is swapped": [FIRST],
    "before the manifest is written": [FIRST],
}


@pytest.mark.slow
def test_a_killed_backup_leaves_the_database_and_a_whole_backup(week, doomed, thorough, tmp_path):
    before = told(week)
    fates = kills(doomed(week, "backup", "--out", tmp_path / "trial")["points"], BACKUP, thorough)
    for number, fate in enumerate(fates):
        school = week.copy_to(tmp_path / str(number))
        path = school.folder / "monday.backup"
        assert doomed(school, "backup", "--out", path, **fate)["exit"] == -signal.SIGKILL
        assert told(school) == before
        school.do("restore", path)
        school.do("backup", "--out", path)
        assert not list(school.folder.glob(".*partial*"))


@pytest.mark.slow
def test_a_killed_restore_leaves_a_whole_database(week, doomed, thorough, tmp_path):
    backup, new = week.folder / "monday.backup", told(week)
    trial = week.copy_to(tmp_path / "trial")
    put_back(trial)
    old, seen = told(trial), set()
    only_in_the_log(week.policy.database_path, "CREATE TABLE notes AS SELECT 1")
    points = doomed(week.copy_to(tmp_path / "whole"), "restore", backup)["points"]
    for number, fate in enumerate(kills(points, RESTORE, thorough)):
        school = week.copy_to(tmp_path / str(number))
        assert doomed(school, "restore", backup, **fate)["exit"] == -signal.SIGKILL, fate
        has_notes = bool(school.sql("FROM duckdb_tables() WHERE table_name = 'notes'"))
        found = told(school)
        assert found in (old, new), fate
        assert school.cli("verify").code == int(found == old), fate
        seen.add((has_notes, found == new))
        school.do("restore", "--catch-up")
        assert told(school) == new, fate
    assert seen == {(True, True), (False, False), (False, True)}
