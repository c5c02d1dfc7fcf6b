"""`explain`, letters, exports and views tell one result, and its true cause."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from northstar.allocation.capacity import Capacity
from northstar.allocation.reserves import Reserve
from northstar.ranking.selection import draw_lots
from tests.college import College
from tests.fund import TERM, Fund
from tests.rounds.markets import plain_choice
from tests.school import School

fault = pytest.mark.fault(release="4b65684")
POLICY = """
name = "school"
database = "school.duckdb"
weights = {method = "given"}
features.mark = {direction = "up", scale = [0, 10], weight = 1}
"""
RESERVES = """
reserves.rural = {sql = "rural = 1", seats = 1, basis = "Act 7"}
reserves.carer = {sql = "carer = 1", seats = 1, basis = "Act 8"}
"""
# What 0.3 stored: a mark on all equals of whom some were selected and some were not.
AS_RELEASED = """
UPDATE northstar.runs SET versions = 'northstar 0.3.0';
UPDATE northstar.decisions SET is_tied_at_cutoff = (run_id, distance) IN (
    SELECT (run_id, distance) FROM northstar.decisions
    GROUP BY run_id, distance HAVING count(DISTINCT is_selected) = 2)"""


def school_of(folder, rules, rows, columns):
    school = School(folder, policy=None)
    school.path.write_text(POLICY + rules)
    school.put("applications", pd.DataFrame(rows, columns=columns.split()))
    assert not [run.error for run in school.run() if run.error]
    return school


def letters(school):
    school.do("notices", "--out", folder := school.folder / "letters")
    return {path.stem: path.read_text() for path in folder.rglob("*.txt")}


def exported(school):
    school.do("export", "--out", file := school.folder / "list.csv")
    return pd.read_csv(file, encoding="utf-8-sig").set_index("applicant_id")


def told_of_a_tie(school):
    """Return whom the letters tell that they lost a tie, which the views must say too."""
    told = {who for who, text in letters(school).items() if "tied with others" in text}
    results = school.table("current_results")
    assert told == set(results["applicant_id"][results["reason"].str.contains("lost the tie") > 0])
    marked = school.table("current_applicants").query("is_tied_at_cutoff")
    assert told == set(marked.query("decision != 'selected'")["applicant_id"])
    return told, set(marked["applicant_id"])


@fault
def test_under_reserves_a_lottery_is_named_only_if_another_draw_changes_the_result(tmp_path):
    rng, rows, lucky = np.random.default_rng(3), [], set()
    capacity = Capacity(seats=3, reserves=(Reserve("rural", seats=1), Reserve("carer", seats=1)))
    for term in range(10):
        marks, kinds = rng.integers(5, 7, 5), rng.choice([0, 0, 1, 2, 3], 5)
        rows += [(f"T{term}P{n}", f"t{term}", marks[n], *divmod(kinds[n], 2)) for n in range(5)]
        queues = {tuple(sorted(draw, key=(-marks).__getitem__)) for draw in permutations(range(5))}
        taken = [set(plain_choice(list(queue), kinds, capacity)) for queue in queues]
        lucky |= {f"T{term}P{n}" for n in set.union(*taken) - set.intersection(*taken)}
    rules = f'source = {{id = "id", cohort = "term"}}\nselection = {{seats = 3}}{RESERVES}'
    school = school_of(tmp_path, rules, rows, "id term mark carer rural")
    school.do("finalize", "--all")
    assert told_of_a_tie(school) == (lucky - school.selected(), lucky)

    school.sql(AS_RELEASED)
    stored = set(school.decisions().query("is_tied_at_cutoff")["applicant_id"])
    told, marked = told_of_a_tie(school)
    assert told < marked <= lucky < stored
    for who, is_named in ((min(stored - lucky), False), (min(told), True)):
        said = school.do("explain", who)
        assert ("lottery" in said) == is_named
        assert "same points went first" not in said
    school.do("verify")


@fault
def test_a_tie_break_is_no_cause_where_the_equal_took_a_reserved_seat(tmp_path):
    rows = [("A", 9, 0, 1, 1), ("B", 5, 1, 0, 1), ("C", 5, 0, 0, 2)]
    rules = (
        f'source = {{id = "id"}}\nselection = {{seats = 2, tie_breaks = ["day:down"]}}{RESERVES}'
    )
    school = school_of(tmp_path, rules, rows, "id mark rural carer day")
    assert school.table("current_results", "rank")["reason"][2] == "Ranked below the cutoff."
    assert "tie-break" not in school.do("explain", "C")
    school.do("verify")


@fault
def test_in_a_round_no_lottery_is_named_for_a_seat_that_would_be_lost_again(tmp_path):
    # Had P won x, Q would have displaced R in y, and R would have taken x from P.
    q, p, s, t = np.array(list("ABCD"))[np.argsort(draw_lots(list("ABCD"), seed=0, cohort="round"))]
    rows = [(p, "x", 1, 5), (q, "x", 1, 5), (q, "y", 2, 9), ("R", "y", 1, 5), ("R", "x", 2, 9)]
    rows += [(s, "z", 1, 5), (t, "z", 1, 5)]
    rules = 'source = {id = "id", cohort = "course", preference = "choice"}\nselection.seats = 1'
    school = school_of(tmp_path, rules, rows, "id course choice mark")
    school.do("finalize", "--all")
    assert school.selected() == {q, "R", s}
    said = letters(school)
    assert [who for who in said if "lottery" in said[who]] == [t]
    assert "same points went first" not in said[p]
    school.do("verify")


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """D has declined, so E has an offer. A asks for more now, and L came late and asks too much."""
    fund = Fund(tmp_path_factory.mktemp("fund"))
    fund.run_one()
    fund.do("finalize", TERM)
    fund.do("record", "D", "declined")
    fund.correct("A", "asked = 450")
    fund.arrive(("L", 10.0, 10, "yes", 900.0, "2027-03-09", "f"))
    fund.run_one()
    return fund


@fault
def test_a_late_top_scorer_who_does_not_fit_the_budget_is_selected_nowhere(fund):
    assert fund.results()["L"] == "refused"
    assert exported(fund)["decision"]["L"] == "queued"
    assert "3 of 7" in fund.do("status")
    assert "with 3 selected" in fund.do("explain", "L")


@fault
def test_the_export_says_who_holds_an_offer_now(fund):
    sheet = exported(fund)
    assert "result" in sheet
    assert sheet.loc["E", ["decision", "result"]].tolist() == ["not selected", "selected"]
    assert sheet["result"].to_dict() == fund.results()
    assert sheet["cause"].to_dict() == fund.results("cause")
    assert fund.results("cause") == {
        **dict.fromkeys("AB", "first_decision"),
        **dict.fromkeys("CF", "over_budget"),
        **dict.fromkeys("GH", "failed_rule"),
        **{"D": "declined", "E": "later_offer", "L": "late"},
    }


@fault
def test_a_corrected_request_is_said_to_leave_the_offer_as_it_is(fund):
    said, letter = " ".join(fund.do("explain", "A").split()), letters(fund)["A"]
    assert "That counts for any new offer. The offer is for 400.10" in said
    assert "offer you 400.10" in letter
    assert "now asks for 450. That does not change this offer." in letter


@fault
def test_declining_in_a_round_is_no_withdrawal_and_no_second_selection(tmp_path):
    college = College(tmp_path)
    college.night()
    college.do("finalize", "--all")
    college.do("record", "B", "declined")
    college.do("record", "G", "withdrawn")
    college.night()
    assert college.answers("B", "reason")[2].startswith("Gave up the offer of a higher choice")
    assert college.answers("G", "reason") == ["Withdrew."]
    report = college.published.with_suffix(".html").read_text()
    assert "withdrawn" not in report + college.do("status")
    findings = college.table("current_findings").query("method == 'offers'")["text"]
    assert not findings.str.contains("were selected").any()
