"""What people are told under a formula, rules of eligibility, a tie-break and a budget."""

from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from northstar.job.fit_history import stated_fit
from northstar.policy.file import parse_policy
from northstar.publishing.dashboard import rows_of_charts
from northstar.ranking.points import Formula
from tests.fund import POLICY, ROWS, TERM, requests

pytestmark = pytest.mark.unpublished


def said(fund, *command):
    finished = fund.cli(*command)
    assert finished.code == 0, finished.err
    return " ".join(finished.out.split())


def letters(fund):
    said(fund, "notices", "--out", fund.folder / "letters")
    paths = (fund.folder / "letters").rglob("*.txt")
    return {path.stem: " ".join(path.read_text(encoding="utf-8").split()) for path in paths}


def formula_and_model(text):
    policy = parse_policy(text, Path("northstar.toml"))
    model = stated_fit(policy).model
    return Formula.of(policy, model), model


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (POLICY, [5.6, 2]),
        (POLICY.replace("= 0.8", "= 80").replace("= 0.2", "= 20"), [5.6, 2]),
        (POLICY.replace("= 0.8", "= 3").replace("= 0.2", "= 1"), [21, 10]),
        (POLICY.replace("= 0.8", "= 30").replace('"up"', '"down"', 1), [10, 0.2]),
    ],
)
def test_points_are_in_the_formulas_own_units(text, parts):
    formula, model = formula_and_model(text)
    values = np.array([[7.0, 12.0]])
    assert formula.parts(values)[0] == pytest.approx(parts)
    assert formula.rounded(formula.total(model.distance(values))) == [sum(parts)]


def test_points_that_differ_never_look_equal():
    formula, model = formula_and_model(POLICY)
    distances = model.distance(np.array([[7, 7], [7 + 1e-8, 7], [7.5, 5]]))
    assert formula.totals_written(distances.tolist()) == ["7", "7.00000001", "7"]


def test_explain_letters_and_exports_give_points_rules_and_money(final_fund):
    explained = said(final_fund, "explain", "C")
    assert "has 8.8 points, of 10 at most. The cutoff is 7" in explained
    assert "tie-break on submitted put it behind" in explained
    assert "asked for 500, but only 299.90 was left" in explained
    told = letters(final_fund)
    assert "glad to offer you 400.10." in told["A"]
    assert "You asked for 500, and 299.90 was left" in told["C"]
    assert "does not meet a condition: The exam mark is under 5." in told["G"]
    said(final_fund, "export", "--out", path := final_fund.folder / "all.csv")
    sheet = pd.read_csv(path, index_col="applicant_id")
    assert sheet.loc["C", ["points", "points_exam", "cost"]].tolist() == [8.8, 6.8, 500]
    assert sheet.loc["H", "ineligible_reason"] == "The fund is for residents."
    codes = final_fund.table("current_findings")["code"].tolist()
    assert codes.count("no_history") == codes.count("budget_passes_over") == 1
    assert "nobody_passed_over" not in codes

    (template := final_fund.folder / "old.txt").write_text("No decision yet.", encoding="utf-8")
    refused = final_fund.cli("notices", "--out", final_fund.folder, "--template", template)
    assert "no words for applicants who are ineligible" in " ".join(refused.err.split())


def test_letters_follow_corrections_and_grants(final_fund):
    fund = final_fund
    fund.correct("G", "exam = 8, essay = 8, asked = 700")
    fund.correct("E", "resident = 'no'")
    fund.correct("D", "exam = 2")
    fund.do("record", "H", "granted", "--by", "Dean", "--reason", "hardship")
    fund.run_one("unchanged")
    told = letters(fund)
    assert "has 8 points" in told["G"]
    assert "condition" not in told["G"]
    assert "cannot consider your application" in told["E"]
    assert "under 5. Our offer stands" in told["D"]
    assert "glad to offer you 20." in told["H"]
    assert "live offers 1,000 970.10 29.90" in said(fund, "status")
    with duckdb.connect(fund.policy.database_path, read_only=True) as connection:
        charts = {each.title: each for row in rows_of_charts(fund.policy) for each in row}
        source = charts["Money spent and left"].source.replace("{}", "northstar.")
        left = connection.sql(f"SELECT budget_left::DOUBLE FROM {source} ORDER BY 1").fetchall()
    assert left == [(29.9,), (49.9,)]


def test_a_gap_in_passing_a_rule_is_a_finding(fund):
    rows = [
        (f"P{n}", 7, n / 10, "no" if n % 2 and n > 20 else "yes", 1, None, "fm"[n % 2])
        for n in range(100)
    ]
    fund.put("applications", requests(rows))
    fund.run_one()
    (gap,) = fund.table("current_findings").query("code == 'rule_gap'").itertuples()
    assert (gap.category, gap.compared_with) == ("m", "f")
    assert "“resident”. 10 of 50 pass it" in gap.text


def test_a_cohort_with_nobody_ranked_and_no_groups_is_shown(fund):
    fund.edit("[protected.gender]", "")
    fund.arrive(ROWS[-1], term="2028-Fall")
    assert "0 of 0 selected (budget = 1000), 1 ineligible" in said(fund, "preview")
    fund.run()
    fund.do("finalize", "2028-Fall")
    said(fund, "report", "--out", path := fund.folder / "report.html")
    page = path.read_text(encoding="utf-8")
    assert TERM in page
    assert page.count("groups were not checked") == 2
    assert "Selection rates by group" not in page
    assert "past decisions" not in page
    said(fund, "export", "--cohort", "2028-Fall", "--out", fund.folder / "none.csv")
    assert list(letters(fund)) == ["H"]


def test_an_ineligible_applicant_is_shown_what_the_rule_read(final_fund):
    assert "The rule read exam = 4.9." in said(final_fund, "explain", "G")
    assert "The rule read resident = no." in said(final_fund, "explain", "H")


def test_after_an_appeal_the_export_and_the_letters_say_what_holds_now(final_fund):
    fund = final_fund
    assert "first decision" not in fund.do("export", "--out", fund.folder / "before.csv")
    fund.correct("F", "exam = 10, essay = 10")
    fund.do("record", "D", "declined")
    fund.run()
    exported = fund.do("export", "--out", fund.folder / "after.csv")
    assert "for 2 applications things have changed" in exported
    assert "add up to 800.10" in exported
    told = letters(fund)
    assert "has to wait for enough money" in told["F"] and "declined our offer" in told["D"]
    assert "F is number 1 on the wait list" in said(fund, "explain", "F")
