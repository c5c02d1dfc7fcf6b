"""Rules of the user's own suite about dates and times, and rules that cannot be checked."""

import json

import duckdb
import pytest

from tests.workspace import Workspace

pytestmark = [pytest.mark.unpublished, pytest.mark.fault(release="4b65684")]

POLICY = """
name = "fund"
database = "fund.duckdb"
source = { id = "id" }
selection = { seats = 1 }
weights = { method = "equal" }
features.mark = { direction = "up", scale = [0, 10] }
validation = { suite = "own.json", max_quarantine_share = 1 }
"""
ROWS = """
CREATE TABLE applications AS
SELECT id, mark, note, moment::DATE AS day, moment, timezone('UTC', moment) AS zoned,
    DATE '2027-04-10' AS due
FROM (VALUES
    ('A', 1, 'Quokka', TIMESTAMP '2027-04-09 23:59:59'), ('B', 2, '7', '2027-04-10 00:00:00'),
    ('C', 3, '8', '2027-04-10 21:30:00'), ('D', 4, '9', '2027-04-11 00:00:00'), ('E', 5, '1', NULL)
) AS given(id, mark, note, moment)
"""
TIMES = ("day", "moment", "zoned")


@pytest.fixture
def expect(tmp_path):
    """Gives what `check` says under a suite of one rule."""
    fund = Workspace(tmp_path, POLICY)
    with duckdb.connect(tmp_path / "fund.duckdb") as connection:
        connection.execute(ROWS)

    def run(kind, **given):
        suite = {"expectations": [{"type": f"expect_{kind}", "kwargs": given}]}
        (tmp_path / "own.json").write_text(json.dumps(suite))
        return fund.cli("check")

    return run


def failing(finished):
    """Return the ids that `check` would quarantine."""
    assert finished.code == 0, finished.err
    return "".join(line.split()[0] for line in finished.out.splitlines() if " fails exp" in line)


@pytest.mark.parametrize("column", TIMES)
def test_a_bare_date_counts_its_whole_day(expect, column):
    for bounds, ids in [
        ({"max_value": "2027-04-10"}, "D"),
        ({"max_value": "2027-04-10", "strict_max": True}, "BCD"),
        ({"min_value": "2027-04-10", "max_value": "9999-12-31"}, "A"),
        ({"min_value": "2027-04-10", "strict_min": True}, "ABC"),
    ]:
        assert failing(expect("column_values_to_be_between", column=column, **bounds)) == ids
    days = {"column": column, "value_set": ["2027-04-10"]}
    assert failing(expect("column_values_to_be_in_set", **days)) == "AD"
    assert failing(expect("column_values_to_not_be_in_set", **days)) == "BC"
    assert expect("column_max_to_be_between", column=column, max_value="2027-04-11").code == 0
    late = expect("column_max_to_be_between", column=column, max_value="2027-04-10")
    assert "own suite is not met" in late.err


@pytest.mark.parametrize("column", TIMES[1:])
def test_a_time_keeps_its_offset_and_with_none_is_in_utc(expect, column):
    for deadline, ids in [
        ("2027-04-10T17:00:00-05:00", "D"),
        ("2027-04-10T23:00:00+02:00", "CD"),
        ("2027-04-10T21:30:00", "D"),
    ]:
        finished = expect("column_values_to_be_between", column=column, max_value=deadline)
        assert failing(finished) == ids
    moments = {"column": column, "value_set": ["2027-04-11T03:00:00+05:30"]}
    assert failing(expect("column_values_to_not_be_in_set", **moments)) == "C"


@pytest.mark.parametrize("column", TIMES[1:])
def test_a_time_is_compared_with_a_column_of_days_by_its_day(expect, column):
    pair = {"column_A": "due", "column_B": column, "ignore_row_if": "either_value_is_missing"}
    finished = expect("column_pair_values_a_to_be_greater_than_b", or_equal=True, **pair)
    assert failing(finished) == "D"


def test_a_rules_condition_reads_times_in_the_same_way(expect):
    def compare(operator, **other):
        kind = "comparison" if "parameter" in other else "column_comparison"
        return {"type": kind, "column": {"name": "zoned"}, "operator": operator, **other}

    both = [compare(">=", parameter="2027-04-10"), compare("<", parameter="2027-04-10T22:00+01:00")]
    for condition, ids in [
        (compare("<=", parameter="2027-04-10"), "ABC"),
        (compare("IN", parameter=["2027-04-09", "2027-04-11"]), "AD"),
        (compare("==", other_column={"name": "due"}), "BC"),
        ({"type": "and", "conditions": both}, "B"),
    ]:
        rule = {"column": "mark", "min_value": 6, "row_condition": condition}
        assert failing(expect("column_values_to_be_between", **rule)) == ids


def test_a_stored_date_is_one_that_can_be_read(expect):
    assert failing(expect("column_values_to_be_dateutil_parseable", column="day")) == ""


def mark_where(query):
    return {
        "column": "mark",
        "row_condition": {"type": "pass_through", "pass_through_filter": query},
    }


@pytest.mark.parametrize(
    ("kind", "given", "cause"),
    [
        ("values_to_be_unique", {"column": "nots"}, 'no column "nots". Did you mean "note"?'),
        ("values_to_match_regex", {"column": "note", "regex": "[a"}, "Invalid regular expression"),
        ("mean_to_be_between", {"column": "note", "min_value": 1}, '"note" is VARCHAR'),
        ("values_to_be_in_set", {"column": "day", "value_set": ["4/10/27"]}, "with '4/10/27'"),
        ("values_to_be_null", mark_where("age > 1"), "name 'age' is not defined"),
        ("values_to_be_null", mark_where("note.astype('int') > 1"), "raised ValueError"),
    ],
)
def test_a_rule_that_raises_is_given_its_true_cause_and_no_value(expect, kind, given, cause):
    finished = expect(f"column_{kind}", **given)
    said = " ".join((finished.out + finished.err).split())
    assert finished.code == 1
    assert cause in said
    assert "Quokka" not in said
