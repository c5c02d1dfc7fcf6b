import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from northstar.records.protected_copies import is_copy


def verdict(column, protected, ids=None):
    ids = range(len(column)) if ids is None else ids
    return is_copy(
        *(pa.chunked_array([[str(x) for x in each]]) for each in (ids, column, protected))
    )


def people(n, seed=0):
    rng = np.random.default_rng(seed)
    is_man, days = rng.random(n) < 0.5, rng.integers(18 * 365, 65 * 365, n)
    born, age = pd.Timestamp("2027-01-01") - pd.to_timedelta(days, "D"), days // 365
    origin, is_slip = rng.choice(list("abcde"), n), np.arange(n) % 25 == 0
    return {
        "gender": np.where(is_man, "male", "female"),
        "age": age,
        "origin": origin,
        "code": np.where(is_man ^ is_slip, 1, 2),
        "tick": np.where(is_man, "", "x"),
        "title": np.where(is_slip, "Dr", np.where(is_man, "Mr", rng.choice(["Ms", "Mrs"], n))),
        "minority": origin > "c",
        "year": born.year,
        "born": born.strftime("%d/%m/%Y"),
        "stamp": born.strftime("%Y-%m-%dT%H:%M:%S"),
        "band": pd.cut(age, [0, 30, 45, 99]),
        "stage": pd.cut(age, [0, 30, 45, 99], labels=["young", "middle", "older"]),
        "first name": [f"{man}{rng.integers(40)}x" for man in is_man],
        "email": [f"{number}@example.org" for number in rng.permutation(n)],
        "phone": rng.integers(10**8, 10**9, n),
        "experience": (age - 18 - rng.exponential(6, n)).clip(0).round(),
        "subject": np.where(is_man ^ (rng.random(n) < 0.25), "physics", "biology"),
        "flag": rng.random(n) < 0.1,
    }


@pytest.mark.parametrize("n", [40, 1500])
def test_a_copy_is_found_in_any_coding(n):
    given = people(n)
    pairs = [(name, "gender") for name in ("code", "tick", "title")] + [("minority", "origin")]
    pairs += [(name, "age") for name in ("year", "born", "stamp", "band", "stage")]
    pairs += [("born", "band"), ("age", "born")]
    assert [pair for pair in pairs if not verdict(*map(given.get, pair))] == []


@pytest.mark.parametrize("n", [4, 9, 16, 40, 1500])
def test_other_columns_are_not_accused(n):
    given = people(n, seed=n)
    assert not [
        (name, protected)
        for name in ("first name", "email", "phone", "experience", "subject", "flag")
        for protected in ("gender", "age", "origin")
        if verdict(given[name], given[protected])
    ]


def test_among_few_people_only_the_same_words_count():
    assert verdict(["F", "M", "F"], ["f", "m", "f"])
    assert verdict(["north", "south"] * 3, ["f", "m"] * 3) is None
    assert verdict([0, 1, 0], [0, 1, 0]) is None


def test_a_name_is_no_copy_because_its_owner_applies_often():
    given = people(30)
    assert not verdict([*given["email"]] * 4, [*given["age"]] * 4, ids=[*range(30)] * 4)
