"""Numbers that would be scored as extremes: codes for "no value", such as 9999, and slips."""

import re

import numpy as np

from northstar.arrays import Floats
from northstar.spelling import spell

_SHAPE = re.compile(r"-?(?:([1789])\1{2,}|9{2,}[78]|9{2,}\.9+)|-?(?:99|88|77|98)|-[1789]")
_FEWEST_OTHERS = 10  # before -1 or -9 can stand out
_MOST_CODES = 4
FAR_OUTSIDE = 3  # widths of the usual values, beyond either end


def likely_codes(values: Floats, valid: tuple[float, float] = (-np.inf, np.inf)) -> list[float]:
    """Return the values that are shaped like a code and lie well apart from all the others.

    One that a `valid` bound lets in on purpose must lie further apart.
    """
    distinct = np.unique(values[np.isfinite(values)])
    ends = np.unique(np.r_[distinct[:_MOST_CODES], distinct[-_MOST_CODES:]]).tolist()
    shaped = [value for value in ends if _SHAPE.fullmatch(spell(value))]
    others = distinct[~np.isin(distinct, shaped)]
    if len(others) < 2:
        return []
    low, high, found = others[0], others[-1], []
    for value in shaped:
        is_short = abs(value) < 100
        if abs(value) < 10 and len(others) < _FEWEST_OTHERS:
            continue
        gap = max(low - value, value - high) / (high - low)
        is_bounded = np.isfinite(valid[0] if value < low else valid[1])
        is_lone_negative = value < 0 <= low and not is_bounded
        if is_lone_negative or gap > (3 if is_bounded else 1 if is_short else 0.25):
            found.append(value)
    return found


def outliers(values: Floats) -> list[float]:
    """Return the few values at either end that lie several widths beyond all the others."""
    distinct = np.unique(values[np.isfinite(values)])
    found: list[float] = []
    for ordered in (distinct, distinct[::-1]):
        for n in range(min(_MOST_CODES, (len(distinct) - 1) // 4), 0, -1):
            width, gap = abs(ordered[-n - 1] - ordered[0]), abs(ordered[-n] - ordered[-n - 1])
            if gap > FAR_OUTSIDE * width:
                found += ordered[-n:].tolist()
                break
    return sorted(found)
