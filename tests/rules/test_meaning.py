"""What an expression means where DuckDB alone would give something else."""

import json
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pytest

from northstar.errors import DataError
from tests.rules.pure import policy_of, read

fault = pytest.mark.fault(release="4b65684")
SCORED = 'direction = "up"\nscale = [0, 1]\nweight = 1\n'
REST = {"features": SCORED, "eligibility": 'reason = "No."', "reserves": 'seats = 1\nbasis = "Law"'}
RESULT = {"features": "x", "eligibility": "x (rule)", "reserves": "reserves.x (rule)"}


def records(section, sql, **columns):
    text = f"[features.f]\n{SCORED}[{section}.x]\nsql = {json.dumps(sql)}\n{REST[section]}\n"
    n = len(next(iter(columns.values())))
    return read(policy_of(text), columns | {"f": [0.0] * n})


def values(sql, section="features", **columns):
    found = records(section, sql, **columns).frame[RESULT[section]]
    return [None if np.isnan(each) else each for each in found]


def everywhere(sql, **columns):
    """Return a condition's results as T, F and ?, which must be the same in each section."""
    found = {
        "".join({1: "T", 0: "F", None: "?"}[each] for each in values(sql, section, **columns))
        for section in REST
    }
    assert len(found) == 1, found
    return found.pop()


def warnings(section, sql, **columns):
    return {each.code: each.message for each in records(section, sql, **columns).warnings}


@fault
@pytest.mark.parametrize(
    ("sql", "a", "b", "c"),
    [
        ("(a + b + c) / 3", [6.1, 5.3, 6.9], [6.1, 6.2, 6.1], [6.1, 6.8, 5.3]),
        ("a / 7 + b / 7 + c / 7", [0.8, 0.7, 0.8], [0.4, 0.7, 0.8], [0.5, 0.3, 0.1]),
        ("a + b + c", [0.1, 0.0, 1e6 + 0.1], [0.2, 0.0, -1e6], [-0.3, 0.0, -0.1]),
        ("(a + b) / c", [2952.7, 2875.0, 0.1], [47.6, 125.3, 3000.2], [98765432.1] * 3),
    ],
)
def test_features_that_are_equal_on_paper_are_equal(sql, a, b, c):
    assert len(set(values(sql, a=a, b=b, c=c))) == 1


def test_a_feature_keeps_real_differences_however_small():
    assert values("a * b", a=[1e-20, 2e-20], b=[0.5, 0.5]) == pytest.approx(
        [5e-21, 1e-20], rel=1e-12, abs=0
    )
    assert values("a + b", a=[1e12, 1e12], b=[0.01, 0.02]) == [1e12 + 0.01, 1e12 + 0.02]
    debts, incomes = np.random.default_rng(2).integers(1, 10**6, (2, 2_000))
    assert values("a / b", a=debts, b=incomes) == list(debts / incomes)


@fault
@pytest.mark.parametrize("cut", ["trunc(a * 100)", "floor(a * 100)", "a // 0.01"])
def test_cutting_off_decimals_loses_no_whole(cut):
    assert everywhere(f"{cut} = b", a=[0.29, 0.57, 1.13, 0.289], b=[29, 57, 113, 29]) == "TTTF"


@fault
@pytest.mark.parametrize(
    "sql", ["a / b > 0.5", "least(a / b, 1) = 1", "(a + 0.1 + 0.2 - 0.3) / b > 0"]
)
def test_zero_by_zero_is_a_blank(sql):
    assert everywhere(sql, a=[0.0, 3.0], b=[0.0, 2.0]) == "?T"


def test_another_division_by_zero_makes_a_feature_infinite_and_a_rule_blank():
    assert values("a / b", a=[2.0], b=[0.0]) == [np.inf]
    assert values("least(a / b, 5)", a=[2.0], b=[0.0]) == [5]
    assert values("a / b < 5", "eligibility", a=[2.0], b=[0.0]) == [None]


SENT = ["2028-06-30 16:59+09:00", "2028-06-30 17:01+09:00", "2028-06-30 23:59:30", "2028-07-01"]


