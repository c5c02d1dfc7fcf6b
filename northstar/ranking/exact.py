"""The distance under a published formula, rounded as exact arithmetic would round it.

Two sums that are equal on paper must tie. Rounding sees to that, unless they lie on the very edge
between two rounded values. The few rows that come close to an edge are worked out in fractions.
"""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from northstar.allocation.order import DECIMALS
from northstar.arrays import Floats
from northstar.ranking.curve import Curve
from northstar.ranking.distance import weighted_sum
from northstar.ranking.scaling import Scale

_EPSILON = np.finfo(np.float64).eps


def exact_distance(scale: Scale, weights: Sequence[float], values: Floats) -> Floats:
    """Return the taxicab distance for raw `values` of shape (n, features)."""
    omega, curves = np.array(weights) / sum(weights), scale.curves
    units = weighted_sum(1 - scale.capped(values), omega) * 10**DECIMALS
    # Far from 0, or on a steep segment, a value's own last bit counts for more.
    magnified = [
        abs(each.knots).max() * (np.diff(each.heights) / np.diff(each.knots)).max()
        for each in curves
    ]
    doubt = 10**DECIMALS * _EPSILON * (len(omega) + 4 + 4 * omega @ magnified)
    rounded = np.rint(units)
    if (rows := np.flatnonzero(abs(units - rounded) > 0.5 - doubt)).size:
        distinct, copies = np.unique(scale.orient(values[rows]), axis=0, return_inverse=True)
        shares = [_meant(each) / sum(map(_meant, weights)) for each in weights]
        found = [
            sum(
                share * (1 - _z(curve, x))
                for share, curve, x in zip(shares, curves, row, strict=True)
            )
            for row in distinct.tolist()
        ]
        rounded[rows] = np.array([round(each * 10**DECIMALS) for each in found])[copies.ravel()]
    distance: Floats = rounded / 10**DECIMALS
    return distance


def _z(curve: Curve, oriented: float) -> Fraction:
    knots, heights = curve.knots.tolist(), curve.heights.tolist()
    if not knots[0] < oriented < knots[-1]:
        return Fraction(oriented >= knots[-1])
    end = bisect_right(knots, oriented)
    x0, x1, z0, z1 = map(_meant, (*knots[end - 1 : end + 1], *heights[end - 1 : end + 1]))
    return z0 + (z1 - z0) * (_meant(oriented) - x0) / (x1 - x0)


def _meant(value: float) -> Fraction:
    """Return the decimal that a float stands for, less the noise of any arithmetic before."""
    return Fraction(f"{value:.15g}")
