import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from northstar import NorthStarRanker, search_alternatives, unfairness
from northstar.audit.groups import make_groupings
from northstar.errors import DataError
from northstar.ranking.penalty import Attribute
from northstar.search import candidates
from northstar.search.changes import changes_in_words
from northstar.search.compared import Compared
from northstar.search.descent import Descent, agreement, soft_selection
from northstar.search.judging import judge


def lending(n, seed=0):
    """The young have small limits, and a limit says little that the record does not."""
    rng = np.random.default_rng(seed)
    is_young, merit = rng.random(n) < 0.3, rng.normal(size=n)
    X = pd.DataFrame(
        {
            "record": (50 + 10 * (merit + rng.normal(0, 0.4, n))).round(),
            "limit": (np.exp(0.4 * (merit + rng.normal(0, 0.4, n)) - 0.6 * is_young) * 50).round()
            * 1000,
            "debt": rng.uniform(0, 9, n).round(1),
        }
    )
    y = rng.random(n) < expit(2 * merit - X["debt"] / 5 + 1)
    return X, y, pd.Series(np.where(is_young, "young", "older"), name="age")


def ranker(**settings):
    return NorthStarRanker(["up", "up", "down"], **{"weights": "curves", "alpha": 0.4} | settings)


def ratio(is_selected, groups):
    rates = pd.Series(is_selected).groupby(groups).mean()
    return rates.min() / rates.max()


@pytest.fixture(scope="module")
def found():
    X, y, A = lending(1500)
    return search_alternatives(ranker(), X, y, sensitive_features=A)


def test_the_gain_holds_on_new_applicants_and_so_does_the_guarantee(found):
    (X, y, A), (X_new, y_new, A_new) = lending(1500), lending(20_000, seed=1)
    present, best = ranker().fit(X, y, sensitive_features=A), found.best
    row = found.candidates.set_index("verdict").loc["best"]
    gain = ratio(best.select(X_new), A_new) - ratio(present.select(X_new), A_new)
    assert 0 < row["ratio_gain_low"] < gain < row["ratio_gain_high"]
    aucs = [roc_auc_score(y_new, -each.distance(X_new)) for each in (present, best)]
    assert aucs[1] > aucs[0] - 0.02
    assert np.mean(best.select(X_new) != present.select(X_new)) == pytest.approx(
        row["share_changed"], abs=0.03
    )
    assert best.psi_.all() and not unfairness(best.orient(X_new), -best.rank(X_new)).pairs_t
    assert any(words.startswith("limit counts for less") for words in found.changes)


def test_the_order_of_the_rows_changes_nothing(found):
    X, y, A = lending(1500)
    again = search_alternatives(ranker(), X[::-1], y[::-1], sensitive_features=A[::-1])
    assert again.candidates.equals(found.candidates)
    assert again.best.get_params() == found.best.get_params()


def test_no_row_is_scored_by_a_candidate_that_saw_it(monkeypatch):
    X, y, A = lending(200)
    X["debt"], seen, real = np.arange(200.0), [], candidates._path
    monkeypatch.setattr(
        candidates,
        "_path",
        lambda r, m, h, *rest: seen.append(set(h.values[:, 2])) or real(r, m, h, *rest),
    )
    search_alternatives(ranker(), X, y, sensitive_features=A)
    held_out = [seen[-1] - each for each in seen[:-1]]
    assert sorted(row for each in held_out for row in each) == X["debt"].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_with_no_gap_none_is_found_and_all_is_on_record(seed):
    X, y, A = lending(400, seed)
    found = search_alternatives(
        ranker(), X, y, sensitive_features=np.random.default_rng(seed).permutation(A)
    )
    assert found.best is None and not found.changes
    assert len(found.candidates) == 1 + len(candidates.SHARES)


def test_a_perfect_proxy_stays_out_and_stated_weights_are_the_start():
    X, y, A = lending(1500)
    X["debt"] = 1.0 * (A == "young")
    found = search_alternatives(ranker(weights=[1, 3, 1]), X, y, sensitive_features=A)
    assert (found.best.psi_ > 0).tolist() == [True, True, False]
    assert found.candidates["share_changed"][1] < 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y, A: (X[:40], y[:40], A[:40], {}), "needs 50 past decisions"),
        (lambda X, y, A: (X, y | True, A, {}), "200 selections and 0 refusals"),
        (lambda X, y, A: (X, y, A.str[:0], {}), "no impact ratio"),
        (lambda X, y, A: (X, y, None, {}), "needs sensitive_features"),
        (lambda X, y, A: (X, y, A, {"tolerance": 2}), "from 0 to 0.5"),
    ],
)
def test_what_cannot_be_searched_is_an_error_and_not_none_found(change, message):
    X, y, A, options = change(*lending(200))
    with pytest.raises(DataError, match=message):
        search_alternatives(ranker(), X, y, sensitive_features=A, **options)


