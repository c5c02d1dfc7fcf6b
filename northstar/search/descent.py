"""Bend a score, as little as it takes, until groups' selection rates lie closer together."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logsumexp, softmax
from scipy.stats import rankdata
from sklearn.isotonic import isotonic_regression

from northstar.arrays import Flags, Floats
from northstar.ranking.segments import Segments
from northstar.search.compared import Compared, window

_PRESSURES = 0.02 * 2.0 ** np.arange(9)  # on the gap, against the squared change in the score
_SHARPNESS = 40.0  # of the soft maximum over the pairs of groups
_GUARD = 20.0  # against a group falling under both its present rate and its share
_RIDGE = 0.003  # holds the segments that few rows lie on
_BEND = 0.3  # over the number of rows, against a change in a curve's shape
_BLUR = 36.0  # of the cutoff, over √n: on few rows, a sharp one fits whoever stands near it
_LEAST_WIDTH = 0.002
_MAX_ITERATIONS, _BANDS = 60, 12


class Descent:
    """The trade-off on one set of rows. A score is `fills @ rises`, and higher is better."""

    def __init__(
        self, fills: Floats, labels: Flags, groups: Compared, alpha: float, present: Floats
    ) -> None:
        self.fills, self.labels, self.groups, self.alpha = (
            fills - fills.mean(axis=0),
            labels,
            groups,
            alpha,
        )
        self.gram = self.fills.T @ self.fills / len(fills)
        self.window, self.size, self.pairs = window(alpha, len(fills)), groups.n, groups.pairs
        self.width_by_place = _width_by_place(len(fills), alpha, self.window)
        # No group is to lose what it has now, unless it has more than its share.
        self.kept = np.minimum(self._rates(soft_selection(present, alpha, self.window)), alpha)

    def path(
        self, segments: Segments, start: Floats, least: Floats, losses: Sequence[float]
    ) -> list[Floats]:
        """Return the rises that give up each of `losses` in AUC, or as near as pressure gets.

        They set out from `start`, and none falls under `least`.
        """
        unit = np.sqrt(start @ self.gram @ start) or 1
        start, least = start / unit, least / unit
        # On few rows, a change of weights carries over to new applicants and a new bend does not.
        is_same = segments.feature[:, np.newaxis] == segments.feature
        shape = start / np.maximum(is_same @ start, 1e-12)
        bend = (np.eye(len(start)) - shape[:, np.newaxis] * is_same) / np.sqrt(segments.line)[
            :, np.newaxis
        ]
        cost = self.gram + _RIDGE * np.eye(len(start)) + _BEND * bend.T @ bend / len(self.fills)
        score = self.fills @ start
        chance = self._calibrated(score)
        before = agreement(score, chance)

        def loss(rises: Floats) -> float:
            return before - agreement(self.fills @ rises, chance)

        steps, lost = [start], [0.0]
        for pressure in _PRESSURES:
            if lost[-1] < max(losses):
                steps.append(self._pressed(start, steps[-1], least, cost, pressure))
                lost.append(max(loss(steps[-1]), lost[-1]))
        # Between two steps, what is lost grows about as the square of the way gone.
        way = np.arange(len(lost))
        places = np.interp(np.sqrt(losses), np.sqrt(lost) + 1e-9 * way, way)
        # The losses that no pressure uses up are spread over the rest of the way.
        last = max(int(np.sum(places < way[-1])) - 1, 0)
        places[last:] = np.linspace(places[last], places[-1], len(places) - last)
        return [np.maximum(1 - abs(place - way), 0) @ steps for place in places]

    def _calibrated(self, score: Floats) -> Floats:
        """Return each row's chance of having been selected. Losses by it cannot fit noise."""
        band = (rankdata(score) * _BANDS // (len(score) + 1)).astype(np.intp)
        counts = np.bincount(band)
        middles, means = (
            np.bincount(band, each)[counts > 0] / counts[counts > 0]
            for each in (score, self.labels)
        )
        chance: Floats = np.interp(score, middles, isotonic_regression(means))
        return chance

    def _rates(self, selection: Floats) -> Floats:
        # One applicant more, selected in part, keeps the logarithm of a rate finite.
        rates: Floats = (self.groups.members @ selection + self.alpha) / (self.size + 1)
        return rates

    def _pressed(
        self, start: Floats, last: Floats, least: Floats, cost: Floats, pressure: float
    ) -> Floats:
        unit = np.sqrt(np.diag(self.gram)) + 0.05

        def objective(scaled: Floats) -> tuple[float, Floats]:
            rises = scaled / unit
            pull = cost @ (rises - start)
            gap, by_score = self._gap(self.fills @ rises)
            slope = 2 * pull + pressure * (by_score @ self.fills)
            return float((rises - start) @ pull) + pressure * gap, slope / unit

        bounds = [(low, None if low else 0) for low in least * unit]
        options = {"maxiter": _MAX_ITERATIONS, "ftol": 1e-6}
        found: Floats = minimize(objective, last * unit, jac=True, bounds=bounds, options=options).x
        return found / unit

    def _gap(self, score: Floats) -> tuple[float, Floats]:
        """Return a smooth version of the widest log ratio of rates, and its slope by each score."""
        # Selection blurs over a width that is measured around the cutoff. With a fixed width, a
        # score that is flat there would seem fair, though the ranking stayed as it was.
        order, by_width = np.argsort(-score), np.empty(len(score))
        by_width[order] = self.width_by_place
        width = by_width @ score + _LEAST_WIDTH
        margin = (score - score[order[int(self.alpha * len(score))]]) / width
        for _ in range(4):  # Newton's steps to the cutoff that fills the capacity
            selection = expit(margin)
            density = selection * (1 - selection)
            margin -= np.clip((selection.mean() - self.alpha) / density.mean(), -1, 1)
        rates, (first, second) = self._rates(selection), self.pairs
        gaps, short = (
            _SHARPNESS * np.log(rates[first] / rates[second]),
            np.maximum(self.kept - rates, 0),
        )
        say = softmax(gaps)
        by_rate = (
            np.bincount(first, say, len(rates)) - np.bincount(second, say, len(rates))
        ) / rates
        sure = _GUARD * self.size / len(score) / self.alpha**2
        by_selection = ((by_rate - 2 * sure * short) / (self.size + 1)) @ self.groups.members
        # The cutoff moves to keep the capacity, so what lifts everyone lifts no one.
        by_margin = density * (by_selection - density @ by_selection / density.sum())
        by_score = (by_margin - (by_margin @ margin) * by_width) / width
        return logsumexp(gaps) / _SHARPNESS + sure @ short**2, by_score


def _width_by_place(n: int, alpha: float, reach: float) -> Floats:
    """Return weights for the scores, best first, whose sum is how fast they fall at the cutoff."""
    away = (alpha - (np.arange(n) + 0.5) / n) / max(reach, 2 / n)
    above, below = (np.maximum(1 - abs(2 * side - 1), 0) for side in (away, -away))
    if not (above.any() and below.any()):
        return np.zeros(n)
    weights: Floats = np.clip(_BLUR / n**0.5, 0.25, 1) * (above / above.sum() - below / below.sum())
    return weights


def agreement(score: Floats, chance: Floats | Flags) -> float:
    """Return the AUC, for decisions or for chances of them."""
    n, n_positive = len(score), chance.sum()
    return float(
        ((rankdata(score) - 0.5) @ chance - n_positive**2 / 2) / (n_positive * (n - n_positive))
    )


def soft_selection(score: Floats, alpha: float, reach: float) -> Floats:
    """Return the share of the capacities within `reach` of α at which each row is selected.

    Equal scores share their places, as a lottery would have them do.
    """
    order, n = np.argsort(-score), len(score)
    by_place = np.clip(0.5 + (alpha - (np.arange(n) + 0.5) / n) / (2 * reach + 1 / n), 0, 1)
    tier = np.r_[0, np.cumsum(np.diff(score[order]) != 0)]
    selection = np.empty(n)
    selection[order] = (np.bincount(tier, by_place) / np.bincount(tier))[tier]
    return selection
