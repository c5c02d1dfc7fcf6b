import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.inspection import permutation_importance
from sklearn.linear_model import LogisticRegression

from northstar.ranking import forests
from northstar.ranking.model import fit_model
from northstar.ranking.penalty import Attribute, associations
from northstar.ranking.scaling import FeatureRule, fit_scale
from tests import plain

RULES = [FeatureRule(name) for name in "abc"]


def history(n=400, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.random((n, 3)).round(2)
    labels = values @ [3, 1.5, 0] + rng.normal(0, 0.4, n) > 2.2
    return values, labels, [Attribute("age", rng.integers(20, 70, n).astype(float))]


def codes(notices):
    return [notice.code for notice in notices]


def test_eta_on_the_papers_table_2():
    gender = Attribute("gender", np.repeat([0.0, 1, 2], 3), ("F", "M", "O"), is_ordered=False)
    values = np.column_stack([np.repeat([130.0, 150, 170], 3), np.tile([140.0, 150, 160], 3)])
    assert associations(values, [gender])[0] == pytest.approx([1, 0])


def test_rho_is_the_largest_association_with_blanks_left_out():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "age": rng.integers(20, 30, 300),
            "sex": rng.integers(0, 2, 300),
            "race": rng.integers(0, 4, 300),
        },
        dtype=float,
    )
    signals = np.column_stack([-frame["age"] / 3, frame["sex"], frame["race"] == 1])
    values = (signals + rng.normal(size=(300, 3))).round(1)
    frame = frame.mask(rng.random(frame.shape) < 0.1)
    attributes = [
        Attribute("age", frame["age"].to_numpy()),
        Attribute("sex", frame["sex"].to_numpy(), ("f", "m"), is_ordered=False),
        Attribute("race", frame["race"].to_numpy(), tuple("abcd"), is_ordered=False),
    ]
    frame["race"] = frame["race"].map(dict(enumerate("abcd")))
    expected = [max(plain.association(pd.Series(v), frame[a]) for a in frame) for v in values.T]
    rho, strongest = associations(values, attributes)
    assert rho == pytest.approx(expected)
    assert strongest == ["age", "sex", "race"]


@pytest.mark.parametrize("scoring", ["brier", "accuracy"])
def test_batched_importance_agrees_with_scikit_learns(scoring):
    values, labels, _ = history()
    name, importances, briers = {"brier": "neg_brier_score"}.get(scoring, scoring), [], []
    for seed in (1, 2, 3):
        forest = RandomForestClassifier(min_samples_leaf=10, oob_score=True, random_state=seed)
        forest.fit(values, labels)
        found = permutation_importance(
            forest, values, labels, scoring=name, n_repeats=10, random_state=seed
        )
        importances.append(found.importances_mean)
        briers.append(np.mean((forest.oob_decision_function_[:, 1] - labels) ** 2))
    draws, skill = forests.permutation_draws(values, labels, scoring=scoring, seed=0)
    assert draws.shape == (50, 3)
    assert draws.mean(axis=0) == pytest.approx(np.mean(importances, axis=0), abs=0.02)
    assert skill == pytest.approx(1 - np.mean(briers) / labels.var(), abs=0.02)


@pytest.mark.parametrize(("method", "max_rows"), [("permutation", 150), ("logistic", None)])
def test_the_historys_row_order_changes_no_bit(method, max_rows, monkeypatch):
    monkeypatch.setattr(forests, "MAX_ROWS", max_rows)  # so that the forests are sampled too
    values, labels, attributes = history(200)
    values = values.round(1)
    order = np.random.default_rng(1).permutation(200)
    first = fit_model(values, labels, attributes, RULES, method=method)
    second = fit_model(
        values[order], labels[order], [attributes[0].take(order)], RULES, method=method
    )
    assert first.weights.source == method
    assert first.psi.tolist() == second.psi.tolist()
    assert first.weights.draws.tolist() == second.weights.draws.tolist()


def test_logistic_weights_are_scikit_learns_with_the_control_dropped():
    rng = np.random.default_rng(0)
    is_man = rng.integers(0, 2, 2000).astype(float)
    values = np.column_stack(
        [rng.random(2000), 0.5 * is_man + rng.random(2000) / 2, rng.random(2000)]
    )
    labels = values @ [4, 1, -3] + 2 * is_man + rng.logistic(size=2000) > 2
    rules = [FeatureRule(name, scale=(0, 1)) for name in "abc"]
    model = fit_model(values, labels, [Attribute("man", is_man)], rules, method="logistic")
    reference = LogisticRegression(tol=1e-9).fit(np.column_stack([values[:, :2], is_man]), labels)
    kept = reference.coef_[0, :2]
    assert model.weights.omega == pytest.approx([*kept / kept.sum(), 0], abs=1e-3)
    assert codes(model.notices) == ["direction_against_history"]


@pytest.mark.parametrize(
    ("n", "relabel", "method", "why"),
    [
        (400, np.ones_like, "permutation", "every past decision is the same"),
        (29, np.copy, "permutation", "fewer than 30"),
        (400, np.random.default_rng(0).permutation, "permutation", "no better than chance"),
        (400, np.random.default_rng(0).permutation, "logistic", "no better than chance"),
    ],
)
def test_a_history_that_tells_nothing_gives_equal_weights(n, relabel, method, why):
    values, labels, attributes = history(n)
    model = fit_model(values, relabel(labels), attributes, RULES, method=method)
    assert model.weights.source == "equal_fallback"
    assert model.weights.omega == pytest.approx([1 / 3] * 3)
    assert why in model.notices[-1].message


def test_scale_flips_caps_infers_and_fills():
    values = np.array([[10, 1, 0], [20, 2, 1], [30, 9, 1], [50, np.nan, 2]], dtype=float)
    rules = [
        FeatureRule("a", "infer", "worst"),
        FeatureRule("b", "up", "median", scale=(0, 4)),
        FeatureRule("c", missing="median", has_levels=True),
    ]
    scale, notices = fit_scale(values, np.array([True, True, False, False]), rules)
    assert scale.sign.tolist() == [-1, 1, 1]
    cohort = np.array([[20, 3, 2], [5, 9, 0], [np.nan] * 3])
    assert scale.capped(cohort).tolist() == [[0.75, 0.75, 1], [1, 1, 0], [0, 0.5, 0.5]]
    assert codes(notices) == ["direction_unclear"]


def test_an_outlier_that_squeezes_a_feature_is_reported_unless_it_has_a_scale():
    values, labels, _ = history()
    values[0, 0] = 50
    assert codes(fit_scale(values, labels, RULES)[1]) == ["squeezed_feature"]
    assert not fit_scale(values, labels, [FeatureRule("a", scale=(0, 1)), *RULES[1:]])[1]
