"""Whether a holder whose record is corrected still fills a reserve."""

import pytest

from tests.college import POLICY, College, students

pytestmark = pytest.mark.unpublished
RULES = """
[eligibility.pass_mark]
sql = "essay >= 30"
reason = "The essay needs 30."

[reserves.islands]
sql = "rural = 'yes'"
seats = 1
basis = "Charter, article 3"
"""
# A, B and the member E get the three seats. C is first on the wait list, and F the first member.
ROWS = [
    (who, 95 - 7 * n, 20 if who == "G" else 60, "law", "fm"[n % 2], "yes" if who > "D" else "no")
    for n, who in enumerate("ABCDEFG")
]


@pytest.fixture(scope="module", params=["alone", "in a round"])
def _college(request, tmp_path_factory):
    policy = POLICY[: POLICY.index("[eligibility")] + RULES
    if request.param == "alone":
        policy = policy.replace('choices = "choices"', "") + "[selection]\nseats = 3"
    else:
        policy += "[cohorts.law]\nseats = 3"
    college = College(tmp_path_factory.mktemp("members"), policy)
    college.put("applications", students(ROWS))
    college.night()
    college.do("finalize", "--all")
    assert college.having("offered") == ["A", "B", "E"]
    return college


@pytest.fixture
def college(_college, tmp_path):
    return _college.copy_to(tmp_path / "college")


def correct(college, who, change):
    college.sql(f"UPDATE applications SET {change} WHERE id = '{who}'")
    college.do("record", who, "corrected", "--by", "Office", "--reason", change)
    college.night()


def after_a_decline(college):
    college.do("record", "B", "declined")
    college.night()
    college.do("verify")
    return "".join(college.having("offered"))


@pytest.mark.fault(release="4b65684")
def test_a_holder_who_is_ineligible_and_no_member_fills_no_reserve(college):
    correct(college, "E", "essay = 10, rural = 'no'")
    assert college.offers()["needs_review"]["E"]
    assert after_a_decline(college) == "AEF"


@pytest.mark.slow
@pytest.mark.fault(release="4b65684")
def test_a_holder_who_is_ineligible_already_can_leave_the_reserve(college):
    correct(college, "E", "essay = 10")
    college.sql("UPDATE applications SET rural = NULL WHERE id = 'E'")
    college.night()
    assert "records_changed" in college.warnings()
    correct(college, "E", "rural = NULL")
    assert after_a_decline(college) == "AEF"


@pytest.mark.slow
def test_one_who_is_still_a_member_fills_it_and_nothing_is_corrected_for_the_unranked(college):
    correct(college, "E", "essay = 10")
    correct(college, "G", "rural = 'no'")
    assert [who for who, _ in college.rejected()] == ["G"]
    assert after_a_decline(college) == "ACE"
