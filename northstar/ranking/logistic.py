"""Weights from a logistic fit whose coefficients cannot be negative."""

from collections.abc import Sequence

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats, Ints
from northstar.ranking.penalty import Attribute
from northstar.ranking.sampling import stratified_sample

N_DRAWS = 20
_MAX_ROWS = 100_000
# Rarer categories share the reference category, which bounds the memory of the encoding.
_MAX_INDICATORS = 30


def coefficient_draws(
    z: Floats, labels: Flags, attributes: Sequence[Attribute], *, seed: int
) -> tuple[Floats, Floats, float]:
    """Return the features' coefficients, their bootstrap draws, and the out-of-bag skill.

    The protected attributes take part as controls, so that a feature gets no credit for what
    they explain; their coefficients are then dropped. Skill is the fall in log loss on
    held-out rows that the features bring, over the controls alone.
    """
    rng = np.random.default_rng(seed)
    rows = stratified_sample(labels, _MAX_ROWS, rng)
    y, n_features = labels[rows].astype(np.float64), z.shape[1]
    controls = control_columns(attributes, rows)
    X = np.column_stack([z[rows], controls])
    estimate = _fit(X, y, np.ones(len(y)), n_features, np.zeros(X.shape[1]))
    draws, gains = [], []
    for _ in range(N_DRAWS):
        times_drawn = rng.poisson(size=len(y)).astype(np.float64)
        drawn = _fit(X, y, times_drawn, n_features, estimate)
        without = _fit(controls, y, times_drawn, 0, np.zeros(controls.shape[1]))
        gain = log_loss(controls @ without, y) - log_loss(X @ drawn, y)
        draws.append(drawn[:n_features])
        gains.append(gain[times_drawn == 0].sum())
    return estimate[:n_features], np.array(draws), float(np.mean(gains))


def control_columns(attributes: Sequence[Attribute], rows: Ints) -> Floats:
    """Return the protected attributes of `rows` as columns, and last the intercept's."""
    return np.column_stack(
        [*(Encoding(each).columns(each.take(rows)) for each in attributes), np.ones(len(rows))]
    )


class Encoding:
    """How a protected attribute of the history becomes columns of a linear model."""

    def __init__(self, attribute: Attribute) -> None:
        known = attribute.values[~np.isnan(attribute.values)]
        self.is_numeric = attribute.categories is None
        self.low, self.width, self.mean = 0.0, 0.0, 0.0
        self.categories: list[str] = []
        if known.size and attribute.categories is None:
            self.low, self.width, self.mean = known.min(), np.ptp(known), known.mean()
        elif attribute.categories is not None:
            counts = np.bincount(known.astype(np.intp))
            commonest = np.argsort(-counts, kind="stable")[:_MAX_INDICATORS]
            self.categories = [attribute.categories[c].casefold() for c in commonest if counts[c]]

    def columns(self, attribute: Attribute) -> Floats:
        """Return a number in [0, 1], with the mean for unknowns, or one indicator per category."""
        if self.is_numeric:
            is_unknown = np.isnan(attribute.values) | (attribute.categories is not None)
            number = np.where(is_unknown, self.mean, attribute.values)
            return np.clip((number - self.low) / (self.width or np.inf), 0, 1)[:, np.newaxis]
        code = {name.casefold(): index for index, name in enumerate(attribute.categories or ())}
        wanted = np.array([code.get(name, np.nan) for name in self.categories])
        indicators: Floats = (attribute.values[:, np.newaxis] == wanted).astype(np.float64)
        return indicators


def _fit(X: Floats, y: Floats, row_weights: Floats, n_bounded: int, start: Floats) -> Floats:
    """Minimise scikit-learn's default objective; the last column of X is the intercept."""
    is_penalised = np.arange(X.shape[1]) < X.shape[1] - 1

    def objective(coefficients: Floats) -> tuple[float, Floats]:
        margin, penalised = X @ coefficients, coefficients * is_penalised
        loss = row_weights @ log_loss(margin, y) + penalised @ penalised / 2
        gradient = X.T @ (row_weights * (scipy.special.expit(margin) - y)) + penalised
        return loss / len(y), gradient / len(y)

    bounds = [(0, None)] * n_bounded + [(None, None)] * (X.shape[1] - n_bounded)
    options = {"gtol": 1e-8, "ftol": 1e-13}
    found: Floats = scipy.optimize.minimize(
        objective, start, jac=True, bounds=bounds, options=options
    ).x
    return found


def log_loss(margin: Floats, y: Floats) -> Floats:
    return np.logaddexp(0, margin) - y * margin
