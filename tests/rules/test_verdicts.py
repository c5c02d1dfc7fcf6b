"""Each kind of rule of eligibility against what a person would work out."""

import itertools
import random
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

from northstar.cohorts.terms import FAILED_RULE
from tests.rules.pure import policy_of, read

FEATURE = '[features.f]\ndirection = "up"\nscale = [0, 1]\nweight = 1\n'


def failed(rules, columns, more=""):
    """Return the first rule that each row fails, from 1; 0 if none, and None if that is open."""
    sections = (
        f'[eligibility.r{n}]\nsql = "{sql}"\nreason = "No."\n' for n, sql in enumerate(rules)
    )
    policy = policy_of(FEATURE + "".join(sections) + more)
    n = len(next(iter(columns.values())))
    found = read(policy, columns | {"f": [0.0] * n}).frame[FAILED_RULE]
    return [None if np.isnan(each) else int(each) for each in found]


def verdicts(sql, **columns):
    return [None if each is None else not each for each in failed([sql], columns)]


STORED = {
    "double": lambda cells: pa.array(map(float, cells)),
    "float": lambda cells: pa.array(map(float, cells), pa.float32()),
    "decimal": lambda cells: pa.array(cells, pa.decimal128(9, 2)),
    "text": lambda cells: pa.array(map(str, cells)),
}
F = Fraction
SUMS = {
    "0.8 * a + 0.2 * b >= 5": lambda a, b: F("0.8") * a + F("0.2") * b >= 5,
    "NOT 5 < (a + 2 * b) / 3": lambda a, b: (a + 2 * b) / 3 <= 5,
    "a - b BETWEEN 0.1 AND 0.3": lambda a, b: F("0.1") <= a - b <= F("0.3"),
    "abs(a - b) = 0.3 OR a * 1.1 > b + 0.5": lambda a, b: (
        abs(a - b) == F("0.3") or a * F("1.1") > b + F("0.5")
    ),
    "CASE WHEN a + b < 10.1 THEN false ELSE b <> 5 END": lambda a, b: a + b >= F("10.1") and b != 5,
    "a - b IN (0.1, 0.3)": lambda a, b: a - b in (F("0.1"), F("0.3")),
    "a * 12345.6 - b * 12345.6 <= 1234.56": lambda a, b: a - b <= F("0.1"),
    "round((a + b) / 2, 1) >= 5": lambda a, b: (a + b) / 2 >= F("4.95"),
    "floor((a - b) * 10) >= 3": lambda a, b: a - b >= F("0.3"),
    "a / 3 >= b / 3 + 0.1": lambda a, b: a >= b + F("0.3"),
    "list_sum([a, b, 0.1]) >= 10.3": lambda a, b: a + b >= F("10.2"),
}


@pytest.mark.parametrize(
    ("sql", "stored"), [*itertools.product(SUMS, ["double"]), *zip(SUMS, STORED, strict=False)][1:]
)
def test_a_sum_that_is_at_the_pass_mark_on_paper_is_at_it(sql, stored):
    pairs = list(itertools.product([Decimal(each) / 10 for each in range(35, 66)], repeat=2))
    a, b = map(STORED[stored], zip(*pairs, strict=True))
    assert verdicts(sql, a=a, b=b) == [SUMS[sql](F(x), F(y)) for x, y in pairs]


def test_a_feature_that_sql_makes_is_read_as_on_paper_too():
    pairs = list(itertools.product(range(30, 71), repeat=2))
    a, b = np.array(pairs).T / 10
    made = '[features.mean]\nsql = "0.7*a + 0.3*b"\ndirection = "up"\nscale = [0, 9]\nweight = 1'
    expected = [int(7 * x + 3 * y < 520) for x, y in pairs]
    assert failed(["mean >= 5.2"], {"a": a, "b": b}, made) == expected


def test_a_small_difference_of_large_amounts_is_exact():
    cents = np.random.default_rng(1).integers(0, 10 ** np.arange(4, 14).repeat(50))
    owned, owed = (cents + 10_010) / 100, cents / 100
    assert all(verdicts("owned - owed = 100.10", owned=owned, owed=owed))


def test_a_long_chain_of_differences():
    assert verdicts(f"a{' - 0.01' * 30} >= 0", a=[0.29, 0.3]) == [False, True]


def test_a_half_is_rounded_up():
    thousandths = np.arange(5, 10_000, 10)
    assert all(verdicts("round(a, 2) = b", a=thousandths / 1000, b=(thousandths + 5) / 1000))


def test_rounding_leaves_real_differences_alone():
    assert verdicts("a - 1 >= 999999999999", a=[10**12 - 1, 10**12]) == [False, True]
    assert verdicts("substr('abc', a - 1, 1) = 'b' AND a - 1 = 2", a=[2, 3]) == [False, True]
    assert verdicts("(a - 1) // 2 = 1", a=[2, 4]) == [False, True]
    assert verdicts("a * 1 >= 5", a=[4.99999999, 5]) == [False, True]
    assert verdicts("a + b <= 2500000000", a=[2.5e9] * 2, b=[0, 0.01]) == [True, False]
    assert verdicts("a / b <= 0.35", a=[35e8, 35e8 + 10], b=[1e10] * 2) == [True, False]
    assert verdicts("a * 1 >= b", a=[1 / 3, 2 / 3], b=[1 / 3, 2 / 3]) == [True, True]


