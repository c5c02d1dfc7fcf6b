import re

import duckdb
import pandas as pd
import pytest

from northstar.warehouse import loading
from tests.workspace import applicants

pytestmark = pytest.mark.unpublished


COHORT = applicants(20, seed=2).drop(columns="hired")


def load(space, frame, *flags):
    frame.to_csv(file := space.folder / "cohort.csv", index=False)
    return space.cli("load", file, "--into", "applications", *flags)


def test_it_makes_the_database_appends_and_replaces(blank):
    assert "Read 10 rows and 6 columns" in load(blank, COHORT[:10]).out
    assert 'Added 10 rows to "applications", which now has 20' in load(blank, COHORT[10:]).out
    assert "Replaced the 20 rows" in load(blank, COHORT[:3], "--replace").out
    assert blank.table("applications")["id"].tolist() == ["A000", "A001", "A002"]


def test_the_same_rows_are_not_added_twice(blank):
    load(blank, COHORT[:15])
    assert "Added 0 rows" in load(blank, COHORT[:15]).out
    assert "Added 5 rows" in load(blank, COHORT[::-1]).out
    assert len(blank.table("applications")) == 20


def test_a_file_with_no_ids_is_numbered_once(blank):
    nameless = COHORT.drop(columns="id")
    assert "--number-rows" in load(blank, nameless).err
    load(blank, nameless, "--number-rows")
    assert "load with --again" in load(blank, nameless, "--number-rows").out
    load(blank, nameless[:2], "--number-rows", "--again")
    assert sorted(blank.table("applications")["id"].astype(int)) == list(range(1, 23))


def test_a_correction_without_replace_is_pointed_out(blank):
    load(blank, COHORT)
    assert "Rows now disagree for 1 id" in load(blank, COHORT[:1].assign(score=1)).out


def test_a_near_miss_of_a_column_that_the_history_may_lack_is_pointed_out(blank):
    blank.add_to_source('updated_at = "updated_at"')
    applicants(20, seed=1).assign(**{"Updated": 1}).to_csv(file := blank.folder / "past.csv")
    assert 'Did you mean "Updated"' in blank.cli("load", file, "--into", "history").out


@pytest.mark.parametrize(("usual", "odd"), [("35%", "40"), ("€35", "$7"), ("3.5", "3,5")])
def test_a_cell_in_another_unit_is_still_a_misfit_when_a_run_reads_it(office, usual, odd):
    load(office, COHORT.assign(debt=[odd] + [usual] * 19), "--replace")
    assert [row[:2] for row in office.quarantine(office.run_one())] == [("A000", "debt")]


def test_a_bare_number_among_a_workbooks_per_cent_is_a_misfit_too(office):
    with pd.ExcelWriter(file := office.folder / "cohort.xlsx", engine="openpyxl") as writer:
        COHORT.assign(debt=[40] + [0.125] * 19).to_excel(writer, index=False)
        for cell in writer.book.active["C"][2:]:
            cell.number_format = "0.0%"
    assert "35% is 0.35" in office.cli("load", file, "--into", "applications", "--replace").out
    assert [row[:2] for row in office.quarantine(office.run_one())] == [("A000", "debt")]
    assert set(office.table("current_feature_values").query("feature == 'debt'")["value"]) == {
        0.125
    }


def test_likely_slips_between_files_are_pointed_out(blank):
    assert "Leading zeros" not in load(blank, COHORT.assign(id=COHORT["id"].str[1:])).out
    assert "Leading zeros alone tell 20 ids" in load(blank, COHORT.assign(id=range(20))).out
    assert 'a decision in "hired" already' in load(blank, applicants(20, seed=1)).out


def test_numbers_that_become_text_keep_to_the_policys_decimal_sign(office):
    office.add_to_source('decimal = ","')
    office.add('[aliases.score]\n-1 = ""')
    office.sql("UPDATE applications SET debt = 1.234, score = if(id = 'A001', -1, 50.5)")
    more = COHORT[:3].assign(id=["B1", "B2", "B3"], score=7, debt=["2,5", "2,5", "waived"])
    load(office, more)
    assert [row[0] for row in office.quarantine(office.run_one())] == ["A001", "B3"]
    values = office.table("current_feature_values").query("feature != 'degree'")["value"]
    assert set(values) == {1.234, 2.5, 50.5, 7}


def test_a_narrow_column_is_widened_so_that_no_digit_is_lost(blank):
    blank.put("applications", COHORT[:1].assign(id=456).astype({"score": "int32"}))
    shown = load(blank, COHORT[1:2].assign(id="00456", score=2.6)).out
    assert 'Changed "score" from INTEGER to DOUBLE' in shown
    assert blank.sql("SELECT id, score FROM applications ORDER BY id") == [
        ("00456", 2.6),
        ("456", COHORT["score"][0]),
    ]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (COHORT.rename(columns={"score": "scores"}), 'no column "score".*Did you mean "scores"'),
        (COHORT[:0], "a header but no rows"),
        (COHORT.assign(score="1,234", debt=1), '"1,234" in column "score".*--decimal'),
    ],
)
def test_a_refused_file_changes_nothing_even_with_replace(office, frame, message):
    content = office.policy.database_path.read_bytes()
    finished = load(office, frame, "--replace")
    assert finished.code == 1
    assert re.search(message, finished.err)
    assert office.policy.database_path.read_bytes() == content


def test_a_failure_halfway_is_rolled_back(office, monkeypatch):
    def no_room(*_):
        raise duckdb.IOException("No space left on device")

    before = office.table("applications")
    monkeypatch.setattr(loading, "_append", no_room)
    assert "No space left" in load(office, COHORT.assign(extra=1)).err
    assert office.table("applications").equals(before)


def test_a_view_is_not_loaded_into(office):
    office.sql("ALTER TABLE applications RENAME TO raw; CREATE VIEW applications AS FROM raw")
    assert "is a view" in load(office, COHORT, "--replace").err


@pytest.mark.slow
def test_numbering_anew_never_gives_a_final_decision_to_someone_else(ranked):
    people, file = ranked.table("applications").drop(columns="id"), ranked.folder / "new.csv"

    def replace_with(rows):
        rows.to_csv(file, index=False)
        return ranked.cli("load", file, "--into", "applications", "--number-rows", "--replace")

    assert replace_with(people[::-1]).code == replace_with(people).code == 0
    ranked.run_one(force=True)
    assert replace_with(people[1:]).code == replace_with(people).code == 0  # it is still open
    ranked.do("finalize", "2027-Fall")
    before = ranked.table("applications")
    for moved, n in ((people.drop(index=36), 3), (people[::-1].astype({"maths": float}), 40)):
        assert f"decision of {n} applicants to someone else" in replace_with(moved).err
    assert ranked.table("applications").equals(before)
    people.loc[3, "essay"] += 1
    assert replace_with(people.iloc[[*range(40), 0]]).code == 0
