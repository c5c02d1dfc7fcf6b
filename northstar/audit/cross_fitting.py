"""Predict a yes or no from features, each person by models that never saw that person."""

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats, Ints

_MIN_FOR_TREES = 500
_MAX_CURVE_COLUMNS = 64


def standardised(features: Floats) -> Floats:
    """Return each feature's ranks, and a flag for its blanks, with mean 0 and variance 1."""
    is_blank = np.isnan(features)
    ranks = scipy.stats.rankdata(features, axis=0, nan_policy="omit")
    ranks = np.where(is_blank, ((~is_blank).sum(axis=0) + 1) / 2, ranks)
    return _scaled(np.c_[ranks, is_blank])


def _scaled(columns: Floats) -> Floats:
    varying = columns[:, np.ptp(columns, axis=0) > 0]
    scaled: Floats = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    return scaled


def curve_columns(features: Floats, ranks: Floats) -> Floats:
    """Return columns whose weighted sums are curves of each feature: more bends for more rows."""
    # Rules are often sums of the values themselves, which ranks would bend.
    values = [np.empty((len(ranks), 0))]
    for column in features.T:
        known = column[np.isfinite(column)]
        if len(np.unique(known)) > 2:
            low, middle, high = np.quantile(known, [0.002, 0.5, 0.998], method="nearest")
            clipped = np.clip(np.where(np.isnan(column), middle, column), low, high)
            values.append(clipped[:, None] / (max(abs(low), abs(high)) or 1))
    many_valued = ranks[:, [len(np.unique(column)) > 2 for column in ranks.T]]
    n_bends = min(len(ranks) // 40, _MAX_CURVE_COLUMNS // 2) // max(many_valued.shape[1], 1)
    knots = np.linspace(-1.7, 1.7, min(n_bends, 8) + 2)[1:-1]
    bends = [np.abs(many_valued - knot) / 2 for knot in knots]
    columns = np.column_stack([ranks, _scaled(np.column_stack(values)), *bends])
    return np.column_stack([np.ones(len(ranks)), columns - columns.mean(axis=0)])


def cross_fitted(
    curves: Floats, ranks: Floats, target: Flags, folds: Ints
) -> tuple[Floats, Floats]:
    """Return each row's chance of `target` by a logistic model, and as boosted trees amend it."""
    smooth, amended = np.empty((2, len(target)))
    for fold in np.unique(folds):
        is_held = folds == fold
        index = curves @ _logistic(curves[~is_held], target[~is_held])
        chance = scipy.special.expit(index)
        smooth[is_held] = amended[is_held] = chance[is_held]
        if len(target) >= _MIN_FOR_TREES:
            # With the index to split on, trees can sharpen a cutoff that runs across features.
            inputs = np.c_[ranks, index]
            amended[is_held] += _boosted(inputs, target - chance, is_held)
    return smooth, np.clip(amended, 0, 1)


def _logistic(columns: Floats, target: Flags) -> Floats:
    """Return ridge coefficients by Newton's method; scikit-learn's checks cost more than this."""
    penalty = np.r_[1e-3, np.ones(columns.shape[1] - 1)]
    weights = np.zeros(columns.shape[1])

    def loss(weights: Floats) -> float:
        index = columns @ weights
        return float(np.logaddexp(0, index).sum() - index @ target + penalty @ weights**2 / 2)

    current = loss(weights)
    for _ in range(25):
        chance = scipy.special.expit(columns @ weights)
        slope = (target - chance) @ columns - penalty * weights
        weighted = columns * np.sqrt(chance * (1 - chance))[:, None]
        step = np.linalg.solve(weighted.T @ weighted + np.diag(penalty), slope)
        if slope @ step < 0.05:
            break
        while (tried := loss(weights + step)) > current:
            step /= 2
        weights, current = weights + step, tried
    return weights


def _boosted(inputs: Floats, errors: Floats, is_held: Flags) -> Floats:
    from sklearn.ensemble import HistGradientBoostingRegressor

    model = HistGradientBoostingRegressor(
        learning_rate=0.3, max_iter=10, max_leaf_nodes=8, early_stopping=False, random_state=0
    )
    amendments: Floats = model.fit(inputs[~is_held], errors[~is_held]).predict(inputs[is_held])
    return amendments
