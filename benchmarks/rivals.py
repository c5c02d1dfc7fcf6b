"""The methods that the quality benchmark compares.

A ranker returns ranks for the test rows. fairlearn's methods have no capacity, so they return
their own decisions.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from fairlearn.postprocessing import ThresholdOptimizer
from fairlearn.reductions import DemographicParity, ErrorRate, ExponentiatedGradient, GridSearch
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import MinMaxScaler

from northstar import NorthStarRanker, NorthstarWarning, search_alternatives
from northstar.arrays import Flags, Floats, Ints
from northstar.audit.baselines import rank_by_score

ALPHA = 0.5


@dataclass(frozen=True)
class Rows:
    X: pd.DataFrame  # higher is better
    y: pd.Series
    groups: pd.DataFrame

    def take(self, rows: Ints) -> "Rows":
        return Rows(self.X.iloc[rows], self.y.iloc[rows], self.groups.iloc[rows])


def northstar(train: Rows, test: Rows, **settings: Any) -> Ints:
    with warnings.catch_warnings(category=NorthstarWarning, action="ignore"):
        ranker = NorthStarRanker("up", **settings)
        return ranker.fit(train.X, train.y, sensitive_features=train.groups).rank(test.X)


def searched(train: Rows, test: Rows) -> Ints:
    """Rank by the best alternative to curves, or by the curves if none is found."""
    ranker = NorthStarRanker("up", weights="curves", alpha=ALPHA)
    with warnings.catch_warnings(category=NorthstarWarning, action="ignore"):
        found = search_alternatives(ranker, train.X, train.y, sensitive_features=train.groups)
    return found.best.rank(test.X) if found.best else northstar(train, test, weights="curves")


def logistic(train: Rows, test: Rows, *, sees_groups: bool) -> Ints:
    z, z_test = _scaled(train, test)
    if sees_groups:
        codes = pd.get_dummies(pd.concat([train.groups, test.groups])).to_numpy()
        z, z_test = np.c_[z, codes[: len(z)]], np.c_[z_test, codes[len(z) :]]
    return _ranks(_regression().fit(z, train.y).decision_function(z_test), test)


def monotone_boosting(train: Rows, test: Rows) -> Ints:
    model = HistGradientBoostingClassifier(monotonic_cst=[1] * train.X.shape[1], random_state=0)
    return _ranks(model.fit(train.X, train.y).decision_function(test.X), test)


def exponentiated_gradient(train: Rows, test: Rows) -> Flags:
    z, z_test = _scaled(train, test)
    share = train.y.mean()
    balanced = ErrorRate(costs={"fp": share, "fn": 1 - share})
    model = ExponentiatedGradient(_regression(), DemographicParity(), objective=balanced)
    model.fit(z, train.y.astype(int), sensitive_features=_cells(train, test)[0])
    return model.predict(z_test, random_state=0) == 1


def grid_search(train: Rows, test: Rows) -> Flags:
    """A grid serves few groups, so it gets the attribute with the widest gap in past decisions."""
    z, z_test = _scaled(train, test)
    worst = min(
        train.groups, key=lambda name: lowest_impact_ratio(train.groups[[name]], train.y.to_numpy())
    )
    # Its objective takes no costs, so the classes are balanced by resampling.
    rng = np.random.default_rng(0)
    rows = np.concatenate(
        [rng.choice(np.flatnonzero(train.y == each), len(z) // 2) for each in (0, 1)]
    )
    model = GridSearch(_regression(), DemographicParity(), grid_size=30)
    groups = train.groups[worst].fillna("unknown").iloc[rows]
    model.fit(z[rows], train.y.iloc[rows].astype(int), sensitive_features=groups)
    return model.predict(z_test) == 1


def threshold_optimizer(train: Rows, test: Rows) -> Flags:
    (z, z_test), (cells, test_cells) = _scaled(train, test), _cells(train, test)
    model = ThresholdOptimizer(estimator=_regression(), objective="balanced_accuracy_score")
    model.fit(z, train.y.astype(int), sensitive_features=cells)
    return model.predict(z_test, sensitive_features=test_cells, random_state=0) == 1


def lowest_impact_ratio(groups: pd.DataFrame, is_selected: Flags) -> float:
    """Return the lowest ratio on any attribute, among groups of 2% and of ten people or more."""
    ratios = []
    for name in groups:
        found = pd.Series(is_selected).groupby(groups[name].to_numpy()).agg(["mean", "size"])
        rates = found["mean"][
            found["size"] >= min(max(0.02 * len(groups), 10), found["size"].max())
        ]
        ratios.append(rates.min() / rates.max())
    return min(ratios)


def _regression() -> Any:
    return LogisticRegression(max_iter=1000)


def _cells(train: Rows, test: Rows) -> list[pd.Series]:
    """Return each row's combination of groups. Rare or one-sided ones join the commonest."""
    cells = [each.groups.fillna("unknown").agg(" ".join, axis=1) for each in (train, test)]
    seen = train.y.groupby(cells[0]).agg(["size", "nunique"]).query("size >= 10 and nunique == 2")
    return [each.where(each.isin(seen.index), seen["size"].idxmax()) for each in cells]


def _scaled(train: Rows, test: Rows) -> tuple[Floats, Floats]:
    scaler = MinMaxScaler(clip=True)
    return scaler.fit_transform(train.X), scaler.transform(test.X)


def _ranks(score: Floats, test: Rows) -> Ints:
    """Rank as the nightly audit ranks its baselines, so that no rival is charged for a tie."""
    return rank_by_score(score, test.X.to_numpy(), np.random.default_rng(0).permutation(len(score)))


DEFAULT, CURVES, SEARCHED = "Northstar, default", "Northstar, curves", "Northstar, searched"
BOOSTING = "Monotone boosting"
RANKERS: dict[str, Callable[[Rows, Rows], Ints]] = {
    DEFAULT: northstar,
    CURVES: partial(northstar, weights="curves"),
    SEARCHED: searched,
    "Northstar, logistic": partial(northstar, weights="logistic"),
    "Northstar, equal": partial(northstar, weights="equal"),
    "Logistic, all": partial(logistic, sees_groups=True),
    "Logistic, blind": partial(logistic, sees_groups=False),
    BOOSTING: monotone_boosting,
}
DECIDERS: dict[str, Callable[[Rows, Rows], Flags]] = {
    "ExponentiatedGradient": exponentiated_gradient,
    "GridSearch": grid_search,
    "ThresholdOptimizer": threshold_optimizer,
}
