"""Forgetting takes out the right person, all of them, and for good."""

import zipfile

import openpyxl
import pandas as pd
import pytest

from tests.school import pupils
from tests.season.test_event_owners import second_policy, statuses

pytestmark = [pytest.mark.fault(release="d76e7de"), pytest.mark.slow]

PERSON = "Zq7Xv07"


def holders(folder, text):
    def content(path):
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                return b"".join(map(book.read, book.namelist()))
        return pd.read_parquet(path).to_csv().encode() if path.suffix == ".parquet" else b""

    spellings = [text.encode(), text.encode("utf-16-le")]
    return sorted(
        path.name
        for path in folder.rglob("*")
        if path.is_file() and any(each in path.read_bytes() + content(path) for each in spellings)
    )


def test_an_id_in_two_cohorts_may_be_two_people(ranked):
    ranked.apply(9, "Spring", prefix="00")
    ranked.run()
    assert 'cohort "2027-Fall" and in cohort "Spring"' in ranked.cli("forget", "0003").err
    assert len(ranked.decisions()) == 49
    assert 'Cohorts: "Spring"' in ranked.do("forget", "0003", "--cohort", "spring", "--from-source")
    ranked.run()
    assert ranked.decisions().query("applicant_id == '0003'")["cohort"].tolist() == ["2027-Fall"]
    assert ranked.table("applications").query("id == '0003'")["term"].tolist() == ["2027-Fall"]
    assert '"2027-Fall", "Spring"' in ranked.do("forget", "0004", "--everywhere")
    assert "0004" not in set(ranked.decisions()["applicant_id"])


def test_a_past_decision_with_the_same_id_is_not_deleted_on_a_guess(ranked):
    ranked.sql("UPDATE history SET id = '0003' WHERE id = 'H09'")
    assert "the history of" in ranked.cli("forget", "0003", "--from-source").err
    ranked.do("forget", "0003", "--from-source", "--cohort", "2027-Fall")
    assert (len(ranked.table("history")), len(ranked.table("applications"))) == (60, 39)


def test_no_file_in_the_folder_keeps_the_id(ranked):
    folder, new = ranked.folder, pupils(12, "2027-Fall", PERSON[:-2])
    new.loc[7, "email"] = "two\nlines"
    new.to_csv(folder / "new.csv", index=False, sep=";", encoding="utf-16")
    new.assign(term="2019-Fall", maths=1)[:7].to_csv(folder / "old.csv", index=False)
    ranked.sql("CREATE TABLE mine (a INT PRIMARY KEY); INSERT INTO mine VALUES (7)")
    ranked.do("load", folder / "new.csv", "--into", "applications")
    ranked.run_one()
    ranked.run_one(what_if=True, seats=3)
    for name in ("out.csv", "out.xlsx"):
        ranked.do("export", "--out", folder / name)
    assert {"school.duckdb", "new.csv", "out.csv", "out.xlsx"} < set(holders(folder, PERSON))

    assert "may still hold" not in ranked.do("forget", PERSON, "--from-source")
    assert holders(folder, PERSON) == holders(folder, "two\nlines") == []
    left = pd.read_csv(folder / "new.csv", sep=";", encoding="utf-16")
    assert left.astype(str).equals(new.drop(index=7).reset_index(drop=True).astype(str))
    assert len(pd.read_csv(folder / "out.csv")) == 51
    assert openpyxl.load_workbook(folder / "out.xlsx").active.max_row == 52
    assert ranked.sql("FROM mine") == [(7,)]
    ranked.do("verify")


def test_a_file_that_may_be_about_someone_else_is_named_and_left(ranked):
    stranger = pupils(9, "2019-Fall", "00")
    stranger.to_csv(ranked.folder / "old.csv", index=False)
    ranked.table("applications").to_excel(ranked.folder / "mine.xlsx", index=False)
    before = [(ranked.folder / name).read_bytes() for name in ("old.csv", "mine.xlsx")]
    shown = ranked.do("forget", "0003", "--from-source")
    assert "old.csv may still hold" in shown
    assert "mine.xlsx may still hold" in shown
    assert [(ranked.folder / name).read_bytes() for name in ("old.csv", "mine.xlsx")] == before


def test_the_bytes_go_from_the_database_once_the_source_is_clear(ranked):
    ranked.apply(9, "2027-Fall", prefix=PERSON[:-2])
    ranked.run_one()
    ranked.sql(f"DELETE FROM applications WHERE id = '{PERSON}'")
    ranked.do("forget", PERSON)
    assert holders(ranked.folder, PERSON) == []