@pytest.mark.parametrize("sql", ["a / b >= 0.5", "a / b < 0.5"])
def test_a_division_by_zero_decides_nothing(sql):
    assert verdicts(sql, a=[0.0, 1.0], b=[0.0, 0.0]) == [None, None]


def test_not_a_number_is_a_blank():
    assert verdicts("a >= 5", a=[np.nan, 5]) == [None, True]


@pytest.mark.parametrize("form", [None, "%m/%d/%Y"])
def test_dates_are_compared_as_dates(form):
    days = [date(2026, 12, 20) + timedelta(each) for each in range(0, 90, 3)]
    sent = [*(f"{day:{form}}" if form else day for day in days), None]
    for sql, holds in {
        "sent <= DATE '2027-01-10'": lambda day: day <= date(2027, 1, 10),
        "sent <= '2027-01-10'": lambda day: day <= date(2027, 1, 10),
        "sent + INTERVAL 9 DAY > '2027-01-10'": lambda day: day > date(2027, 1, 1),
        "DATE '2027-01-10' - sent::DATE >= 9": lambda day: day <= date(2027, 1, 1),
        "year(age(DATE '2045-01-10', sent)) >= 18": lambda day: day <= date(2027, 1, 10),
    }.items():
        assert verdicts(sql, sent=sent) == [*map(holds, days), None], sql


def test_a_time_is_compared_to_the_second():
    sent = [datetime(2027, 3, 1, 16, 59, 59) + timedelta(seconds=each) for each in range(3)]
    for column in (sent, list(map(str, sent))):
        assert verdicts("sent <= '2027-03-01 17:00'", sent=column) == [True, True, False]


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("town = 'Łódź'", "TTFF???"),
        ("town <> 'łódź'", "FFTT???"),
        ("town IN ('ŁÓDŹ', 'Oslo')", "TTTF???"),
        ("town NOT IN ('oslo')", "TTFT???"),
        ("town LIKE 'os%'", "FFTF???"),
        ("town IS NOT NULL", "TTTTFFF"),
        ("trim(town) IN (upper(town), 'Oslo')", "TTTT???"),
        ("town = 'n/a'", "FFFF?T?"),
        ("coalesce(town, 'Oslo') = 'oslo'", "FFTFTTT"),
    ],
)
def test_text_is_compared_whatever_its_case_and_a_blank_is_no_answer(sql, expected):
    found = verdicts(sql, town=["Łódź", " ło\u0301dz\u0301 ", "OSLO", "Lodz", "", "N/A", None])
    assert "".join({True: "T", False: "F", None: "?"}[each] for each in found) == expected


def test_the_first_rule_that_fails_counts_and_else_an_open_one_leaves_it_open():
    rng = random.Random(1)
    rows = [[rng.choice([4, 5, None]) for _ in range(4)] for _ in range(300)]

    def plain(a, b, c, d):
        either = True if 5 in (c, d) else None if None in (c, d) else False
        found = [a and a >= 5, b and b < 5, either]
        return found.index(False) + 1 if False in found else None if None in found else 0

    columns = dict(zip("abcd", zip(*rows, strict=True), strict=True))
    assert failed(["a >= 5", "b < 5", "c = 5 OR d = 5"], columns) == [plain(*row) for row in rows]


@pytest.mark.parametrize(
    ("sql", "cells", "n"),
    [
        ("v = 'Yes'", ["Yes", "yes", "No", "Y", "TRUE", None], 2),
        ("v <> 'no'", ["no", "N", "yes"], 1),
        ("v IN ('rural', 'o''brien')", ["rural", "Rural.", "R", "urban"], 2),
        ("v = 'F'", ["F", "female", "M"], 1),
        ("v = 'Full-time'", ["Full-time", "Full time", "Ful-time", "Flul-time", "Part-time"], 3),
        ("v = 'Grade A'", ["Grade A", "Grade B"], 0),
        ("v = 'year 12'", ["year 12", "year 13", "year 1.2"], 0),
        ("v = 'male'", ["male", "female"], 0),
        ("v IN ('yes', 'y')", ["yes", "Y", "no"], 0),
        ("v = 'resident'", ["resident", "non-resident", "no"], 0),
        ("v LIKE 'y%' OR v = 'yes'", ["yes", "y", "no"], 0),
    ],
)
@pytest.mark.parametrize("section", ["eligibility", "reserves"])
def test_a_verdict_that_hangs_on_a_spelling_is_pointed_out(section, sql, cells, n):
    rest = 'reason = "No."' if section == "eligibility" else 'seats = 1\nbasis = "A law"'
    policy = policy_of(f'{FEATURE}[{section}.r]\nsql = "{sql}"\n{rest}\n')
    records = read(policy, {"v": cells, "f": [0.0] * len(cells)})
    said = [each.message for each in records.warnings if each.code == "other_spelling"]
    assert [each.split()[1] for each in said] == ([str(n)] if n else [])