@fault
@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("sent <= '2028-06-30 17:00+09:00'", "TFFF"),
        ("sent <= TIMESTAMP '2028-06-30 10:00 GMT+2'", "TFFF"),
        ("sent <= '2028-06-30 17:00 Asia/Tokyo'", "TFFF"),
        ("sent <= '2028-06-30'", "TTTF"),
        ("sent = DATE '2028-06-30'", "TTTF"),
        ("sent > '30 June 2028'", "FFFT"),
        ("sent BETWEEN '2028-06-01' AND '2028-06-30'", "TTTF"),
        ("sent <= DATE '2028-05-30' + INTERVAL '1 month'", "TTTF"),
        ("sent - DATE '2028-06-20' <= INTERVAL 10 DAY", "TTTF"),
        ("sent <= due", "TTTF"),
        ("sent <= coalesce(extended, '2028-06-30')", "TTTF"),
    ],
)
def test_a_deadline_has_its_zone_and_a_bare_date_is_a_whole_day(sql, expected):
    more = {"due": [date(2028, 6, 30)] * 4, "extended": pa.nulls(4, pa.date32())}
    assert everywhere(sql, sent=SENT, **more) == expected


def test_a_bare_date_meets_a_time_on_the_day_that_it_is_written_for():
    days = [date(2028, 6, 30), date(2028, 7, 1)]
    assert everywhere("sent <= '2028-06-30 23:59:59-08:00'", sent=days) == "TF"
    assert everywhere("sent < DATE '2028-06-30' + INTERVAL 9 HOUR", sent=SENT) == "TTFF"
    assert everywhere("sent <= '2028-06-30 24:00'", sent=SENT) == "TTTT"


@fault
@pytest.mark.parametrize(
    "sql",
    [
        "age(DATE '2030-01-31', born) >= INTERVAL 21 YEAR",
        "NOT INTERVAL '21 years' > age(DATE '2030-01-31', born)",
        "TIMESTAMP '2030-01-31' - born >= INTERVAL 21 YEAR",
    ],
)
def test_someone_comes_of_age_on_their_birthday(sql):
    born = [datetime(2009, 1, 30), datetime(2009, 1, 31, 22), datetime(2009, 2, 1)]
    assert everywhere(sql, born=[each.date() for each in born]) == "TTF"
    if "DATE" in sql:
        assert everywhere(sql, born=born) == "TTF"


@fault
@pytest.mark.parametrize(
    ("sql", "cells", "said"),
    [
        ("v <= '03/04/2028'", SENT, "no clear date"),
        ("v <= '2028-06-30 17:00 CST'", SENT, "no clear date"),
        ("v <= '2028-02-30'", SENT, "no clear date"),
        ("v <= '50,000'", [1, 2], "Write it plainly"),
        ("v <= '$50,000'", ["9000", "70000", "None"], "Write it plainly"),
        ("v <= '2028-06-30'", ["2028-06-30 09:00 EST", "soon"], "no clear date"),
    ],
)
def test_a_literal_that_cannot_be_read_is_refused(sql, cells, said):
    with pytest.raises(DataError, match=said):
        values(sql, "eligibility", v=cells)


@fault
@pytest.mark.parametrize("sql", ["least(a, b, 9) >= 4", "NOT greatest(-a, -b) > -4"])
def test_a_blank_is_not_skipped(sql):
    assert everywhere(sql, a=[None, 5, 3], b=[6, 6, 6]) == "?TF"


def test_a_list_skips_blanks_for_those_who_want_that():
    assert values("list_max([a, b])", a=[None, 7.5], b=[6.0, 6.0]) == [6, 7.5]
    assert values("list_avg([a, b])", a=[None, 7.5], b=[6.0, 6.0]) == [6, 6.75]


@fault
@pytest.mark.parametrize("cells", [["x", "", "N/A"], [1.5, None, np.nan]])
def test_empty_quotes_ask_for_a_blank(cells):
    assert everywhere("v <> ''", v=cells) == "TFF"


def test_a_column_that_is_blank_throughout_fits_any_use():
    blank = pa.nulls(2, pa.string())
    sql = "(left_on IS NULL OR year(left_on) > 2020) AND coalesce(debt, 0) < 5 AND a > 1"
    assert everywhere(sql, left_on=blank, debt=blank, a=[1, 2]) == "FT"


@fault
@pytest.mark.parametrize(
    "sql",
    [
        "ends_with(v, '.AC.uk')",
        "suffix(v, '.ac.uk')",
        "v SIMILAR TO '.*[.]ac[.]uk'",
        "regexp_matches(v, 'ac.uk$')",
        "replace(v, 'ac.uk', '') = 'kent.'",
        "split_part(v, 'ac', 2) = '.uk'",
    ],
)
def test_case_counts_in_no_function(sql):
    assert everywhere(sql, v=["kent.ac.uk", "KENT.AC.UK", "kent.com"]) == "TTF"


