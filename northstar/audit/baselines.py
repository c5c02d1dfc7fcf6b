"""The two classifiers that Northstar is held against, given the same capacity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from northstar.allocation.order import ranks_of
from northstar.arrays import Flags, Floats, Ints
from northstar.ranking.distance import weighted_sum
from northstar.ranking.logistic import Encoding
from northstar.ranking.penalty import Attribute
from northstar.ranking.sampling import history_order


@dataclass(frozen=True)
class Baseline:
    """A logistic regression on the scaled features and, with `encodings`, the protected ones."""

    method: str
    coefficients: Floats
    encodings: tuple[Encoding, ...]

    def score(self, z: Floats, attributes: Sequence[Attribute]) -> Floats:
        """Return the log-odds but for a constant. Probabilities would tie near 0 and 1."""
        return weighted_sum(_design(z, attributes, self.encodings), self.coefficients)


def fit_baselines(z: Floats, labels: Flags, attributes: Sequence[Attribute]) -> list[Baseline]:
    """Fit `logreg_all`, and `logreg_ftu`, which sees no protected attribute.

    A history with one class supports neither.
    """
    if labels.all() or not labels.any():
        return []
    from sklearn.linear_model import LogisticRegression  # slow to load

    order = history_order(z, labels, attributes)
    z, labels, attributes = z[order], labels[order], [each.take(order) for each in attributes]
    fitted = []
    with threadpool_limits(1):  # more gain nothing on so few columns, and change the last bits
        for method, seen in (("logreg_all", attributes), ("logreg_ftu", [])):
            encodings = tuple(map(Encoding, seen))
            model = LogisticRegression(max_iter=1000).fit(_design(z, attributes, encodings), labels)
            fitted.append(Baseline(method, model.coef_[0], encodings))
    return fitted


def rank_by_score(score: Floats, oriented: Floats, tickets: Ints) -> Ints:
    """Rank from the highest score, without charging a baseline for its ties.

    Among equal scores the more qualified come first, as sorting by the features ensures.
    Applicants who are identical as well go by the lottery.
    """
    order = np.argsort(-score)
    is_same = np.diff(score[order]) == 0
    is_tied = (np.r_[is_same, False] | np.r_[False, is_same])[: len(order)]
    rows = order[is_tied]
    order[is_tied] = rows[np.lexsort((tickets[rows], *-oriented[rows].T, -score[rows]))]
    return ranks_of(order)


def _design(z: Floats, attributes: Sequence[Attribute], encodings: Sequence[Encoding]) -> Floats:
    if not encodings:
        return z
    pairs = zip(encodings, attributes, strict=True)
    return np.column_stack([z, *(encoding.columns(each) for encoding, each in pairs)])
