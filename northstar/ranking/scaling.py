"""Step 1: bring every feature to [0, 1], with 1 the best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from northstar.arrays import Flags, Floats
from northstar.curve_points import Points
from northstar.errors import DataError, RunWarning
from northstar.ranking.curve import Curve
from northstar.ranking.penalty import spearman
from northstar.warning_kinds import history as history_warnings

# A direction counts as shown by the history when the rank correlation with the decisions is
# this many standard errors from 0, and not negligible.
_CLEAR_Z_SCORE = 3.0
_CLEAR_CORRELATION = 0.05
# A feature is squeezed when 98% of its values fill less than this much of [0, 1].
_SLIVER = 0.25


@dataclass(frozen=True)
class FeatureRule:
    """What the user has said about a feature."""

    name: str
    direction: Literal["up", "down", "infer"] = "up"
    missing: Literal["quarantine", "worst", "median"] = "quarantine"
    scale: tuple[float, float] | None = None
    has_levels: bool = False
    curve: Points | None = None


@dataclass(frozen=True)
class Scale:
    """The fitted scale. Each array has one entry per feature."""

    low: Floats
    high: Floats
    sign: Floats  # 1 where higher is better, -1 where lower is
    fill: Floats  # what stands in for a missing value; NaN where nothing may
    bent: tuple[Curve, ...] = ()  # each feature's curve, unless all are lines

    @property
    def curves(self) -> tuple[Curve, ...]:
        ends = np.sort([self.sign * self.low, self.sign * self.high], axis=0)
        return self.bent or tuple(Curve.line(worst, best) for worst, best in ends.T)

    @property
    def straight(self) -> "Scale":
        """The same scale, with lines for curves."""
        return replace(self, bent=())

    @property
    def is_constant(self) -> Flags:
        return self.high <= self.low

    def through(self, points: Sequence[Points | None]) -> "Scale":
        """Return the scale with a curve for each feature that has `points`."""
        curves = zip(points, self.sign, self.curves, strict=True)
        bent = tuple(Curve.through(each, sign) if each else line for each, sign, line in curves)
        return replace(self, bent=bent) if any(points) else self

    def impute(self, values: Floats) -> Floats:
        """Return `values` with the missing ones filled in."""
        filled, is_blank = np.array(values, np.float64, order="K"), np.isnan(values)
        if is_blank.any():
            np.copyto(filled, self.fill, where=is_blank)
        return filled

    def orient(self, values: Floats) -> Floats:
        """Return the raw values, filled in and negated where lower is better."""
        oriented = self.impute(values)
        oriented *= self.sign
        return oriented

    def uncapped(self, values: Floats) -> Floats:
        """Return z before capping: above 1 for a value better than the scale's best."""
        z = self.orient(values)
        for column, curve in zip(z.T, self.curves, strict=True):
            column[:] = curve(column)
        return z

    def capped(self, values: Floats) -> Floats:
        """Return z, in [0, 1]."""
        z = self.uncapped(values)
        return np.clip(z, 0, 1, out=z)


def fit_scale(
    values: Floats, labels: Flags, rules: Sequence[FeatureRule], *, will_bend: bool = False
) -> tuple[Scale, list[RunWarning]]:
    """Fit the scale on the history's `values`, of shape (n, features), NaN where missing."""
    fitted, warnings = [], []
    for column, rule in zip(values.T, rules, strict=True):
        is_known = ~np.isnan(column)
        known = column[is_known]
        if not known.size:
            raise DataError(f'The history has no value of "{rule.name}". Fill it or drop it.')
        ends = [value for value, _ in rule.curve] if rule.curve else rule.scale or known
        low, high = np.min(ends), np.max(ends)
        sign, doubt = _direction(rule, known, labels[is_known])
        fitted.append((low, high, sign, _fill(rule, known, low if sign > 0 else high)))
        warnings += doubt + _spread(rule, known, low, high, will_bend)
    scale = Scale(*np.array(fitted, dtype=np.float64).T)
    return scale.through([rule.curve for rule in rules]), warnings


def stated_scale(rules: Sequence[FeatureRule], n_levels: Sequence[int]) -> Scale:
    """Return the scale of features that each have a scale, a curve or levels."""
    stated = []
    for rule, n in zip(rules, n_levels, strict=True):
        ends = [value for value, _ in rule.curve] if rule.curve else rule.scale or (0, n - 1)
        low, high, sign = min(ends), max(ends), -1 if rule.direction == "down" else 1
        stated.append((low, high, sign, _fill(rule, np.empty(0), low if sign > 0 else high)))
    return Scale(*np.array(stated, dtype=np.float64).T).through([rule.curve for rule in rules])


def _direction(rule: FeatureRule, known: Floats, labels: Flags) -> tuple[int, list[RunWarning]]:
    correlation = spearman(known, labels)
    strength = abs(correlation)
    is_clear = strength >= _CLEAR_CORRELATION and strength * len(known) ** 0.5 >= _CLEAR_Z_SCORE
    if rule.direction == "infer":
        sign = -1 if correlation < 0 else 1
        if is_clear:
            return sign, []
        return sign, [
            history_warnings.DIRECTION_UNCLEAR(
                name=rule.name, direction="up" if sign > 0 else "down", correlation=correlation
            )
        ]
    sign = 1 if rule.direction == "up" else -1
    if is_clear and correlation * sign < 0:
        order = "levels run" if rule.has_levels else f'direction "{rule.direction}" runs'
        return sign, [
            history_warnings.DIRECTION_AGAINST_HISTORY(
                name=rule.name, order=order, correlation=correlation
            )
        ]
    return sign, []


def _fill(rule: FeatureRule, known: Floats, worst: float) -> float:
    if rule.missing == "worst":
        return 0.0 if rule.has_levels else worst
    if rule.missing == "median":
        return float(np.quantile(known, 0.5, method="lower" if rule.has_levels else "linear"))
    return np.nan


def _spread(
    rule: FeatureRule, known: Floats, low: float, high: float, will_bend: bool
) -> list[RunWarning]:
    if high <= low:
        return [history_warnings.CONSTANT_FEATURE(name=rule.name)]
    if rule.curve and not low <= np.median(known) <= high:
        return [history_warnings.BEYOND_CURVE(name=rule.name)]
    is_placed = rule.scale or rule.has_levels or rule.curve or will_bend
    if not is_placed and (bulk := _bulk_if_squeezed(known)):
        return [
            history_warnings.SQUEEZED_FEATURE(
                name=rule.name, share=(bulk[1] - bulk[0]) / (high - low)
            )
        ]
    if rule.scale and not will_bend and 0 < (share := np.ptp(known) / (high - low)) < _SLIVER:
        return [history_warnings.SCALE_TOO_WIDE(name=rule.name, share=share)]
    return []


def _bulk_if_squeezed(known: Floats) -> tuple[float, float] | None:
    """Return the range of the middle 98% of values, if it is a sliver of the whole range."""
    first, last = np.quantile(known, [0.01, 0.99], method="nearest").tolist()
    return (first, last) if 0 < last - first < _SLIVER * np.ptp(known) else None
