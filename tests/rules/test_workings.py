"""What `check` and `preview` show of each expression."""

import re

import pytest

from tests.workspace import Workspace

pytestmark = [pytest.mark.unpublished, pytest.mark.fault(release="4b65684")]

WARDS = ("harbour", "Hill", "Hill", "Hill")
POLICY = """
name = "homes"
database = "homes.duckdb"
source = { id = "id" }
weights = { method = "given" }
selection = { seats = 3 }

[features.crowding]
sql = "people / rooms"
direction = "up"
scale = [0, 9]
weight = 1
missing = "worst"

[eligibility.income]
sql = "income <= 31000"
reason = "The income is over the limit."

[reserves.local]
sql = "ward = 'Harbour'"
seats = 1
basis = "A council decision"
"""


@pytest.fixture
def homes(tmp_path):
    space = Workspace(tmp_path, POLICY)
    rows = [
        f"H{n:02},{n % 5 + 1},{2 if n else ''},{21_777 + 1_000 * n},{WARDS[n % 4]}"
        for n in range(20)
    ]
    (tmp_path / "in.csv").write_text("\n".join(["id,people,rooms,income,ward", *rows, "H20,1,1,,"]))
    assert space.cli("load", tmp_path / "in.csv", "--into", "applications").code == 0
    return space


def shown(space, command):
    return re.sub(" +", " ", space.cli(command).out)


@pytest.mark.parametrize("command", ["check", "preview"])
def test_the_readings_the_counts_and_those_at_the_edge_are_shown(homes, command):
    out = shown(homes, command)
    for said in (
        'Rule "income": income <= 31000',
        "Of 21: met 10, not met 10, undecided 1.",
        "income is read as numbers from 21777 to 40777; blank for 1.",
        "H09 met 30777",
        "H10 not met 31777",
        "H20 undecided (blank)",
        "Of 21: in 5, not in 15, blank 1.",
        "ward is read as text: Hill (15), harbour (5); blank for 1.",
        "Of 21: with a value 20, blank 1.",
        "H04 2.5 5 2",
        "H00 (blank) 1 (blank)",
    ):
        assert said in out
    assert "H01 met" not in out and "H18 not met" not in out


def test_they_are_shown_for_a_rule_that_removes_everyone(homes):
    homes.edit("31000", "31")
    assert "Of 21: met 0, not met 20" in shown(homes, "preview")


def test_both_ends_are_shown_if_all_are_on_one_side_and_no_word_passes_for_a_blank(homes):
    homes.edit("income <= 31000", "income IS NULL OR income > 0")
    homes.sql("ALTER TABLE applications ALTER income TYPE VARCHAR")
    homes.sql("UPDATE applications SET income = 'varies' WHERE id = 'H20'")
    out = shown(homes, "check")
    assert "H00 met 21777" in out and "H19 met 40777" in out
    assert "Of 20: met 20" in out and "H20 met" not in out
    assert "Besides them, 1 to quarantine for a cell that is no number." in out


def test_they_are_in_no_log_and_name_nobody_who_was_erased(homes, caplog):
    caplog.set_level("DEBUG")
    homes.run_one()
    assert homes.cli("forget", "H09").code == 0
    out = shown(homes, "preview")
    assert "H08 met 29777" in out and "H09" not in out
    assert "29777" not in caplog.text
