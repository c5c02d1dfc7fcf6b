"""Where curves may bend. A score is then linear in how much each segment rises."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from northstar.arrays import Flags, Floats, Ints
from northstar.ranking.curve import Curve
from northstar.ranking.scaling import Scale

_QUANTILES = np.array([0.02, 0.05, *np.arange(1, 8) / 8, 0.95, 0.98])
# In the line that a curve is shrunk towards, no segment is wider than this many typical ones,
# which is what keeps outliers from squeezing the rest.
_WIDEST = 4.0
# This share of the weight is spread over all features and segments, so that every one counts.
FLOOR = 0.02
_MAX_ROWS, _MAX_CELLS = 100_000, 20_000_000


@dataclass(frozen=True)
class Segments:
    """The segments of all features that are not constant, one feature after the other."""

    scale: Scale  # whose curves have the knots, and the shape that is assumed without evidence
    is_fixed: Flags  # for each feature: its curve is given, so it is as one segment

    @classmethod
    def of(cls, scale: Scale, values: Floats, is_fixed: Flags) -> Self:
        """Place the knots by the history's raw `values`."""
        curves = [
            curve if is_kept else _knotted(curve, column[~np.isnan(column)] * sign)
            for curve, column, sign, is_kept in zip(
                scale.curves, values.T, scale.sign, is_fixed | scale.is_constant, strict=True
            )
        ]
        return cls(replace(scale, bent=tuple(curves)), is_fixed)

    @classmethod
    def under(cls, scale: Scale, weights: Floats, values: Floats) -> tuple[Self, Floats]:
        """Return segments that are all free, and the rises that give `scale` with `weights`."""
        has_knots = np.array([not curve.is_line for curve in scale.curves])
        knotted = cls.of(scale, values, has_knots).scale
        bent = tuple(_with_knots(curve.knots) for curve in knotted.curves)
        segments = cls(replace(scale, bent=bent), np.zeros(len(bent), dtype=bool))
        rises = [
            weights[index] * np.diff(scale.curves[index](bent[index].knots))
            for index in np.flatnonzero(~scale.is_constant)
        ]
        return segments, np.concatenate(rises)

    @cached_property
    def line(self) -> Floats:
        """Each segment's share of its feature's rise, where nothing says otherwise."""
        return np.concatenate(self._shares)

    @cached_property
    def feature(self) -> Ints:
        """Each segment's feature."""
        return np.repeat(np.arange(len(self._shares)), list(map(len, self._shares)))

    @property
    def max_rows(self) -> int:
        """The most rows to give `fills`, for time and memory."""
        return min(_MAX_ROWS, _MAX_CELLS // len(self.line))

    def fills(self, values: Floats) -> Floats:
        """Return how much of each segment each row has climbed, of shape (n, segments)."""
        oriented, fills = self.scale.orient(values), np.empty((len(values), len(self.line)))
        for index in np.unique(self.feature):
            curve, column = self.scale.curves[index], oriented[:, [index]]
            if self.is_fixed[index]:
                climbed = curve(column)
            else:
                with np.errstate(over="ignore"):
                    climbed = (column - curve.knots[:-1]) / np.diff(curve.knots)
            fills[:, self.feature == index] = np.clip(climbed, 0, 1)
        return fills

    def totals(self, rises: Floats) -> Floats:
        """Return each feature's whole rise."""
        return np.bincount(self.feature, rises, len(self.is_fixed)).astype(np.float64)

    def floored(self, rises: Floats) -> Floats:
        """Return `rises`, of which some may be 0, with all above 0 and a sum of 1."""
        even: Floats = self.line / self.line.sum()
        return (1 - FLOOR) * rises / rises.sum() + FLOOR * even if rises.any() else even

    def shaped(self, rises: Floats) -> Scale:
        """Return the scale whose segments rise in these proportions."""
        curves = [
            Curve.rising_by(curve.knots, rises[self.feature == index]) if len(shares) > 1 else curve
            for index, (curve, shares) in enumerate(
                zip(self.scale.curves, self._shares, strict=True)
            )
        ]
        return replace(self.scale, bent=tuple(curves))

    @cached_property
    def _shares(self) -> Sequence[Floats]:
        return [
            np.ones(0) if is_constant else np.ones(1) if is_fixed else np.diff(curve.heights)
            for curve, is_fixed, is_constant in zip(
                self.scale.curves, self.is_fixed, self.scale.is_constant, strict=True
            )
        ]


def _knotted(line: Curve, known: Floats) -> Curve:
    """Return the line with knots: at quantiles, or at every value if there are few."""
    known = np.clip(known, *line.knots[[0, -1]])
    inner = np.unique(known)
    is_few = len(inner) <= len(_QUANTILES) + 2
    if not is_few:
        inner = np.quantile(known, _QUANTILES, method="nearest")
    knots = np.unique(np.r_[line.knots, inner])
    if not is_few:
        knots = np.unique(np.r_[line.knots, _rounded(knots)])
    return _with_knots(knots)


def _with_knots(knots: Floats) -> Curve:
    widths = np.diff(knots)
    typical = np.quantile(widths, 0.5, method="lower") or 1
    return Curve.rising_by(knots, np.clip(widths, typical / 100, _WIDEST * typical))


def _rounded(knots: Floats) -> list[float]:
    """Round the inner knots as far as their neighbours allow, so that people can read them."""
    room = np.minimum(np.diff(knots)[:-1], np.diff(knots)[1:])
    return [
        round(knot, -math.floor(math.log10(space)))
        for knot, space in zip(knots[1:-1].tolist(), room.tolist(), strict=True)
    ]
