"""Published formulas and tie-breaks against a plain version in exact fractions."""

import itertools
import random
from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import pytest

from tests.plain import more_qualified
from tests.rules.pure import decide, policy_of, read

# Each has its section, the values that it takes, and its points (value, z) from the lowest value.
FEATURES = [
    ('direction = "up"\nscale = [1, 10]', "1 2.5 4 5.5 7 8.5 10", "1:0 10:1"),
    ('direction = "up"\nscale = [0, 0.3]', "0 0.05 0.1 0.15 0.2 0.25 0.3", "0:0 0.3:1"),
    ('direction = "down"\nscale = [-7, 14]', "-7 -3.5 0 3.5 7 10.5 14", "-7:1 14:0"),
    (
        'direction = "up"\nscale = [100000.1, 100000.7]',
        "100000.1 100000.2 100000.3 100000.4 100000.5 100000.7",
        "100000.1:0 100000.7:1",
    ),
    # 1 / 8192 has 13 decimals and ends in 5, so it lies on the edge between two rounded values.
    ('direction = "up"\nscale = [0.1, 819.3]', "0.1 0.2 0.3 0.4 0.5 0.6", "0.1:0 819.3:1"),
    ('direction = "down"\nscale = [0, 81.92]', "0 0.01 0.02 0.03 0.04 0.07", "0:1 81.92:0"),
    (
        'direction = "up"\ncurve = [[0, 0], [0.3, 0.5], [0.9, 1]]',
        "0 0.1 0.2 0.3 0.5 0.7 0.9",
        "0:0 0.3:0.5 0.9:1",
    ),
    (
        'direction = "down"\ncurve = [[60, 0], [30, 0.1], [3, 1]]',
        "3 8 18 30 45 60",
        "3:1 30:0.1 60:0",
    ),
    ("levels = [0, 1, 2, 3]", "0 1 2 3", "0:0 3:1"),
]


def z(points, value):
    points = [tuple(map(Fraction, each.split(":"))) for each in points.split()]
    for (x0, z0), (x1, z1) in itertools.pairwise(points):
        if x0 <= value <= x1:
            return z0 + (z1 - z0) * (value - x0) / (x1 - x0)
    raise AssertionError("beyond the scale")


def tiers(keys):
    distinct = sorted(set(keys))
    return [distinct.index(key) for key in keys]


def test_those_who_are_equal_on_paper_tie_and_no_others():
    rng, n_tied = random.Random(1), 0
    for _ in range(60):
        features = rng.choices(rng.sample(FEATURES, rng.randint(1, 3)), k=rng.randint(2, 4))
        weights = rng.choices(rng.choice([["1"], ["0.1", "0.2", "0.3"], ["0.7", "35"]]), k=4)
        policy = policy_of(
            "[selection]\nseats = 9\n"
            + "".join(
                f"[features.f{place}]\n{section}\nweight = {weights[place]}\n"
                for place, (section, _, _) in enumerate(features)
            )
        )
        rows = [[rng.choice(values.split()) for _, values, _ in features] for _ in range(40)]
        columns = {f"f{place}": column for place, column in enumerate(np.array(rows, float).T)}
        points = [
            sum(
                Fraction(weights[place]) * z(features[place][2], Fraction(value))
                for place, value in enumerate(row)
            )
            for row in rows
        ]
        order = decide(policy, read(policy, columns)).order()
        assert order.tier.tolist() == tiers([-each for each in points]), policy.text
        n_tied += len(set(map(tuple, rows))) - len(set(points))
    assert n_tied > 250


TWO_MARKS = """
    [features.a]
    direction = "up"
    scale = [0, 0.3]
    weight = 0.1
    [features.b]
    direction = "up"
    scale = [0, 0.6]
    weight = 0.2
"""
DAYS = [date(2026, 12, 30) + timedelta(days) for days in (0, 1, 14, 40)]
# A column's values from the lowest to the highest.
ORDERED = {
    "number": [-1.5, 0.0, 9.0, 10.0],
    "written": ["-2", "9", "10", "100.5"],
    "day": DAYS,
    "written_day": [f"{day:%d/%m/%Y}" for day in DAYS],
    "answer": ["no", "Yes"],
    "flag": [False, True],
    "grade": ["pass", "merit", "distinction"],
}


def test_tie_breaks_decide_in_their_order_and_a_blank_goes_last():
    rng, n = random.Random(2), 40
    for _ in range(12):
        chosen = {name: rng.choice(["up", "down"]) for name in rng.sample(sorted(ORDERED), 3)}
        entries = [
            f'{{ column = "grade", direction = "{way}", levels = {ORDERED[name]} }}'
            if name == "grade"
            else f'"{name}:{way}"'
            for name, way in chosen.items()
        ]
        policy = policy_of(
            f"{TWO_MARKS}[selection]\nseats = 9\ntie_breaks = [{', '.join(entries)}]"
        )
        a, b = ([rng.randrange(3) for _ in range(n)] for _ in range(2))
        columns = {name: rng.choices([*ORDERED[name], None], k=n) for name in chosen}
        keys = [[-a[row] - b[row]] for row in range(n)]
        for name, way in chosen.items():
            for key, value in zip(keys, columns[name], strict=True):
                sign = -1 if way == "up" else 1
                key.append(99 if value is None else sign * ORDERED[name].index(value))
        marks = {"a": np.array(a) / 10, "b": np.array(b) / 10}
        ranked = decide(policy, read(policy, columns | marks))
        assert ranked.order().tier.tolist() == tiers(list(map(tuple, keys)))

        last, first_refused = np.argsort(ranked.allocation.rank)[8:10]
        differs = [x != y for x, y in zip(keys[last], keys[first_refused], strict=True)]
        decisive = differs.index(True) - 1 if any(differs) else -1
        assert ranked.decided_by[[last, first_refused]].tolist() == [decisive] * 2


@pytest.mark.parametrize("metric", ["taxicab", "euclidean"])
def test_no_tie_break_puts_someone_above_a_more_qualified_applicant(metric):
    """Values beyond the scale, and differences too small to round to, leave distances equal."""
    rng = np.random.default_rng(3)
    selection = f'[distance]\nmetric = "{metric}"\n[selection]\nseats = 9\ntie_breaks = ["t:up"]'
    policy = policy_of(TWO_MARKS + selection)
    values = rng.choice([-2, -1, 0, 0.1, 0.1 + 1e-15, 0.3, 0.6, 0.7, 9], (200, 2))
    columns = {"a": values[:, 0], "b": values[:, 1], "t": -values.sum(axis=1)}
    rank = decide(policy, read(policy, columns)).allocation.rank
    assert not (more_qualified(values) & (rank[:, None] > rank[None])).any()