def test_a_pattern_can_ask_for_case_and_a_replacement_is_taken_as_it_is():
    assert everywhere("regexp_matches(v, '(?-i)^[A-Z]')", v=["Ab", "ab"]) == "TF"
    assert everywhere(r"replace(v, '.', '\1') = 'a\1b'", v=["a.b", "axb"]) == "TF"


@fault
@pytest.mark.parametrize(
    "sql",
    [
        "v LIKE '00%'",
        "v::TEXT LIKE '00%'",
        "substr(v, 1, 2) = '00'",
        "v[:2] = '00'",
        "v || '' LIKE '00%'",
        "coalesce(v, 'none') LIKE '00%'",
        "v LIKE '0%' AND v < 1000",
    ],
)
def test_a_code_keeps_its_zeros(sql):
    assert everywhere(sql, v=["00501", "50100", "05010"]) == "TFF"


@fault
def test_a_column_can_hold_words_beside_its_numbers_or_dates():
    assert everywhere("v = 'exempt' OR v >= 9", v=["Exempt", "10", "8", "exempt"]) == "TTFT"
    days = ["waived", "25/03/2028", "01/04/2028"]
    assert everywhere("v = 'waived' OR v < '2028-04-01'", v=days) == "TTF"
    assert everywhere("v >= '9'", v=["10", "8", "9", "-"]) == "TFT?"
    assert everywhere("v = '4.5'", v=[4, 5]) == "FF"


def test_a_whole_number_is_the_same_with_its_point():
    assert everywhere("v = '4.0'", v=["4.0", "4", "04", "percent", "4.5"]) == "TTFFF"


def test_a_feature_may_take_text_apart_itself():
    assert values("replace(v, 'k', '')::DOUBLE * 1000", v=["5k", "7", "9"]) == [5e3, 7e3, 9e3]
    assert values("list_position(['07', '1'], v)", v=["1", "07"]) == [2, 1]
    assert values("year(strptime(v, '%d/%m/%Y'))", v=["01/02/1999"]) == [1999]


@fault
@pytest.mark.parametrize("section", REST)
@pytest.mark.parametrize(
    ("sql", "named"),
    [
        ("county IN ('Kent', 'Susex', 'Fife')", "'Susex', 'Fife'"),
        ("county <> 'Essex' AND county NOT LIKE 'Dev%'", "'Essex', 'Dev%'"),
        ("CASE left(county, 2) WHEN 'ke' THEN true WHEN 'yo' THEN true ELSE false END", "'yo'"),
    ],
)
def test_a_word_that_nobody_has_is_pointed_out(section, sql, named):
    said = warnings(section, sql, county=["kent", "Sussex", None])["matches_nothing"]
    assert f'matches {named} in the sql of "{section}.x"' in said


@pytest.mark.parametrize(
    "sql", ["a = 'kent' OR a NOT LIKE 'Su%'", "b = 'yes' AND a <> ''", "c > '2020-01-01'"]
)
def test_words_that_someone_has_are_not(sql):
    given = {"a": ["Kent", "Sussex"], "b": [True, False], "c": ["2021-01-01"] * 2}
    assert warnings("eligibility", sql, **given) == {}


@fault
@pytest.mark.parametrize("value", ["NONE", "–"])
@pytest.mark.parametrize(
    ("section", "sql"),
    [
        ("eligibility", '"my aid" IS NOT NULL'),
        ("features", 'length("my aid")'),
        ("reserves", "\"my aid\" <> 'no'"),
        ("features", 'CASE WHEN "my aid" IS NULL THEN 0 ELSE 1 END'),
    ],
)
def test_a_word_for_nothing_that_counts_as_an_answer_is_pointed_out(section, sql, value):
    said = warnings(section, sql, **{"my aid": [value, value, "ramp", "no"]})["nothing_as_answer"]
    assert said.startswith(f'In 2 rows, "my aid" is "{value}"')
    assert f'"{value}" = "" under [aliases."my aid"]' in said


@pytest.mark.parametrize("sql", ["v = 'ramp'", "v NOT IN ('', 'none')"])
def test_one_that_sways_nothing_or_is_named_is_not(sql):
    assert warnings("reserves", sql, v=["None", "ramp"]) == {}


