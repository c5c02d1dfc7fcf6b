"""A feature's strictly rising map to [0, 1]. A line is the simplest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from northstar.arrays import Floats, Ints


@dataclass(frozen=True)
class Curve:
    """Straight segments between knots, on oriented values: those in which higher is better."""

    knots: Floats  # rising
    heights: Floats  # z at each knot, rising from 0 to 1

    @classmethod
    def line(cls, worst: float, best: float) -> Self:
        return cls(np.array([worst, best]), np.array([0.0, 1.0]))

    @classmethod
    def through(cls, points: Iterable[Sequence[float]], sign: float) -> Self:
        """Return the curve through `points` of (raw value, z), in any order."""
        values, heights = np.array(sorted(points, key=lambda point: point[1]), dtype=np.float64).T
        return cls(values * sign, heights)

    @classmethod
    def rising_by(cls, knots: Floats, rises: Floats) -> Self:
        """Return the curve whose segments rise in the proportions `rises`."""
        total = np.cumsum(rises)
        return cls(knots, np.r_[0, total / total[-1]])

    @property
    def is_line(self) -> bool:
        return len(self.knots) == 2

    def points(self, sign: float) -> list[tuple[float, float]]:
        """Return (raw value, z) from worst to best: the form in which a curve is stored."""
        return list(zip((self.knots * sign + 0.0).tolist(), self.heights.tolist(), strict=True))

    def __call__(self, oriented: Floats) -> Floats:
        """Return z. Beyond the ends it runs on below 0 and above 1, at the mean slope."""
        worst, best = self.knots[[0, -1]]
        with np.errstate(over="ignore"):
            straight: Floats = (oriented - worst) / (best - worst or np.inf)
        if self.is_line:
            return straight
        is_inside = (worst < oriented) & (oriented < best)
        return np.where(is_inside, self.at(*self.locate(oriented)), straight)

    def locate(self, oriented: Floats) -> tuple[Ints, Floats]:
        """Return each value's segment, and how far along it the value lies, from 0 to 1."""
        inside = np.clip(oriented, self.knots[0], self.knots[-1])
        segment = np.searchsorted(self.knots[1:-1], inside, side="right")
        widths = np.diff(self.knots)
        return segment, (inside - self.knots[segment]) / np.where(widths, widths, np.inf)[segment]

    def at(self, segment: Ints, along: Floats) -> Floats:
        """Return z where `locate` has put values, on this curve or on one with the same knots."""
        z = self.heights[segment] + along * np.diff(self.heights)[segment]
        # Rounding could lift a value just short of a knot above the knot itself.
        return np.minimum(z, self.heights[1:][segment])

    def value_at(self, gap: Floats) -> Floats:
        """Return the oriented value at which 1 − z is `gap`, from 0 to 1: the inverse."""
        top = np.searchsorted(self.heights[1:-1], 1 - gap) + 1
        short = (gap - (1 - self.heights[top])) / np.diff(self.heights)[top - 1]
        return self.knots[top] - short * np.diff(self.knots)[top - 1]

    def rise(self, start: Floats, end: Floats) -> Floats:
        """Return what z gains between two values."""
        if self.is_line:  # in one division, so that equal steps on equal scales tie exactly
            gain: Floats = (end - start) / (self.knots[1] - self.knots[0])
            return gain
        return self(end) - self(start)
