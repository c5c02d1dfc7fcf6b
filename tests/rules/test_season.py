from decimal import Decimal

import pytest

from tests.fund import TERM

pytestmark = pytest.mark.unpublished


def left(fund):
    return fund.sql("SELECT DISTINCT budget_left FROM northstar.current_offer_totals")[0][0]


def test_each_application_has_one_answer_with_its_reason(final_fund):
    fund = final_fund
    assert (fund.with_result("selected"), fund.with_result("ineligible")) == ("ABD", "GH")
    assert fund.results("reason")["C"] == "Asked for more than the budget had left."
    assert fund.results("reason")["G"] == "The exam mark is under 5."
    assert fund.sql("SELECT spent, budget_left, n_ranked FROM northstar.current_runs") == [
        (Decimal("950.10"), Decimal("49.90"), 6)
    ]
    assert fund.waiting() == ["C", "E", "F"]
    pairs = fund.table("current_unfairness_audit").query("basis == 'decision'")
    assert dict(pairs[["method", "pairs_t"]].to_numpy()) == {"northstar": 1, "budget": 1}
    groups = fund.table("current_group_audit").query("category == 'f'").set_index("method")
    assert groups[["n", "n_selected"]].to_dict("split")["data"] == [[4, 3], [4, 1]]
    assert fund.warnings() == {}
    fund.do("verify")


def test_freed_money_goes_down_the_list_and_late_applicants_meet_the_frozen_rules(final_fund):
    fund = final_fund
    fund.edit("exam >= 5", "exam >= 9")
    fund.arrive(
        ("I", 9.9, 9, "yes", 200, "2027-04-01", "f"),
        ("J", 3.0, 9, "yes", 1, "2027-04-01", "m"),
        ("K", 5.5, 5, "yes", 49.9, "2027-04-01", "m"),
    )
    assert fund.run_one().n_ineligible == 3
    assert (fund.with_result("selected"), fund.with_result("ineligible")) == ("ABDK", "GHJ")
    assert left(fund) == 0

    fund.do("record", "B", "declined")
    fund.run_one("unchanged")
    assert fund.with_result("selected") == "ADEIK"  # C's 500 is skipped again
    assert fund.results("reason")["B"] == "Declined the offer."
    causes = fund.table("current_unfairness_audit").query("basis == 'decision'")
    assert (
        dict(causes[["method", "pairs_t"]].to_numpy()).items()
        >= {"timing": 0, "offers_budget": 3}.items()
    )
    fund.do("verify")


def test_a_correction_can_make_someone_eligible_or_not(final_fund):
    fund = final_fund
    fund.sql("UPDATE applications SET resident = 'yes' WHERE id = 'H'")
    fund.run_one("unchanged")
    assert "records_changed" in fund.warnings()
    assert fund.results()["H"] == "ineligible"

    fund.correct("H", "essay = 10")
    fund.correct("G", "exam = 8, essay = 8, asked = 700")
    fund.correct("E", "resident = 'no'")
    fund.correct("D", "exam = 2")
    fund.run_one("unchanged")
    assert (fund.with_result("selected"), fund.with_result("ineligible")) == ("ABDH", "E")
    assert fund.waiting() == ["C", "G", "F"]
    assert fund.results("cost")["G"] == 700
    assert fund.offers().query("needs_review").index.tolist() == ["D"]
    assert "records_changed" not in fund.warnings()

    fund.do("record", "A", "declined")
    fund.do("record", "B", "withdrawn")
    fund.run_one("unchanged")
    assert fund.with_result("selected") == "CDH"  # E would have fitted
    assert left(fund) == 230
    fund.do("verify")


def test_an_erased_person_keeps_their_money_and_a_grant_counts_against_it(final_fund):
    fund = final_fund
    for applicant in "AG":
        fund.do("forget", applicant, "--from-source")
    for table in ("ineligible", "rule_values", "rule_inputs", "current_results"):
        assert not {"A", "G"} & set(fund.table(table)["applicant_id"])
    fund.do("record", "H", "granted", "--by", "Dean", "--reason", "hardship")
    fund.arrive(("I", 9.9, 9, "yes", 30, "2027-04-01", "f"))
    fund.run_one()
    assert (fund.with_result("selected"), left(fund)) == ("BDH", Decimal("29.90"))
    fund.do("verify")

    fund.edit("budget = 1000", "budget = 1000.10")
    fund.run_one("unchanged")
    assert (fund.with_result("selected"), left(fund)) == ("BDHI", 0)
    assert "budget_changed" in fund.warnings()
    fund.do("finalize", TERM, "--reopen", "--reason", "new rules")


@pytest.mark.parametrize(
    ("tampering", "said"),
    [
        (
            "UPDATE northstar.rule_values SET cost = 1 WHERE applicant_id = 'C'",
            "is_selected differs",
        ),
        (
            "UPDATE northstar.rule_values SET tie_breaks = [0] WHERE applicant_id = 'C'",
            "rank differs",
        ),
        ("UPDATE northstar.ineligible SET rule = 'resident'", 'rule "pass_mark" comes out'),
        ("DELETE FROM northstar.ineligible WHERE applicant_id = 'G'", "n_ineligible is 2"),
        ("UPDATE northstar.runs SET spent = 900", "runs.spent is 900, not 950.1"),
    ],
)
def test_verify_derives_the_rules_again(final_fund, tampering, said):
    final_fund.sql(tampering)
    finished = final_fund.cli("verify")
    assert finished.code == 1
    assert said in " ".join((finished.out + finished.err).split())


def test_a_night_with_only_ineligible_late_applicants_outlasts_the_next(final_fund):
    fund = final_fund
    for row in (("I", 3, 9, "yes"), ("J", 9, 9, "no"), ("K", 6, 5, "yes"), ("L", 7, 5, "yes")):
        fund.arrive((*row, 90.0, "2027-04-01", "f"))
        fund.run_one()
        assert fund.with_result("ineligible") == ("GHI" if row[0] == "I" else "GHIJ")
    fund.do("prune", "--keep-days", 0)
    assert fund.with_result("ineligible") == "GHIJ"
    fund.do("verify")


@pytest.mark.slow
def test_every_command_copes_with_those_who_wait_or_hold_a_place_without_a_rank(final_fund):
    fund = final_fund
    fund.correct("G", "exam = 6, essay = 5, asked = 700")
    fund.do("record", "H", "granted", "--by", "The board", "--reason", "Moving here")
    fund.run_one("unchanged")
    assert fund.offers().loc[["G", "H"], "status"].tolist() == ["waiting", "offered"]
    looks = [
        *(("explain", each) for each in "GH"),
        ("export", "--out", fund.folder / "results.csv"),
        ("status",),
        ("report", "--out", fund.folder / "report.html"),
        ("verify",),
    ]
    for arguments in [*looks, ("notices", "--out", fund.folder / "letters")]:
        fund.do(*arguments)
    counts = "Live offers: 4. On the wait list: 4."
    assert counts in fund.do("finalize", TERM)
    for arguments in [("finalize", TERM, "--reopen"), *looks]:
        fund.do(*arguments)
    assert counts in fund.do("finalize", TERM)