@fault
@pytest.mark.parametrize(
    "years",
    [
        "date_diff('year', born, DATE '2030-09-01')",
        "(DATE '2030-09-01' - born) / 365",
        "CAST((DATE '2030-09-01' - born) / 365.25 AS INT)",
        "floor(date_diff('day', born, DATE '2030-09-01') / 365)",
    ],
)
def test_an_age_that_is_early_is_pointed_out(years):
    born = [date(2014, 9, 3), date(2014, 3, 1), date(2001, 12, 1)]
    said = warnings("eligibility", f"{years} >= 16", born=born)
    assert "sways 1 row" in said.get("inexact_years", "")
    assert warnings("eligibility", f"{years} >= 16", born=born[1:]) == {}
    assert warnings("eligibility", "(a - b) / 365 >= 2", a=[900, 700], b=[1, 1]) == {}


@fault
def test_a_deadline_without_a_zone_is_pointed_out_beside_times_that_have_one():
    sent = ["2028-07-01 00:30+03:00", "2028-06-01 12:00+03:00"]
    assert "up to 1 row" in warnings("eligibility", "sent <= '2028-06-30'", sent=sent).get(
        "no_zone", ""
    )
    assert warnings("eligibility", "sent <= '2028-06-30 23:59:59 UTC'", sent=sent) == {}
    assert warnings("eligibility", "sent <= '2028-06-15'", sent=sent) == {}
    assert warnings("eligibility", "sent <= '2028-06-30'", sent=[each[:16] for each in sent]) == {}


def test_one_of_several_answers_is_found():
    sql = r"list_contains(regexp_split_to_array(v, '\s*;\s*'), 'refugee')"
    assert everywhere(sql, v=["Carer; Refugee", "Not a refugee"]) == "TF"


@fault
def test_a_zone_that_may_shift_the_wrong_way_is_pointed_out():
    sent, zone = ["2028-06-30 23:30-04:00", "2028-06-01 12:00-04:00"], "AT TIME ZONE 'US/Eastern'"
    said = warnings("eligibility", f"sent {zone} <= '2028-06-30'", sent=sent)
    assert "sways 1 row" in said.get("zone_shift", "")
    advised = f"sent AT TIME ZONE 'UTC' {zone} <= '2028-06-30'"
    assert everywhere(advised, sent=sent) == "TT"
    assert warnings("eligibility", advised, sent=sent) == {}


@fault
def test_a_blank_that_falls_into_else_is_pointed_out():
    bands, rent = "WHEN rent > 900 THEN 1 WHEN rent > 400 THEN 5 ELSE 9 END", [None, 300, 950, None]
    assert "In 2 rows" in warnings("features", f"CASE {bands}", rent=rent).get("blank_in_else", "")
    assert warnings("features", f"CASE WHEN rent IS NULL THEN NULL {bands}", rent=rent) == {}
    assert warnings("features", "CASE WHEN v = 'x' THEN 5 ELSE 0 END", v=["x", None]) == {}


@fault
def test_a_value_between_two_bands_is_pointed_out():
    sql = "CASE WHEN rent <= 400 THEN 9 WHEN rent BETWEEN 401 AND 900 THEN 5 ELSE 1 END"
    said = warnings("features", sql, rent=[400.5, 400, 401, 900.5])
    assert "In 1 row" in said.get("between_bands", "")
    assert warnings("features", sql, rent=[400, 401, 900.5]) == {}
    assert warnings("features", sql.replace("BETWEEN 401 AND", "<="), rent=[400.5]) == {}


@fault
def test_a_cell_that_is_no_date_is_pointed_out():
    left_on = ["2028-01-15", "2028-02-31", "2027-05-01", "n/a"]
    said = warnings("eligibility", "left_on IS NULL OR left_on > '2028-01-01'", left_on=left_on)
    assert said.get("unread_dates", "").startswith('In 1 row, "left_on"')


@fault
def test_a_cast_to_a_whole_number_rounds_a_half_up():
    assert values("CAST(a / 2 AS INT)", a=[5, 7, -5, 4]) == [3, 4, -3, 2]


@fault
def test_a_date_of_birth_decades_ahead_is_pointed_out():
    year = date.today().year
    born = [date(each, 5, 1) for each in (year + 35, year + 10, year - 30, 9999)]
    said = warnings("eligibility", "born < '2010-01-01'", born=born).get("far_ahead", "")
    assert said.startswith('In 1 row, "born"')


@pytest.mark.slow
def test_an_expression_that_would_grow_beyond_measure_is_refused():
    with pytest.raises(DataError, match="too many roundings"):
        values("round(" * 12 + "a" + " * 1.1)" * 12, a=[1.5])
