"""The paper's comparison: the method, two logistic regressions and the labels, on test rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

from northstar.arrays import Flags, Floats
from northstar.dominance.pairs import Unfairness, unfairness
from northstar.ranking.estimator import NorthStarRanker

ALL, FTU, OURS, LABELS = METHODS = ("LogReg all", "LogReg FTU", "this method", "test labels")


@dataclass(frozen=True)
class Result:
    """One method on the test rows."""

    score: Floats  # higher is better
    is_positive: Flags  # a baseline's own prediction, at whatever share that comes to
    found: Unfairness  # by ranking
    accuracy: float


def compare(
    ranker: NorthStarRanker,
    train: pd.DataFrame,
    test: pd.DataFrame,
    label: str,
    protected: list[str],
) -> dict[str, Result]:
    """Hold a fitted ranker against baselines that see every numeric column but the label."""
    features, labels = test[ranker.feature_names_in_], test[label].to_numpy(dtype=bool)
    outcomes = {}
    for method, hidden in ((ALL, [label]), (FTU, [label, *protected])):
        model = make_pipeline(MinMaxScaler(clip=True), LogisticRegression())
        model.fit(train.drop(columns=hidden), train[label])
        score = model.decision_function(test.drop(columns=hidden))
        outcomes[method] = (score, score > 0)
    outcomes[OURS] = (-ranker.rank(features).astype(np.float64), ranker.select(features))
    outcomes[LABELS] = (labels.astype(np.float64), labels)
    return {
        method: Result(
            score,
            is_positive,
            unfairness(ranker.orient(features), score, is_scored=ranker.psi_),
            float(np.mean(is_positive == labels)),
        )
        for method, (score, is_positive) in outcomes.items()
    }
