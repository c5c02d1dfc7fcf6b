from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import spearmanr

from northstar import NorthStarRanker, NorthstarWarning
from northstar.errors import DataError
from northstar.ranking.curve import Curve
from northstar.ranking.curves import _Fit
from northstar.ranking.distance import length
from northstar.ranking.reasons import least_changes, natural_steps
from northstar.ranking.selection import draw_lots
from northstar.ranking.stability import selection_stability
from tests import plain
from tests.ranking.selecting import select
from tests.ranking.test_guarantees import awkward_case
from tests.ranking.test_reasons import random_cohort


def lending(n, seed=0):
    """Income helps up to 40, debt hurts from 70, and of three grades only the best helps."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "income": rng.uniform(0, 100, n).round(),
            "debt": rng.uniform(0, 100, n).round(1),
            "grade": rng.choice(list("cba"), n),
            "noise": rng.normal(size=n),
        }
    )
    merit = np.minimum(X.income, 40) / 10 - np.maximum(X.debt - 70, 0) / 10 + 2 * (X.grade == "a")
    return X, rng.random(n) < expit(merit - 3.5), pd.Series(rng.choice(["f", "m"], n), name="sex")


def fitted(X, y, A, **settings):
    directions = {"income": "up", "debt": "down", "noise": "up"}
    settings = {"weights": "curves", "levels": {"grade": list("cba")}, "alpha": 0.4} | settings
    return NorthStarRanker(directions, **settings).fit(X, y, sensitive_features=A)


def z_at(ranker, feature, value):
    return np.interp(value, *np.array(sorted(ranker.curves_[feature])).T)


def random_curve(rng, worst=0.0, best=1.0):
    knots = np.r_[worst, np.sort(rng.uniform(worst, best, rng.integers(0, 6))), best]
    return Curve.rising_by(knots, rng.choice([1, 0.3, 1e-4, 1e-9], len(knots) - 1))


@pytest.mark.parametrize("seed", range(10))
def test_a_curve_is_the_plain_interpolation_never_falls_and_has_an_inverse(seed):
    rng = np.random.default_rng(seed)
    curve = random_curve(rng, -3, 7)
    near = np.nextafter(curve.knots, [[-np.inf], [np.inf]]).ravel()
    x = np.sort(np.r_[rng.uniform(-5, 9, 300), curve.knots, near])
    z = curve(x)
    assert (np.diff(z) >= 0).all()
    assert z.clip(0, 1) == pytest.approx(np.interp(x, curve.knots, curve.heights), abs=1e-12)
    gaps = rng.random(50)
    assert curve(curve.value_at(gaps)) == pytest.approx(1 - gaps, abs=1e-9)
    assert Curve.through(curve.points(-1), -1)(x).tolist() == z.tolist()


@pytest.mark.parametrize("seed", range(30))
def test_the_guarantee_holds_under_any_curves(seed):
    model, values, tickets = awkward_case(seed)
    rng = np.random.default_rng(seed)
    bent = tuple(random_curve(rng, *line.knots) for line in model.scale.curves)
    model = replace(model, scale=replace(model.scale, bent=bent))
    rank = select(model, values, tickets, seats=40, ties="lottery").rank
    assert not plain.passed_over(model.scale.orient(values), -rank, model.psi).any()


def test_the_fit_finds_the_bends_and_every_feature_keeps_some_weight():
    ranker = fitted(*lending(6000))
    assert z_at(ranker, "income", 45) > 0.85
    assert z_at(ranker, "debt", 65) > 0.85
    assert dict(ranker.curves_["grade"])["b"] < 0.15
    assert ranker.omega_ == pytest.approx([4 / 9, 3 / 9, 2 / 9, 0], abs=0.1)
    assert ranker.psi_.min() > 0.004
    assert all((np.diff([z for _, z in each]) > 0).all() for each in ranker.curves_.values())


def test_little_data_bends_a_curve_less():
    def bend(n):
        return np.mean([z_at(fitted(*lending(n, seed)), "income", 40) - 0.4 for seed in range(4)])

    assert 0 < bend(80) < bend(2000) - 0.1


def test_newtons_method_agrees_with_a_general_optimiser():
    rng = np.random.default_rng(0)
    X, lift = rng.normal(size=(300, 4)), np.array([0.2, 0.8])
    y = 1.0 * (rng.random(300) < expit(X @ [1, -1, -1, 0.5]))

    def cost(b):
        return np.sum(np.logaddexp(0, X @ b) - y * (X @ b)) + b @ b / 2 - lift @ np.log(b[:2])

    bounds = [(1e-9, None)] * 2 + [(None, None)] * 2
    slow = minimize(cost, np.ones(4), bounds=bounds, tol=1e-14).x
    assert _Fit(X, y, np.eye(4), lift, np.ones(4)).estimate == pytest.approx(slow, abs=1e-4)


@pytest.mark.parametrize(("feature", "outlier"), [("income", 1e12), ("debt", -1e250)])
def test_an_outlier_needs_no_scale(feature, outlier):
    X, y, A = lending(1000)
    clean, wild = fitted(X, y, A), fitted(X.assign(**{feature: [outlier, *X[feature][1:]]}), y, A)
    assert spearmanr(clean.distance(X), wild.distance(X)).statistic > 0.995
    assert wild.omega_ == pytest.approx(clean.omega_, abs=0.1)


def test_a_feature_gets_no_credit_for_what_a_protected_attribute_explains():
    X, y, A = lending(4000)
    rng = np.random.default_rng(1)
    X["noise"] += 1.5 * (A == "m")
    y &= (A == "m") | (rng.random(len(y)) < 0.3)
    controlled = fitted(X, y, A, penalty="none").omega_[3]
    assert controlled < 0.4 * fitted(X, y, None, penalty="none").omega_[3]


def test_row_order_changes_no_bit():
    X, y, A = lending(300)
    assert (fitted(X[::-1], y[::-1], A[::-1]).distance(X) == fitted(X, y, A).distance(X)).all()


def test_a_history_that_tells_nothing_gives_equal_weights_and_still_tames_outliers():
    X, y, A = lending(25)
    X.loc[0, "income"] = 1e9
    with pytest.warns(NorthstarWarning, match="weights are equal"):
        ranker = fitted(X, y, A)
    assert ranker.omega_.tolist() == [0.25] * 4
    assert z_at(ranker, "income", 100) > 0.6


def test_a_constant_feature_and_a_perfect_proxy_count_for_nothing():
    X, y, A = lending(300)
    with pytest.warns(NorthstarWarning, match="one value"):
        ranker = fitted(X.assign(noise=1.0 * (A == "m"), debt=3), y, A)
    assert (ranker.psi_ > 0).tolist() == [True, False, True, False]


@pytest.mark.parametrize("weights", ["curves", "logistic", "equal"])
def test_a_given_curve_is_kept_under_any_method(weights):
    curves = {"debt": [(0, 1), (100, 0), (50, 0.9)], "grade": [("c", 0), ("b", 0.2), ("a", 1)]}
    ranker = fitted(*lending(300), weights=weights, curves=curves)
    assert ranker.curves_["debt"] == [(100, 0), (50, 0.9), (0, 1)]
    assert ranker.curves_["grade"] == curves["grade"]


def test_fitted_curves_can_be_given_back():
    X, y, A = lending(300)
    first = fitted(X, y, A)
    again = fitted(X, y, A, weights=first.omega_, curves=first.curves_)
    assert again.distance(X) == pytest.approx(first.distance(X), abs=1e-11)


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ({"income": [(0, 0), (5, 0.5), (9, 0.5), (20, 1)]}, "higher value a strictly higher z"),
        ({"income": [(0, 0), (0, 0.5), (20, 1)]}, "strictly higher z"),
        ({"debt": [(0, 0), (20, 1)]}, "lower value a strictly higher z"),
        ({"income": [(0, 0), (20, 0.9)]}, "from z = 0"),
        ({"income": [(0, 0), (np.inf, 1)]}, "finite"),
        ({"income": [0, 1]}, "points"),
        ({"grade": [("c", 0), ("z", 1)]}, "not one of the levels"),
    ],
)
def test_a_curve_that_is_none_is_refused(curves, message):
    with pytest.raises(DataError, match=message):
        fitted(*lending(100), curves=curves)


@pytest.mark.parametrize("seed", range(6))
def test_a_least_change_through_curves_is_enough_and_one_step_less_is_not(seed):
    model, values, ranking = random_cohort(seed, "curves")
    steps, valid = natural_steps(model, values), np.tile([-np.inf, np.inf], (5, 1))
    changes = least_changes(model, values, target=ranking.delta, steps=steps, valid=valid)
    rows = np.flatnonzero(changes.feature >= 0)
    changed, cells = values[rows], (np.arange(len(rows)), changes.feature[rows])
    assert len(rows) > 20 and not all(curve.is_line for curve in model.scale.curves)
    changed[cells] = changes.value[rows]
    assert (model.distance(changed) <= ranking.delta).all()
    changed[cells] -= (steps * model.scale.sign)[cells[1]]
    assert (model.distance(changed) > ranking.delta).all()


def test_stability_counts_each_draw_with_its_own_curves():
    model, values, _ = random_cohort(0, "curves")
    ranking = select(
        model,
        values,
        draw_lots(values[:, 2].astype(str), seed=0, cohort=""),
        seats=50,
        ties="lottery",
    )
    agree = []
    for scale, omega in zip(model.weights.scales, model.weights.draws, strict=True):
        distance = length(1 - scale.capped(values), omega, model.metric)
        is_in = np.argsort(np.lexsort((ranking.rank, distance))) < 50
        agree.append(is_in == ranking.is_selected)
    assert selection_stability(model, values, ranking) == pytest.approx(np.mean(agree, axis=0))
    assert not np.all(agree)
