"""What was stored with d76e7de opens whole, and what was written against it still works."""

import shutil
import signal
from pathlib import Path

import duckdb
import pytest

from northstar.warehouse.schema import current_version
from tests.compatibility.comparing import assert_alike, assert_opens_whole, carry_out, everything
from tests.processes import kills
from tests.requirements import ROOT, shared
from tests.school import School

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("release")]
PROGRAM = Path(__file__).with_name("program.py")


@pytest.fixture(scope="module")
def school(release, tmp_path_factory, prefect_api):
    """A project's folder, as the release left it."""
    folder = tmp_path_factory.mktemp("stored") / "school"
    folder.mkdir()
    carry_out(release, PROGRAM, "begin", folder, prefect_api)
    return folder


def test_the_release_left_every_kind_of_run(school):
    with duckdb.connect(school / "school.duckdb", read_only=True) as connection:
        kinds = connection.sql(
            """SELECT bool_or(is_held), bool_or(is_what_if), bool_or(n_late > 0),
                count(DISTINCT status), (SELECT count(rank) > 3 FROM northstar.erasures),
                (SELECT [count(*), count(reopened_at)] FROM northstar.finalizations)
            FROM northstar.runs"""
        ).fetchall()
    assert kinds == [(True, True, True, 3, True, [2, 1])]


def test_the_release_left_a_season_under_way(school):
    """It had no offers, so that is a final cohort with late applicants of two nights."""
    space = School(school, policy=None)
    final = space.table("current_runs").query("is_final")
    late = space.decisions().query("is_late")
    assert set(late["cohort"]) == set(final["cohort"]) == {"2026-Fall"}
    assert set(late["applicant_id"].str[0]) == {"L", "M"}
    assert set(late["is_selected"]) == {True, False}


def test_every_table_and_view_keeps_every_row(school, tmp_path):
    assert_opens_whole(school, tmp_path / "school")


def test_whom_a_final_cohort_selected_has_an_offer_and_the_next_night_adds_none(school, tmp_path):
    space = School(shutil.copytree(school, tmp_path / "school"), policy=None)
    space.do("status")
    offers = space.table("current_offers", "cohort, rank")
    assert offers["is_late"].any()
    assert (offers["status"] == "offered").equals(offers["is_selected"].astype(bool))
    assert not any(run.n_offers for run in space.run(cohort=offers["cohort"][0]))


def test_a_released_program_decides_the_same(release, school, prefect_api):
    seen = assert_alike(release, PROGRAM, "carry_on", school, prefect_api)
    assert [(cohort, is_held) for cohort, is_held, _ in seen["held"]] == [
        ("2026-Fall", False),
        ("2027-spring", True),
    ]
    assert seen["forced"][0][3] == 15
    late = [row for row in seen["forced: decisions in school.duckdb"] if row[6]]
    assert {(row[0], row[1][0]) for row in late} == {("2026-Fall", night) for night in "LMNF"}


def test_the_boston_walk_through_gives_the_releases_decisions(release, tmp_path, prefect_api):
    folder = tmp_path / "boston"
    folder.mkdir()
    shutil.copy(ROOT / "examples" / "boston_hmda.toml", folder / "northstar.toml")
    header, *rows = shared("boston_hmda.csv").read_text().splitlines(keepends=True)
    (folder / "history.csv").write_text("".join([header, *rows[:1900]]))
    (folder / "cohort.csv").write_text("".join([header, *rows[1900:]]))
    assert len(assert_alike(release, PROGRAM, "boston", folder, prefect_api)["decisions"]) == 480


SPLIT = """
from pathlib import Path
from tests.school import School

school = School(Path("school"))
school.apply(40, "2027-Fall", prefix="A")
school.run()
school.do("finalize", "2027-Fall")
school.add("[cohorts.2027-fall]\\nseats = 3")
school.run()
"""


@pytest.mark.parametrize("then", ["", "school.do('finalize', '2027-fall')"])
def test_a_cohort_that_the_release_split_in_two_is_one_again(release, tmp_path, then):
    shutil.copytree(ROOT / "tests", tmp_path / "tests")
    release.python("-c", SPLIT + then, cwd=tmp_path)
    school = School(tmp_path / "school", policy=None)
    assert len(school.decisions()) == 80
    assert "2027-Fall (final)" in school.do("status")
    assert (len(school.decisions()), len(school.selected())) == (40, 10)
    assert len(school.table("decisions")) == 80
    retired = school.table("cohort_events").query("event == 'retired'")
    assert "another spelling" in retired["reason"].item()
    assert set(school.having("offered")) == school.selected()
    assert school.run_one("unchanged").cohort == "2027-Fall"
    school.do("verify")


def test_a_kill_during_the_migration_loses_nothing(school, doomed, thorough, tmp_path):
    columns, before = everything(school)
    delays = [(0, delay) for delay in (0, 0.001, 0.004, 0.015)]
    points = {
        "before a transaction": [(0, 0)],
        "before a migration step": [(visit, 0) for visit in (*range(12), 16, -3, -1)],
        "before a view": [(0, 0), (-1, 0)],
        "before a commit": delays,
        "before a checkpoint": delays,
    }
    stored, formats = School(school, policy=None), []
    reached = doomed(stored.copy_to(tmp_path / "whole"), "verify")["points"]
    for number, fate in enumerate(kills(reached, points, thorough)):
        space = stored.copy_to(tmp_path / str(number))
        assert doomed(space, "verify", **fate)["exit"] == -signal.SIGKILL, fate
        formats.append(space.table("schema_version")["version"].max())
        assert everything(space.folder, columns)[1] == before, fate
        space.do("verify")
        assert everything(space.folder, columns)[1] == before, fate
    assert (len(formats), set(formats)) == (26 if thorough else 5, {1, current_version()})