def test_a_view_is_not_passed_off_as_cleared(ranked):
    ranked.sql("ALTER TABLE applications RENAME TO raw; CREATE VIEW applications AS FROM raw")
    assert "is a view" in ranked.cli("forget", "0003", "--from-source").err
    assert len(ranked.decisions()) == 40


@pytest.mark.parametrize("is_final", [True, False])
def test_a_person_left_in_the_source_stays_out(ranked, is_final):
    if is_final:
        ranked.do("finalize", "2027-Fall")
    person = min(ranked.selected())
    ranked.do("forget", person)
    ranked.apply(1, "2027-Fall", prefix="L", maths=0, essay=0)
    run = ranked.run_one()
    assert (run.n_ranked, run.n_selected) == (41 if is_final else 40, 10)
    assert person not in ranked.table("decisions").to_csv(columns=["applicant_id"])
    assert "forgotten_in_source" in ranked.warnings()
    ranked.do("forget", person, "--allow-again")
    ranked.run_one()
    assert person in ranked.selected()


def test_a_past_applicant_is_not_named_again(ranked):
    ranked.add("[history]\nrelabel = true")
    ranked.run_one()
    ranked.do("forget", "H09")
    assert ranked.run_one(force=True).n_history == 60
    assert "H09" not in ranked.table("history_labels").to_csv()


def test_an_erased_number_is_not_given_to_someone_new(ranked):
    file, load = ranked.folder / "more.csv", ("--into", "applications", "--number-rows")
    ranked.sql("UPDATE applications SET id = id::INT")
    ranked.run_one(force=True)
    ranked.sql("DELETE FROM applications WHERE id = '39'")
    ranked.do("forget", "39")
    pupils(2, "2027-Fall", "N").drop(columns="id").to_csv(file, index=False)
    ranked.do("load", file, *load)
    assert ranked.run_one().n_ranked == 41
    assert "39" not in set(ranked.decisions()["applicant_id"])


def test_an_erasure_leaves_the_count_of_late_selections(final):
    final.apply(2, "2027-Fall", prefix="L", maths=1000, essay=100)
    final.run_one()
    final.sql("DELETE FROM applications WHERE id = 'L00'")
    final.do("forget", "L00")
    final.apply(1, "2027-Fall", prefix="M", maths=0, essay=0)
    final.run_one()
    assert (
        "3 late applicants, judged by the frozen cutoff: 2 selected"
        in final.warnings()["late_applicants"]
    )


def test_an_id_goes_from_the_ledgers_reasons_and_a_worked_on_export_is_left(ranked):
    ranked.apply(9, "2027-Fall", prefix=PERSON[:-2])
    ranked.run_one()
    ranked.do("finalize", "2027-Fall", "--reason", f"after {PERSON}'s appeal")
    ranked.do("export", "--out", file := ranked.folder / "out.xlsx")
    book = openpyxl.load_workbook(file)
    book.active["S49"] = "=D49*2"
    book.save(file)
    assert "out.xlsx may still hold" in ranked.do("forget", PERSON, "--from-source")
    assert holders(ranked.folder, PERSON) == ["out.xlsx"]
    assert "after [erased]'s appeal" in set(ranked.table("cohort_events")["reason"])


def test_an_erased_persons_event_does_not_pass_to_another_policy(final):
    housing = second_policy(final, "housing")
    housing.run_one()
    housing.do("finalize", "2027-Fall")
    person = min(final.selected())
    final.do("record", person, "declined")
    final.run()
    final.do("forget", person)
    housing.run()
    assert statuses(final, person) == {"housing": "offered"}
    assert final.table("event_claims")["applicant_id"].isna().all()

    housing.do("record", person, "accepted")
    assert "remains in 1 row" in final.do("forget", person, "--from-source")
    assert final.sql("SELECT event FROM applicant_events") == [("accepted",)]
    assert final.table("event_claims")["policy"].tolist() == ["housing"]


def test_late_runs_held_offers_and_claims_lose_the_id(final):
    final.apply(9, "2027-Fall", prefix=PERSON[:-2], maths=1000, essay=100)
    final.run()
    final.apply(1, "2027-Fall", prefix="M")
    final.do("record", PERSON, "withdrawn")
    final.run()
    final.sql(
        "INSERT INTO northstar.held_offers BY NAME SELECT run_id, policy, cohort, "
        f"'{PERSON}' AS applicant_id, 'offer' AS step FROM northstar.runs"
    )
    assert PERSON in set(final.table("event_claims")["applicant_id"])
    final.do("forget", PERSON, "--from-source")
    assert holders(final.folder, PERSON) == []
    assert final.table("held_offers").empty
    assert final.table("event_claims").empty
    final.do("verify")
