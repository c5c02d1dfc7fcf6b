"""The rules for a curve that someone gives as points, in a policy or to the estimator."""

import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Real
from typing import Any

from northstar import limits
from northstar.spelling import fold

Points = tuple[tuple[float, float], ...]


def read_points(points: Any, direction: str | None, levels: Sequence[Any] | None) -> Points:
    """Return (number, z) from worst to best, with a level as its place; or raise ValueError."""
    try:
        pairs = [(value, z) for value, z in points]
    except (TypeError, ValueError):
        raise ValueError("must be points [value, z], as in [[0, 0], [30, 0.7], [90, 1]]") from None
    if not 2 <= len(pairs) <= limits.MAX_CATEGORIES:
        raise ValueError(f"must have from 2 to {limits.MAX_CATEGORIES} points")
    if levels is not None:
        places = {fold(level): place for place, level in enumerate(levels)}
        if unknown := [value for value, _ in pairs if fold(value) not in places]:
            raise ValueError(f'names "{unknown[0]}", which is not one of the levels')
        pairs = [(places[fold(value)], z) for value, z in pairs]
    elif direction not in ("up", "down"):
        raise ValueError('needs the direction "up" or "down"')
    if not all(_is_number(number) for pair in pairs for number in pair):
        raise ValueError("must hold finite numbers")
    is_down = direction == "down"
    pairs.sort(reverse=is_down)
    if any(a == b or low >= high for (a, low), (b, high) in pairwise(pairs)):
        better = "a better level" if levels else f"a {'lower' if is_down else 'higher'} value"
        raise ValueError(f"must give {better} a strictly higher z, or the guarantee would not hold")
    if (pairs[0][1], pairs[-1][1]) != (0, 1):
        raise ValueError("must run from z = 0 at its worst point to z = 1 at its best")
    return tuple((float(value), float(z)) for value, z in pairs)


def named_points(
    points: Sequence[tuple[float, float]], levels: Sequence[Any] | None
) -> list[tuple[Any, float]]:
    """Return points as `read_points` takes them: with levels in place of their places."""
    return [(value if levels is None else levels[int(value)], z) for value, z in points]


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    return is_real and math.fabs(value) <= limits.MAX_MAGNITUDE
