"""A round and a fund that 4b65684 began open whole, and go on as under that release."""

import shutil
from pathlib import Path

import pytest

from tests.compatibility.comparing import assert_alike, assert_opens_whole, carry_out
from tests.compatibility.release import TODAY
from tests.school import School
from tests.workspace import Workspace

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("4b65684")]
PROGRAM = Path(__file__).with_name("program_4b65684.py")
PROJECTS = ("round", "fund")


@pytest.fixture(scope="module")
def release(installed):
    return installed("4b65684")


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory, prefect_api):
    """A folder with both projects, their backups and the pickles, as the release left it."""
    folder = tmp_path_factory.mktemp("stored") / "projects"
    folder.mkdir()
    carry_out(release, PROGRAM, "begin", folder, prefect_api)
    return folder


def test_the_release_left_a_round_under_way(stored):
    college = School(stored / "round", policy=None)
    statuses = {"offered", "accepted", "declined", "withdrawn", "revoked", "moved_up", "waiting"}
    assert set(college.offers()["status"]) >= statuses
    assert college.offers()["is_late"].any()
    assert college.table("current_reserve_audit")["n_decisive"].all()
    for table in ("ineligible", "quarantine", "corrections", "reserve_members", "erasures"):
        assert len(college.table(f"current_{table}")), table


def test_the_release_left_a_fund_with_ties_and_both_rules_for_a_budget(stored):
    fund = School(stored / "fund", policy=None)
    runs = fund.table("current_runs", "cohort")
    assert runs[["over_budget", "is_final"]].to_numpy().tolist() == [
        ["stop", True],
        ["skip", False],
    ]
    assert set(fund.table("current_ineligible")["rule"]) == {"adult", "means"}
    assert fund.table("current_rule_values")["decided_by"].notna().any()
    assert len(fund.table("what_ifs"))


@pytest.mark.parametrize("project", PROJECTS)
def test_every_table_and_view_keeps_every_row(stored, project, tmp_path):
    assert_opens_whole(stored / project, tmp_path / project)


def test_the_releases_backups_restore_and_catch_up(stored, tmp_path, prefect_api):
    folder = shutil.copytree(stored, tmp_path / "projects")
    seen = carry_out(TODAY, PROGRAM, "restore", folder, prefect_api)
    before = {key: rows for key, rows in seen.items() if "as left" in key}
    assert len(before) == len(seen) / 2 > 0
    for key, rows in before.items():
        assert seen[key.replace("as left", "restored")] == rows, key


def test_the_seasons_go_on_and_the_pickles_answer_the_same(release, stored, prefect_api):
    seen = assert_alike(release, PROGRAM, "carry_on", stored, prefect_api)
    for project in PROJECTS:
        first, second = (
            [row[2] for row in seen[f"{project}, {night} night: ledger in school.duckdb"]]
            for night in ("first", "second")
        )
        assert "reinstated" in second
        assert first.count("offered") < second.count("offered")
    assert ["law", "expired", 1] in [
        row[:3] for row in seen["round, first night: offer_totals in school.duckdb"]
    ]
    assert not [key for key, facts in seen.items() if not facts and "night: " not in key]


MISREAD = """
import pandas as pd
from northstar import Project

project = Project("northstar.toml")
sent = ["2028-06-30 09:00", "2028-06-01 09:00", "2028-07-01 09:00", "2028-06-02 09:00"]
rows = {"id": list("abcd"), "sent": sent, "share": [0.5, 0.5, 0.5, 0.29], "mark": [4, 3, 2, 1]}
project.load(pd.DataFrame(rows), into="applications")
project.run()
"""
MISREAD_POLICY = """
name = "misread"
database = "misread.duckdb"
source = { id = "id" }
weights = { method = "given" }
selection = { seats = 1 }
features.mark = { direction = "up", scale = [0, 5], weight = 1 }
eligibility.on_time = { sql = "sent <= '2028-06-30'", reason = "Late." }
eligibility.share = { sql = "trunc(share * 100) >= 29", reason = "Too small a share." }
"""


def test_verify_passes_what_it_misread_and_names_whom_that_concerns(installed, tmp_path):
    space = Workspace(tmp_path, MISREAD_POLICY)
    installed("4b65684").python("-c", MISREAD, cwd=tmp_path)
    finished = space.cli("verify")
    assert finished.code == 0, finished.err
    outdated = [line for line in finished.out.splitlines() if "would come out otherwise" in line]
    assert [('"on_time"' in line, line[-3]) for line in outdated] == [
        (True, "a"),
        (False, "d"),
    ]
    space.sql("UPDATE northstar.rule_inputs SET inputs = replace(inputs, '07-01', '06-03')")
    assert 'The rule "on_time" comes out otherwise' in space.cli("verify").err
