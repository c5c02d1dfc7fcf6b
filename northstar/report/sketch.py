"""A feature's curve, laid out for drawing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from northstar.arrays import Floats

# An end segment wider than this share of the inner ones is drawn shorter, and dashed.
_LONGEST_TAIL = 0.5
_LETTER = 3.8  # per cent of the narrowest plot


@dataclass(frozen=True)
class Sketch:
    """Places are per cent of the plot's width and height, from its top left."""

    feature: str
    psi: float
    solid: str  # points of a polyline
    dashed: list[str]
    ticks: list[tuple[float, str]]


def sketch(feature: str, psi: float, points: Sequence[dict[str, Any]]) -> Sketch:
    """Lay out rows of the table `curves`, given from the lowest value to the highest."""
    across, is_cut = places(np.array([point["value"] for point in points]))
    drawn = [f"{x:.2f},{100 - 100 * p['z']:.2f}" for x, p in zip(across, points, strict=True)]
    first, last = int(is_cut[0]), len(points) - int(is_cut[-1])
    dashed = [" ".join(ends) for end, ends in ((0, drawn[:2]), (-1, drawn[-2:])) if is_cut[end]]
    middle = int(abs(across - 45).argmin())
    ticks = [
        (across[at], points[at]["level"] or f"{points[at]['value']:,.10g}")
        for at in (0, middle, -1)
    ]
    left, own, right = (_LETTER * len(label) for _, label in ticks)
    if not left + own / 2 + 3 < across[middle] < 97 - right - own / 2:
        del ticks[1]
    return Sketch(feature, psi, " ".join(drawn[first:last]), dashed, ticks)


def places(knots: Floats) -> tuple[Floats, Any]:
    """Return where rising knots go, from 0 to 100, and which segments were shortened."""
    widths = np.diff(knots)
    drawn, bulk = widths.copy(), widths[1:-1].sum()
    for end in (0, -1):
        if len(widths) > 4 and widths[end] > _LONGEST_TAIL * bulk:
            drawn[end] = bulk / 6
    return 100 * np.r_[0, np.cumsum(drawn)] / drawn.sum(), drawn < widths
