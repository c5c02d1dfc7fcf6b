"""Rules, costs and capacities that cannot be used are named, and change nothing."""

import pandas as pd
import pytest

from northstar.errors import DataError, PolicyError
from northstar.records.capacities import with_capacities
from northstar.warehouse.connection import open_database
from tests.fund import POLICY, ROWS, TERM, Fund, requests

pytestmark = pytest.mark.unpublished


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("exam >= 5", "exams >= 5", 'has no column "exams". Did you mean "exam"?'),
        ("exam >= 5", "exam - 5", "[eligibility.pass_mark]: sql must be true or false"),
        ("exam >= 5", "exam >= 50", "[eligibility.pass_mark]: the rule removes everyone"),
        ("exam >= 5", "exam = 10", "together, the rules remove everyone"),
        ("submitted:", "submited:", 'has no column "submited"'),
        ('cost = "asked"', 'cost = "resident"', "quarantined"),
    ],
)
def test_a_faulty_rule_fails_the_run_and_what_stands_stays(open_fund, old, new, said):
    before = open_fund.results()
    open_fund.edit(old, new)
    assert said in open_fund.run_one("failed").error
    assert open_fund.results() == before


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("exam >= 5", "gender = 'f'", '"gender" is protected. Record what allows'),
        ("submitted:down", "gender:up", "cannot be a tie-break"),
        ("submitted:down", "submitted", "must say which end goes first"),
        ("budget = 1000", "budget = -1", "budget must be from 0 to"),
        ("budget = 1000", "budget = 0.00001", "at most 4 decimals"),
        ("budget = 1000", "budget = 9\nalpha = 0.5", "drop alpha"),
        ('cost = "asked"', "", "a budget needs a column"),
        ("scale = [1, 10]", "", "no history to take a scale from"),
    ],
)
def test_a_mistake_in_the_policy_is_named(tmp_path, old, new, said):
    fund = Fund(tmp_path, policy=None)
    fund.path.write_text(POLICY.replace(old, new), encoding="utf-8")
    with pytest.raises(PolicyError, match=said):
        _ = fund.policy


def test_a_bad_cost_or_an_open_rule_is_quarantined(fund):
    costs = ["", "-0.01", "a lot", "1.00001", "1e12", "inf", "0", "1,000.10"]
    rows = requests([(f"N{place}", *ROWS[4][1:]) for place in range(len(costs))])
    unknown = requests([("O", 9, 9, None, 1, None, "f"), ("P", 2, 9, None, -1, None, "f")])
    others = pd.concat([requests(), unknown]).astype({"asked": str})
    fund.put("applications", pd.concat([others, rows.assign(asked=costs)]))
    fund.add("[validation]\nmax_quarantine_share = 0.5")
    fund.run_one()
    assert fund.with_result("undecided") == "N0N1N2N3N4N5O"
    assert (fund.with_result("selected"), fund.with_result("ineligible")) == ("ABDN6", "GHP")
    fund.do("verify")


def listed(fund, **columns):
    fund.edit("budget = 1000", "")
    fund.put("capacities", pd.DataFrame(columns))
    with open_database(fund.policy) as connection:
        return with_capacities(connection, fund.policy)


def test_a_bad_row_of_capacities_fails_its_own_cohort_alone(fund):
    rows = {
        "negative": ("-5", None, "must be from 0"),
        "words": ("plenty", None, "must be a number"),
        "blank": (" ", None, "is blank"),
        "half": (None, "2.5", "seats"),
        "twice": ("10", None, "its rows disagree"),
        "TWICE": ("20", None, "its rows disagree"),
    }
    good = [("good", "1,200.50", "0"), ("Good", "1200.5", "0")]
    terms, budgets, seats = zip(*((key, *row[:2]) for key, row in rows.items()), *good, strict=True)
    policy = listed(fund, cohort=terms, budget=budgets, seats=seats)
    assert str(policy.capacity_of("GOOD")) == "seats = 0, budget = 1200.5"
    for cohort, (_, _, said) in rows.items():
        with pytest.raises(DataError, match=f'(?i)cohort "{cohort}".*{said}'):
            policy.capacity_of(cohort)


@pytest.mark.slow
def test_a_cohort_with_no_capacity_fails_and_the_others_are_decided(fund):
    fund.arrive(*ROWS, term="2028-Fall")
    listed(fund, term=[TERM], budget=[400.10])
    decided, failed = fund.run()
    assert (decided.n_selected, failed.status) == (1, "failed")
    assert "capacit" in failed.error


@pytest.mark.slow
def test_a_listed_budget_needs_a_cost(fund):
    listed(fund, term=[TERM], budget=[400])
    fund.edit('cost = "asked"\nover_budget = "skip"', "")
    assert "cost" in fund.run_one("failed").error


def test_a_gap_in_the_capacities_is_never_taken_for_no_limit(fund):
    policy = listed(fund, cohort=["north", "south"], seats=[3, 4], budget=["900", "n/a"])
    assert str(policy.capacity_of("north")) == "seats = 3, budget = 900"
    with pytest.raises(DataError, match="its budget is blank"):
        policy.capacity_of("south")
    fund.sql("INSERT INTO capacities VALUES (NULL, 7, '50')")
    with open_database(fund.policy) as connection, pytest.raises(DataError, match="no cohort"):
        with_capacities(connection, fund.policy)
