"""Features, rules and reserves against plain Python in exact fractions."""

import json
import os
import random

import numpy as np
import pytest

from tests.rules import random_expressions as expressions
from tests.rules.pure import policy_of, read

pytestmark = pytest.mark.fault(release="4b65684")
SEEDS = range(int(os.environ.get("EXPRESSION_SEEDS", "4")))
N_ROWS, N_EXPRESSIONS = 150, 12


def worked_out(seed, rows, *sections):
    """Return the frame of the rows under sections of (name, sql, the other keys)."""
    text = "".join(f"[{name}]\nsql = {json.dumps(sql)}\n{rest}\n" for name, sql, rest in sections)
    policy = policy_of(f"[features.a]\n{FEATURE}\n{text}")
    return read(policy, expressions.stored(rows, as_text=seed % 2)).frame


FEATURE = 'direction = "up"\nscale = [0, 1]\nweight = 1'


def as_floats(values):
    return [np.nan if each is None else float(each) for each in values]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rule_and_a_reserve_hold_of_those_of_whom_they_do_on_paper(seed):
    rng = random.Random(seed)
    rows = expressions.rows(rng, N_ROWS)
    for _ in range(N_EXPRESSIONS):
        made = expressions.condition(rng, rng.randint(0, 3), may_divide=True)
        frame = worked_out(
            seed,
            rows,
            ("eligibility.r", made.sql, 'reason = "No."'),
            ("reserves.r", made.sql, 'seats = 1\nbasis = "A law"'),
        )
        for column in ("r (rule)", "reserves.r (rule)"):
            expected = as_floats(map(made.meaning, rows))
            np.testing.assert_array_equal(frame[column], expected, err_msg=made.sql)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_feature_is_the_nearest_float_to_its_value_on_paper(seed):
    rng = random.Random(100 + seed)
    rows = expressions.rows(rng, N_ROWS)
    for _ in range(N_EXPRESSIONS):
        made = expressions.number(rng, rng.randint(1, 3), may_divide=False)
        test = expressions.condition(rng, 1, may_divide=False)
        frame = worked_out(
            seed, rows, ("features.x", made.sql, FEATURE), ("features.y", test.sql, FEATURE)
        )
        for name, each in (("x", made), ("y", test)):
            expected = as_floats(map(each.meaning, rows))
            np.testing.assert_array_equal(frame[name], expected, err_msg=each.sql)
