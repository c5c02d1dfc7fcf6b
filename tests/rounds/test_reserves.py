"""Reserves in a single cohort, from the first run through its season."""

import duckdb
import pytest

from tests.college import POLICY, College, students

pytestmark = pytest.mark.slow
SINGLE = POLICY[: POLICY.index("[eligibility")].replace('choices = "choices"', "") + (
    """[selection]
seats = 3

[protected.gender]

[reserves.highlands]
sql = "rural = 'yes'"
seats = 1
basis = "Senate resolution 14"
"""
)
RURAL = {"P1": "no", "P2": "no", "P3": None, "P4": "no", "P5": "YES", "P6": "no", "P7": "yes"}


@pytest.fixture(scope="module")
def _reserving(tmp_path_factory):
    college = College(tmp_path_factory.mktemp("reserving"), SINGLE)
    rows = [(who, 90 - 9 * n, 50, "", "fm"[n % 2], RURAL[who]) for n, who in enumerate(RURAL)]
    college.put("applications", students(rows))
    college.night()
    college.do("finalize", "--all")
    return college


@pytest.fixture
def reserving(_reserving, tmp_path):
    return _reserving.copy_to(tmp_path / "college")


def test_the_cost_is_counted(reserving):
    assert reserving.selected() == {"P1", "P2", "P5"}
    (row,) = reserving.table("current_reserve_audit").itertuples()
    assert (row.seats, row.n_members, row.n_blank, row.n_filled, row.n_decisive) == (1, 2, 1, 1, 1)
    assert "For 1 applicant, a blank" in reserving.warnings()["reserve_blank"]


@pytest.mark.unpublished
def test_the_reserve_holds_through_a_late_applicant_a_correction_and_an_erasure(reserving):
    college = reserving
    college.arrive(("P8", 99, 99, "", "f", "no"))
    college.night()
    assert college.having("offered") == ["P1", "P2", "P5"] and college.waiting()[0] == "P8"

    college.sql("UPDATE applications SET rural = 'yes' WHERE id = 'P6'")
    college.do("record", "P6", "corrected", "--by", "Dean", "--reason", "Proof of address")
    college.do("record", "P5", "declined")
    college.night()
    assert set(college.having("offered")) == {"P1", "P2", "P6"}
    college.do("verify")

    college.do("record", "P6", "withdrawn")
    college.do("record", "P1", "declined")
    college.night()
    college.do("forget", "P6", "--from-source")
    assert set(college.having("offered")) == {"P8", "P2", "P7"}
    for table in ("reserve_members", "reserve_changes"):
        assert "P6" not in set(college.table(table)["applicant_id"])
    college.do("verify")


def telling(college):
    """Return the published tables and files that have a row with a person and the reserve."""
    with duckdb.connect(college.published, read_only=True) as copy:
        names = copy.sql("SELECT table_name FROM information_schema.tables").fetchall()
        sources = [f"northstar.{name}" for (name,) in names]
        sources += [f"'{file}'" for file in college.folder.rglob("*.parquet")]
        row = "t::VARCHAR ILIKE '%highlands%' AND regexp_matches(t::VARCHAR, 'P[5-7]')"
        return [each for each in sources if copy.sql(f"FROM {each} t WHERE {row}").fetchall()]


def test_who_belongs_is_published_only_if_asked(reserving, caplog):
    college = reserving
    college.sql("UPDATE applications SET rural = 'yes' WHERE id = 'P6'")
    college.do("record", "P6", "corrected", "--by", "Dean", "--reason", "Proof of address")
    college.do("record", "P5", "declined")
    with caplog.at_level("INFO"):
        college.night()
    assert telling(college) == []
    college.do("export", "--out", college.folder / "decisions.csv")
    assert "highlands" not in (college.folder / "decisions.csv").read_text()
    report = (college.folder / "published" / "college.html").read_text()
    for text in (report, caplog.text):
        assert not any(f">{who}<" in text or f" {who} " in text for who in ("P5", "P6", "P7"))

    college.add("[publish]\nreserves = true")
    college.night()
    assert "northstar.reserve_members" in telling(college)
    college.edit("reserves = true", "reserves = false")
    college.night()
    assert telling(college) == []


def test_a_restore_that_cannot_bring_back_the_members_says_so_and_accuses_nobody(reserving):
    college, backup = reserving, reserving.folder / "monday.backup"
    college.do("backup", "--out", backup)
    college.arrive(("P8", 99, 99, "", "f", "yes"))
    college.night()
    college.policy.database_path.unlink()
    said = college.do("restore", backup)
    assert "could not be checked. The database lacks who belongs" in said
    assert "differs" not in said
    college.arrive(("P8", 99, 99, "", "f", "yes"))
    college.do("finalize", "--all", "--reopen")
    college.night()
    college.do("finalize", "--all")
    assert set(college.having("offered")) == {"P1", "P2", "P5"}
    assert college.waiting()[0] == "P8"
