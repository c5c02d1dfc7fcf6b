"""Who finds the truly best? On the synthetic admissions, merit is known and labels are biased."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

from northstar.arrays import Floats
from northstar.errors import NorthstarWarning
from northstar.ranking.estimator import NorthStarRanker
from northstar.report.summary import Section
from northstar.studies.admissions import FEATURES, make_admissions, merit_of

ZETAS = (0.0, 1.0, 3.0)
PAPER, CURVES = "the paper's method", "curves"
_TOP, _N_HISTORY, _N_COHORT = 0.3, 800, 2000


def shares_found(zeta: float, seed: int, methods: Sequence[str] = ()) -> dict[str, float]:
    """Return how many of a new cohort's best 30% each method puts among its own best 30%."""
    frame = make_admissions(_N_HISTORY + _N_COHORT, zeta=zeta, seed=seed)
    past, X_new = frame[:_N_HISTORY], frame[_N_HISTORY:][list(FEATURES)]
    X, y = past[list(FEATURES)], past["admitted"]

    def northstar(weights: str) -> Floats:
        with warnings.catch_warnings(category=NorthstarWarning, action="ignore"):
            ranker = NorthStarRanker("up", weights=weights)
            return -ranker.fit(X, y, sensitive_features=past["gender"]).distance(X_new)

    def classifier(model: Any) -> Any:
        return model.fit(X, y).decision_function(X_new)

    scorers: dict[str, Callable[[], Floats]] = {
        PAPER: lambda: northstar("permutation"),
        CURVES: lambda: northstar("curves"),
        "blind regression": lambda: classifier(make_pipeline(MinMaxScaler(), LogisticRegression())),
        "monotone boosting": lambda: classifier(
            HistGradientBoostingClassifier(monotonic_cst=[1] * len(FEATURES), random_state=0)
        ),
    }
    merit, seats = merit_of(X_new.to_numpy()).round(9), round(_TOP * _N_COHORT)
    is_best = merit >= np.sort(merit)[-seats]
    return {
        name: float(is_best[np.argsort(-scorers[name](), kind="stable")[:seats]].mean())
        for name in methods or scorers
    }


def sweep(n_seeds: int) -> Iterator[dict[str, float]]:
    """Yield every draw in turn."""
    return ({"zeta": z} | shares_found(z, seed) for z in ZETAS for seed in range(n_seeds))


def merit_table(draws: Sequence[dict[str, float]]) -> Section:
    means = pd.DataFrame(draws).groupby("zeta").mean()
    rows = [(name, *(f"{share:.1%}" for share in means[name])) for name in means]
    header = ("method", *(f"ζ = {zeta:g}" for zeta in means.index))
    return Section("The truly best 30% who are selected", header, rows)