def groups_of(*columns):
    attributes = [Attribute(f"a{i}", 1.0 * each) for i, each in enumerate(columns)]
    rows = np.arange(len(columns[0]))
    return Compared.of(make_groupings(attributes, [()] * len(columns), rows, rows[:0]))


def test_the_verdicts():
    rng, n = np.random.default_rng(0), 6000
    merit, noise, group = rng.normal(size=n), rng.normal(size=n), rng.integers(0, 3, n)
    labels = merit + noise > 0
    present = merit - np.array([0.8, 0.4, 0])[group]
    scores = [
        present,
        present + 0.01 * rng.normal(size=n),
        merit - np.array([0.6, 0.3, 0])[group],
        merit - np.array([0.2, 0.1, 0])[group],
        merit - np.array([0.5, 0.6, 0])[group],
        rng.normal(size=n),
    ]
    table = judge(
        np.array(scores),
        [np.arange(n)],
        labels,
        groups_of(group),
        alpha=0.4,
        tolerance=0.02,
        rng=rng,
    )
    assert table["verdict"].tolist() == [
        "present", "gain not confirmed", "confirmed", "best", "harms a group", "beyond tolerance",
    ]  # fmt: skip
    assert table["auc"].tolist() == pytest.approx([roc_auc_score(labels, each) for each in scores])


def test_the_intervals_agree_with_a_plain_bootstrap():
    rng, n = np.random.default_rng(0), 1200
    merit, group = rng.normal(size=n), rng.integers(0, 2, n)
    labels, scores = merit + rng.normal(size=n) > 0, np.array([merit - group, merit - group / 2])
    row = judge(
        scores, [np.arange(n)], labels, groups_of(group), alpha=0.5, tolerance=1, rng=rng
    ).iloc[1]
    soft, drawn = [soft_selection(each, 0.5, 0.19) for each in scores], []
    for rows in rng.integers(0, n, (300, n)):
        aucs = [agreement(each[rows], labels[rows]) for each in scores]
        ratios = [ratio(each[rows], group[rows]) for each in soft]
        drawn.append((aucs[1] - aucs[0], ratios[1] - ratios[0]))
    reach = row["auc_change"] - row["auc_change_low"], row["ratio_gain"] - row["ratio_gain_low"]
    assert reach == pytest.approx(1.96 * np.std(drawn, axis=0), rel=0.15)


def test_the_slope_of_the_smooth_gap_is_its_derivative():
    rng, n = np.random.default_rng(0), 400
    fills, group = rng.random((n, 3)), rng.integers(0, 3, n)
    score, step = fills.sum(axis=1) - group / 3, 1e-7 * rng.normal(size=n)
    descent = Descent(fills, score > 1, groups_of(group, fills[:, 0] > 0.5), 0.3, fills[:, 1])
    change = descent._gap(score + step)[0] - descent._gap(score - step)[0]
    assert change == pytest.approx(2 * descent._gap(score)[1] @ step, rel=1e-3)


def test_equal_scores_share_their_places():
    assert soft_selection(np.array([3.0, 1, 1, 1, 0]), 0.4, 0) == pytest.approx(
        [1, 1 / 3, 1 / 3, 1 / 3, 0]
    )


def test_the_words_leave_out_a_thin_tail_that_keeps_its_say_and_name_a_new_metric():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"pay": np.r_[rng.uniform(0, 10, 995), 20, 40, 60, 80, 100]})
    X["exam"], y = rng.uniform(0, 1, 1000), rng.random(1000) < 0.5

    def model(z, weight, metric):
        curves, weights = {"pay": [(0, 0), (10, z), (100, 1)]}, {"pay": weight, "exam": 1}
        ranker = NorthStarRanker(
            ["up", "up"], weights=weights, curves=curves, metric=metric, penalty="none"
        )
        return ranker.fit(X, y).model_

    before, after = model(0.5, 1, "euclidean"), model(0.02, 0.3, "taxicab")
    words = changes_in_words(before, after, X.to_numpy(), [None, None])
    assert any(each.startswith("pay counts for less below 10:") for each in words)
    assert words[-1] == "The distance becomes taxicab, from euclidean."
