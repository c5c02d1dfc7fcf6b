"""Erasure, pruning and recovery reach the tables of the rules."""

import shutil

import pytest

from tests.fund import ROWS, TERM, requests
from tests.school import School

pytestmark = pytest.mark.slow

KEPT = (
    "current_results",
    "current_ineligible",
    "current_rule_values",
    "current_eligibility_audit",
    "current_offers",
    "current_offer_totals",
    "current_corrections",
)


def state(fund):
    return {name: fund.sql(f"FROM northstar.{name} ORDER BY ALL") for name in KEPT}


def test_forget_leaves_the_ineligible_in_no_table_and_no_file(fund):
    person = "Q-4711"
    fund.sql("DROP TABLE applications")
    file = fund.folder / "requests.csv"
    requests([*ROWS, (person, 3.0, 9, "yes", 77.77, None, "f")]).to_csv(file, index=False)
    fund.do("load", file, "--into", "applications")
    fund.run_one()
    fund.do("finalize", TERM)
    fund.correct(person, "exam = 4")
    fund.run_one("unchanged")
    export = fund.folder / "results.csv"
    fund.do("export", "--out", export)
    letter = fund.folder / "letters" / TERM / f"{person}.txt"
    letter.parent.mkdir(parents=True)
    letter.write_text(f"Dear {person}, the exam mark is under 5.", encoding="utf-8")

    fund.do("forget", person, "--from-source")
    files = [path for path in fund.folder.rglob("*") if path.is_file()]
    assert [path for path in files if person.encode() in path.read_bytes()] == []
    for (table,) in fund.sql(
        "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'northstar'"
    ):
        assert person not in str(fund.sql(f"FROM northstar.{table}")), table
    fund.run()
    assert fund.with_result("ineligible") == "GH"
    fund.do("verify")


@pytest.mark.parametrize("way", [pytest.param("restore", marks=pytest.mark.soak), "catch up"])
def test_a_season_under_a_budget_survives_pruning_and_the_loss_of_its_database(
    final_fund, tmp_path, way
):
    fund, backup, copy = final_fund, tmp_path / "old.backup", tmp_path / "old.duckdb"
    late = [("I", 9.9, 9, "yes", 200, "2027-04-01", "f"), ("J", 3, 9, "yes", 1, None, "m")]

    def change_the_source():
        fund.arrive(*late)
        fund.sql("UPDATE applications SET resident = 'yes' WHERE id = 'H'")

    change_the_source()
    fund.do("backup", "--out", backup)
    shutil.copy(fund.policy.database_path, copy)
    fund.correct("H", "essay = 10")
    fund.do("record", "B", "declined")
    fund.run_one()
    for person in "AG":
        fund.do("forget", person)
    before = state(fund)
    assert fund.with_result("selected") == "DEHI"

    if way == "restore":
        fund.do("restore", backup)
    else:
        shutil.copy(copy, fund.policy.database_path)
        fund.do("restore", "--catch-up")
    assert state(fund) == before
    fund.do("verify")
    fund.do("prune", "--keep-days", 0)
    assert state(fund) == before
    fund.arrive(("K", 9, 9, "yes", 29.91, None, "f"), ("L", 5, 5, "yes", 29.90, None, "f"))
    fund.do("restore", "--go-on")
    fund.run_one()
    assert (fund.with_result("selected"), fund.with_result("ineligible")) == ("DEHIL", "J")
    fund.do("verify")


@pytest.mark.unpublished
@pytest.mark.parametrize("over_budget", ["skip", pytest.param("stop", marks=pytest.mark.soak)])
def test_a_cohort_with_nobody_ranked_is_finalized_and_takes_a_late_applicant(fund, over_budget):
    fund.edit("skip", over_budget)
    fund.arrive(("X", 2, 2, "yes", 10, None, "f"), term="small")
    assert [run.n_ranked for run in fund.run()] == [6, 0]
    fund.do("finalize", "small")
    fund.arrive(("Y", 8, 8, "yes", 10, None, "m"), term="small")
    fund.run_one(cohort="small")
    assert (fund.results()["X"], fund.results()["Y"]) == ("ineligible", "selected")
    fund.do("verify")


@pytest.mark.unpublished
def test_a_policy_with_no_history_leaves_that_of_another_alone(fund):
    past = requests().assign(admitted="yes")
    fund.put("history", past)
    fund.run_one()
    fund.do("forget", "A", "--from-source")
    assert len(fund.table("history")) == len(past)
    past.to_csv(file := fund.folder / "past.csv", index=False)
    finished = fund.cli("load", file, "--into", "history", "--replace")
    assert finished.code and "label" in finished.err
    fund.sql("DELETE FROM history")
    fund.run_one()
    fund.put("history", past)
    fund.run_one("unchanged")


@pytest.mark.unpublished
def test_learned_weights_work_with_rules_and_a_budget(tmp_path):
    school = School(tmp_path)
    school.edit('"equal"', '"logistic"')
    school.edit("seats = 10", 'budget = 50.5\ncost = "asked"\ntie_breaks = ["asked:down"]')
    school.add('[eligibility.essay]\nsql = "essay >= 30"\nreason = "The essay is too weak."')
    school.apply(30, TERM, "A", asked=10.1)
    run, rows = school.run_one(), school.table("applications").set_index("id")
    assert run.n_history_ineligible == (school.table("history")["essay"] < 30).sum() > 0
    ranked = school.decisions()["applicant_id"]
    assert set(ranked) == set(rows.index[rows["essay"] >= 30]) != set(rows.index)
    assert (school.selected(), run.budget_left) == (set(ranked[:5]), 0)
    school.do("verify")


@pytest.mark.slow
@pytest.mark.parametrize("is_lost", [True, False])
def test_an_edit_of_the_policy_since_the_backup_is_not_undone_in_silence(final_fund, is_lost):
    fund, backup = final_fund, final_fund.folder / "monday.backup"
    fund.do("backup", "--out", backup)
    old = fund.path.read_text()
    fund.edit("budget = 1000", "budget = 700")
    fund.run()
    new = fund.path.read_text()
    fund.policy.database_path.unlink()
    assert "northstar restore" in fund.cli("status").err
    fund.path.unlink() if is_lost else fund.path.write_text(old)
    said = fund.do("restore", backup)
    assert fund.path.read_text() == (new if is_lost else old)
    assert ("later runs had another policy" in said) != is_lost
    assert {old, new} == {each.read_text() for each in fund.folder.glob("northstar*.toml*")}
