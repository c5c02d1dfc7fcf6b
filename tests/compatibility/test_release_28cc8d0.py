"""A season that 28cc8d0 began opens whole, and goes on as it would have under that release."""

from pathlib import Path

import pytest

from tests.compatibility.comparing import assert_alike, assert_opens_whole, carry_out
from tests.school import School

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("28cc8d0")]
PROGRAM = Path(__file__).with_name("program_28cc8d0.py")
EVENTS = {"accepted", "declined", "withdrawn", "granted", "revoked", "corrected"}


@pytest.fixture(scope="module")
def release(installed):
    return installed("28cc8d0")


@pytest.fixture(scope="module")
def school(release, tmp_path_factory, prefect_api):
    """A project's folder, as the release left it."""
    school = School(tmp_path_factory.mktemp("stored") / "school", policy=None)
    carry_out(release, PROGRAM, "begin", school.folder, prefect_api)
    return school


def test_the_release_left_a_season_under_way(school):
    offers, ledger = school.offers("fall"), school.table("cohort_events")
    assert set(offers["status"]) == {"offered", "waiting", *EVENTS} - {"granted", "corrected"}
    assert offers.query("status == 'offered'")["expires_at"].notna().any()
    assert set(offers.query("is_late").index.str[0]) == {"L", "M"}
    assert set(ledger["event"]) > {*EVENTS, "erased"}
    assert [person for person, _ in school.rejected()] == ["N001"]
    n_told = len(school.table("(FROM applicant_events)"))
    assert n_told - ledger["source_key"].nunique() == 7 + 1  # the last day's, and N001's
    for table in (
        "curves",
        "corrections",
        "overrides",
        "disagreements",
        "alternatives",
        "what_ifs",
    ):
        assert len(school.table(table)), table
    assert b"constant_attribute" in (school.folder / "kept.pickle").read_bytes()


def test_every_table_and_view_keeps_every_row(school, tmp_path):
    assert_opens_whole(school.folder, tmp_path / "school")


def test_a_lost_database_catches_up_with_what_the_release_published(school, tmp_path):
    lost = school.copy_to(tmp_path / "school")
    before = lost.offers()
    lost.do("backup", "--out", tmp_path / "backup")
    assert lost.sql("SELECT max(version) FROM northstar.schema_version") == [(3,)]
    lost.policy.database_path.unlink()
    assert "`verify` passes" in lost.do("restore", "--catch-up")
    assert lost.offers().equals(before)
    assert "lacks nothing" in lost.do("restore", tmp_path / "backup")
    assert lost.offers().equals(before)


def test_the_season_goes_on_and_the_pickles_answer_the_same(release, school, prefect_api):
    seen = assert_alike(release, PROGRAM, "carry_on", school.folder, prefect_api)
    before, after = (
        seen[f"{when}: ledger in school.duckdb"] for when in ("as left", "first night")
    )
    assert {row[2] for row in after[len(before) :]} == {*EVENTS, "expired", "offered"}
    assert ["N001", "withdrawn"] in seen["second night: Parquet"]
    assert not [key for key, facts in seen.items() if not facts]
