"""Predict a yes or no from features, each person by a model that never saw that person.

The model is a logistic regression on curves and products of the features, amended by boosted
trees. An audit fits over a hundred, so they are in numpy: scikit-learn's cost of starting a fit
would be most of the time.
"""

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats, Ints

_MAX_BENDS, _MAX_PRODUCTS = 16, 8
_MAX_TREES, _DEPTH, _BINS = 12, 3, 128
_LEAST_GAIN = 22  # a chi-square, which the best tree seldom reaches on noise


def standardised(features: Floats) -> Floats:
    """Return each feature's ranks, and a flag for its blanks, with mean 0 and variance 1."""
    is_blank = np.isnan(features)
    columns = []
    for column, blanks in zip(features.T, is_blank.T, strict=True):
        _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks = (counts.cumsum() - counts / 2)[places]
        columns.append(np.where(blanks, (~blanks).sum() / 2, ranks))
    return _scaled(np.column_stack([*columns, is_blank]).astype(np.float64))


def _scaled(columns: Floats) -> Floats:
    varying = columns[:, np.ptp(columns, axis=0) > 0]
    scaled: Floats = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    return scaled


def curve_columns(features: Floats, ranks: Floats, cohorts: Ints) -> Floats:
    """Return columns whose weighted sums are curves of each feature: more bends for more rows."""
    n = len(ranks)
    # Rules are often sums of the values or of their squares, which ranks would bend.
    values = [np.empty((n, 0))]
    for column in features.T:
        known = np.sort(column[np.isfinite(column)])
        if np.count_nonzero(known[1:] > known[:-1]) > 1:
            low, middle, high = known[[len(known) // 500, len(known) // 2, ~(len(known) // 500)]]
            clipped = np.clip(np.where(np.isnan(column), middle, column), low, high)
            clipped /= max(abs(low), abs(high)) or 1  # so that no square overflows
            values += [clipped, (clipped - clipped.mean()) ** 2]
    many_valued = ranks[:, [len(np.unique(column)) > 2 for column in ranks.T]]
    n_bends = min(n // 40, _MAX_BENDS) // max(many_valued.shape[1], 1)
    knots = np.linspace(-1.7, 1.7, min(n_bends, 8) + 2)[1:-1]
    bends = [np.abs(many_valued - knot) / 2 for knot in knots]
    columns = np.column_stack([ranks, _scaled(np.column_stack(values)), *bends])
    if cohorts.any():
        # With the cohort's means beside them, the features' slopes are those within a cohort.
        means = [(np.bincount(cohorts, each) / np.bincount(cohorts))[cohorts] for each in ranks.T]
        columns = np.column_stack([columns, *means])
    return np.column_stack([np.ones(n), columns - columns.mean(axis=0)])


def cross_fitted(curves: Floats, ranks: Floats, target: Flags, folds: Ints) -> Floats:
    """Return each row's chance of `target`, by a model fitted on the other folds."""
    odds = np.empty(len(target))
    bins = _binned(ranks)
    for fold in range(folds.max() + 1):
        is_seen = folds != fold
        seen = target[is_seen]
        weights = _logistic(curves[is_seen], seen, np.zeros(curves.shape[1]))
        index = curves @ weights
        products = _telling_products(ranks, is_seen, seen - scipy.special.expit(index[is_seen]))
        if products:
            columns = np.column_stack([curves, *products])
            start = np.r_[weights, np.zeros(len(products))]
            index = columns @ _logistic(columns[is_seen], seen, start)
        # With the index to split on, trees can sharpen a cutoff that runs across features.
        inputs = np.c_[bins, _binned(index[:, None])]
        odds[~is_seen] = _boosted(inputs, index, seen, is_seen)[~is_seen]
    chances: Floats = np.clip(scipy.special.expit(odds), 0.001, 0.999)
    return chances


def _logistic(columns: Floats, target: Flags, weights: Floats) -> Floats:
    """Return the coefficients of a ridge logistic regression, by Newton's steps from `weights`."""
    penalty = np.r_[1e-3, np.ones(columns.shape[1] - 1)]

    def loss(weights: Floats) -> float:
        index = columns @ weights
        return float(np.logaddexp(0, index).sum() - index @ target + penalty @ weights**2 / 2)

    current = loss(weights)
    for _ in range(25):
        chance = scipy.special.expit(columns @ weights)
        slope = (target - chance) @ columns - penalty * weights
        weighted = columns * np.sqrt(chance * (1 - chance))[:, None]
        step = np.linalg.solve(weighted.T @ weighted + np.diag(penalty), slope)
        if slope @ step < 0.2:
            break
        while (tried := loss(weights + step)) > current:
            step /= 2
        weights, current = weights + step, tried
    return weights


def _telling_products(ranks: Floats, is_seen: Flags, errors: Floats) -> list[Floats]:
    """Return the squares and products of features that go with the `errors` of the rows seen."""
    seen = ranks[is_seen]
    weighted = seen * errors[:, None]
    z = np.triu(np.abs(weighted.T @ seen) / np.sqrt((weighted**2).T @ seen**2 + 1e-9))
    best = np.argsort(-z, axis=None, kind="stable")[: min(np.sum(z > 2), _MAX_PRODUCTS)]
    return [ranks[:, each // len(z)] * ranks[:, each % len(z)] for each in best]


def _binned(columns: Floats) -> Ints:
    """Return each value's quantile, from 0 to under `_BINS`. Equal values share one."""
    bins = np.empty(columns.shape, dtype=np.int64)
    for place, column in enumerate(columns.T):
        _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        if len(counts) > _BINS:
            codes = ((counts.cumsum() - counts) * _BINS // len(column))[codes]
        bins[:, place] = codes
    return bins


def _boosted(bins: Ints, odds: Floats, target: Flags, is_seen: Flags) -> Floats:
    """Return the log `odds` of all rows, amended by trees for as long as those find a pattern.

    Each level of a tree has one split for all its branches, so one count of the rows finds it.
    """
    width = bins.shape[1]
    cells = bins[is_seen] + _BINS * np.arange(width)
    for _ in range(_MAX_TREES):
        chance = scipy.special.expit(odds[is_seen])
        errors, variances = target - chance, chance * (1 - chance)
        repeated = np.repeat(errors, width), np.repeat(variances, width)
        leaves = np.zeros(len(odds), dtype=np.int64)
        for level in range(_DEPTH):
            places = (cells + leaves[is_seen, None] * width * _BINS).ravel()
            error, variance = (
                np.bincount(places, each, 2**level * width * _BINS)
                .reshape(-1, width, _BINS)
                .cumsum(axis=2)
                for each in repeated
            )
            above = (error[..., -1:] - error) ** 2 / (variance[..., -1:] - variance + 1)
            gains = (error**2 / (variance + 1) + above).sum(axis=0)
            column, cut = divmod(int(gains.argmax()), _BINS)
            leaves = 2 * leaves + (bins[:, column] > cut)
        if gains.max() < _LEAST_GAIN:
            break
        error, variance = (
            np.bincount(leaves[is_seen], each, 2**_DEPTH) for each in (errors, variances)
        )
        odds = odds + np.clip(0.7 * error / (variance + 1), -2, 2)[leaves]
    return odds
