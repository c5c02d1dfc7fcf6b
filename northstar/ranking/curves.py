"""Steps 1 and 2 at once: a logistic fit of how much each segment of each curve rises."""

from collections.abc import Sequence

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats
from northstar.ranking.logistic import N_DRAWS, control_columns, log_loss
from northstar.ranking.penalty import Attribute
from northstar.ranking.sampling import stratified_sample
from northstar.ranking.segments import Segments

# The penalties are in units of log likelihood, so they count for less as the history grows.
_BENDING = 1.5  # on a segment's departure from its curve's line
_CLEAR_BEND = 0.4  # past this cost, a departure is ever cheaper: thresholds are common in rules
_SIZE = 0.1  # on a feature's log-odds per standard deviation
_LIFT = 1.0  # against a rise of 0, where a small change in the history would flip decisions
_ROUNDS, _MAX_STEPS = 4, 50


def rise_draws(
    segments: Segments, values: Floats, labels: Flags, attributes: Sequence[Attribute], *, seed: int
) -> tuple[Floats, Floats, float]:
    """Return the segments' rises in log-odds, their bootstrap draws, and the out-of-bag skill.

    The protected attributes are controls, as in `logistic`, and skill is measured as it is there.
    """
    rng = np.random.default_rng(seed)
    rows = stratified_sample(labels, segments.max_rows, rng)
    y, fills = labels[rows].astype(np.float64), segments.fills(values[rows])
    controls, line = control_columns(attributes, rows), segments.line
    ridge = np.diag(np.r_[np.ones(controls.shape[1] - 1), 1e-9])
    without = _Fit(controls, y, ridge, np.zeros(0), np.zeros(len(ridge)))

    is_of = 1.0 * (segments.feature == np.unique(segments.feature)[:, np.newaxis])
    effect = np.maximum((fills @ (is_of * line).T).std(axis=0), 0.05)[:, np.newaxis] * is_of
    # Over √line, so that cutting a segment in two changes nothing that is assumed.
    bend = (np.eye(len(line)) - line[:, np.newaxis] * (is_of.T @ is_of)) * np.sqrt(
        _BENDING / line[:, np.newaxis]
    )
    X, start = np.c_[fills, controls], np.r_[0.1 * line, without.estimate]
    stiffness = np.ones(len(line))
    for _ in range(_ROUNDS):  # reweighted squares, for Cauchy's penalty on the bends
        prior = (bend.T * stiffness) @ bend + _SIZE * effect.T @ effect
        whole = _Fit(X, y, scipy.linalg.block_diag(prior, ridge), _LIFT * line, start)
        start = whole.estimate
        stiffness = 1 / (1 + (bend @ start[: len(line)]) ** 2 / _CLEAR_BEND)

    draws, gains = [], []
    for _ in range(N_DRAWS):
        times_drawn = rng.poisson(size=len(y)).astype(np.float64)
        drawn = whole.redrawn(times_drawn)
        gain = without.losses(without.redrawn(times_drawn)) - whole.losses(drawn)
        draws.append(np.maximum(drawn[: len(line)], 0))
        gains.append(gain[times_drawn == 0].sum())
    return whole.estimate[: len(line)], np.array(draws), float(np.mean(gains))


class _Fit:
    """A logistic regression with the penalty ½ bᵀ·penalty·b − Σ lift·log b on its coefficients b.

    `lift` is for the first of them, and keeps those above 0. Newton's method ends within rounding
    of the optimum, so nothing hangs on a tolerance.
    """

    def __init__(self, X: Floats, y: Floats, penalty: Floats, lift: Floats, start: Floats) -> None:
        self.X, self.y, self.penalty, self.lift, self.estimate = X, y, penalty, lift, start
        lifted = np.arange(len(lift))
        for _ in range(_MAX_STEPS):
            self.chance = scipy.special.expit(X @ self.estimate)
            weighted = X * np.sqrt(self.chance * (1 - self.chance))[:, np.newaxis]
            self.curvature = weighted.T @ weighted + penalty
            self.curvature[lifted, lifted] += lift / self.estimate[lifted] ** 2
            step, before = self.redrawn(np.ones(len(y))) - self.estimate, self._cost(self.estimate)
            if step @ self.curvature @ step < 1e-10:
                break
            step /= max(1, np.max(-step[lifted] / self.estimate[lifted], initial=0) / 0.9)
            while self._cost(self.estimate + step) > before and abs(step).max() > 1e-9:
                step /= 2
            self.estimate = self.estimate + step

    def losses(self, coefficients: Floats) -> Floats:
        return log_loss(self.X @ coefficients, self.y)

    def redrawn(self, times_drawn: Floats) -> Floats:
        """Return the result of one Newton step from the estimate, with the rows reweighted."""
        slope = self.X.T @ (times_drawn * (self.chance - self.y)) + self.penalty @ self.estimate
        slope[: len(self.lift)] -= self.lift / self.estimate[: len(self.lift)]
        return self.estimate - np.linalg.solve(self.curvature, slope)

    def _cost(self, coefficients: Floats) -> float:
        penalty = coefficients @ self.penalty @ coefficients / 2
        lifted = self.lift @ np.log(coefficients[: len(self.lift)])
        return float(self.losses(coefficients).sum() + penalty - lifted)
