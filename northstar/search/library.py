"""The search, for a scikit-learn estimator."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from northstar.audit.groups import make_groupings
from northstar.curve_points import named_points
from northstar.errors import DataError, NorthstarWarning
from northstar.ranking.estimator import NorthStarRanker
from northstar.ranking.inputs import per_feature
from northstar.search.candidates import search
from northstar.search.changes import changes_in_words


@dataclass(frozen=True)
class Alternatives:
    """What a search found.

    Attributes
    ----------
    candidates : DataFrame
        A row for the ranker as it is, and one for each candidate: its `verdict`, its `auc` and
        its `lowest_impact_ratio` on held-out rows, their changes, and 95% intervals.
    best : NorthStarRanker or None
        The best candidate, fitted on all rows; None if no gain is confirmed.
    changes : list of str
        What `best` changes, in words.
    """

    candidates: pd.DataFrame = field(repr=False)
    best: NorthStarRanker | None
    changes: list[str]


def search_alternatives(
    ranker: NorthStarRanker,
    X: Any,
    y: Any,
    *,
    sensitive_features: Any,
    tolerance: float = 0.02,
    progress: Callable[[str], None] = lambda _: None,
) -> Alternatives:
    """Look for rising curves and weights with a higher lowest impact ratio than `ranker`'s.

    Every candidate keeps the guarantee, and sees no protected attribute when it scores.

    Parameters
    ----------
    ranker : NorthStarRanker
        The present policy, with its `alpha`. It need not be fitted, and is not changed.
    X, y, sensitive_features
        The history, as `fit` takes it. A number with over ten values is cut at its quartiles.
    tolerance : float, default=0.02
        The AUC against `y` that may be given up.
    progress : callable, optional
        Is told each step in words, as `print` would be.
    """
    present = clone(ranker)
    history, recipe = present._prepare(X, y, sensitive_features)
    if not history.attributes:
        raise DataError("A search needs sensitive_features, whose groups it compares.")
    rows = np.arange(len(history.labels))
    groupings = make_groupings(history.attributes, [None] * len(history.attributes), rows, rows[:0])
    found = search(
        recipe, history, groupings, alpha=present.alpha_, tolerance=tolerance, progress=progress
    )
    for notice in found.present.notices:
        warnings.warn(notice.message, NorthstarWarning, stacklevel=2)
    if (chosen := found.best) is None:
        return Alternatives(found.table, None, [])

    names = found.present.features
    levels = per_feature(ranker.levels, names, "levels")
    rules = chosen.recipe(recipe, found.present).rules
    best = clone(ranker).set_params(
        directions={rule.name: rule.direction for rule in rules},
        weights=dict(zip(names, chosen.weights, strict=True)),
        curves={
            rule.name: named_points(rule.curve, order)
            for rule, order in zip(rules, levels, strict=True)
            if rule.curve
        },
        scales=None,
        metric="taxicab",
    )
    with warnings.catch_warnings(category=NorthstarWarning, action="ignore"):  # said above
        best.fit(X, y, sensitive_features=sensitive_features)
    words = changes_in_words(found.present, best.model_, history.values, levels)
    return Alternatives(found.table, best, words)
