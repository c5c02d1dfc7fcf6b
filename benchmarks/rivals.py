"""The methods that the quality benchmark compares. Each returns ranks for the test rows."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from fairlearn.reductions import DemographicParity, ExponentiatedGradient
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import MinMaxScaler

from northstar import NorthStarRanker, NorthstarWarning
from northstar.arrays import Floats, Ints
from northstar.audit.baselines import rank_by_score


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


def logistic(train: Rows, test: Rows, *, sees_groups: bool) -> Ints:
    z, z_test = _scaled(train, test)
    if sees_groups:
        codes = pd.get_dummies(pd.concat([train.groups, test.groups])).to_numpy()
        z, z_test = np.c_[z, codes[: len(z)]], np.c_[z_test, codes[len(z) :]]
    return _ranks(LogisticRegression(max_iter=1000).fit(z, train.y).decision_function(z_test), test)


def monotone_boosting(train: Rows, test: Rows) -> Ints:
    model = HistGradientBoostingClassifier(monotonic_cst=[1] * train.X.shape[1], random_state=0)
    return _ranks(model.fit(train.X, train.y).decision_function(test.X), test)


def exponentiated_gradient(train: Rows, test: Rows) -> Ints:
    """Rank by the mixture's mean probability. Its own `predict` is random and has no capacity."""
    z, z_test = _scaled(train, test)
    model = ExponentiatedGradient(LogisticRegression(max_iter=1000), DemographicParity())
    model.fit(z, train.y.astype(int), sensitive_features=train.groups)
    chances = [
        weight * each.predict_proba(z_test)[:, -1]
        for weight, each in zip(model.weights_.sort_index(), model.predictors_, strict=True)
    ]
    return _ranks(np.sum(chances, axis=0), test)


def _scaled(train: Rows, test: Rows) -> tuple[Floats, Floats]:
    scaler = MinMaxScaler(clip=True)
    return scaler.fit_transform(train.X), scaler.transform(test.X)


def _ranks(score: Floats, test: Rows) -> Ints:
    """Rank as the nightly audit ranks its baselines, so that no rival is charged for a tie."""
    return rank_by_score(score, test.X.to_numpy(), np.random.default_rng(0).permutation(len(score)))


DEFAULT = "Northstar, default"
METHODS: dict[str, Callable[[Rows, Rows], Ints]] = {
    DEFAULT: northstar,
    "Northstar, accuracy": partial(northstar, scoring="accuracy"),
    "Northstar, logistic": partial(northstar, weights="logistic"),
    "Northstar, equal": partial(northstar, weights="equal"),
    "Logistic, all": partial(logistic, sees_groups=True),
    "Logistic, blind": partial(logistic, sees_groups=False),
    "Monotone boosting": monotone_boosting,
    "ExponentiatedGradient": exponentiated_gradient,
}
