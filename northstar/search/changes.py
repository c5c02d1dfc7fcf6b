"""What a candidate changes, in plain words."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from northstar.arrays import Floats
from northstar.ranking.model import Model

_NOTABLE = 0.04  # of all that sets applicants apart
_MOST = 6


def changes_in_words(
    before: Model, after: Model, values: Floats, levels: Sequence[Sequence[Any] | None]
) -> list[str]:
    """Say where each feature counts for more or for less, the largest change first.

    A stretch of a feature counts for as much as it sets two past applicants apart on average.
    """
    oriented, knots = (
        np.sort(after.scale.orient(values), axis=0),
        [c.knots for c in after.scale.curves],
    )
    old, new = (_shares(model, oriented, knots) for model in (before, after))
    said = []
    for index, name in enumerate(after.features):
        change, sign = new[index] - old[index], after.scale.sign[index]
        for word, gain in (("more", change), ("less", -change)):
            first, last = _stretch(gain, old[index] + new[index])
            if (size := gain[first:last].sum()) >= _NOTABLE:
                where = _where(knots[index] * sign, first, last, levels[index])
                then, now = (f"{each[index][first:last].sum():.0%}" for each in (old, new))
                words = (
                    f"{name} counts for {word}{where}: {now} of the spread in scores, from {then}."
                )
                said.append((size, words))
    changes = [words for _, words in sorted(said, reverse=True)[:_MOST]] or [
        f"No feature's part in the spread of scores moves by {_NOTABLE:.0%} or more."
    ]
    if before.metric != after.metric:
        changes.append(f"The distance becomes {after.metric}, from {before.metric}.")
    return changes


def _shares(model: Model, ordered: Floats, knots: Sequence[Floats]) -> list[Floats]:
    """Return each segment's share of the mean absolute differences that the features make."""
    n, parts = len(ordered), []
    sides = (2 * np.arange(n) - n + 1) / n**2
    for curve, psi, column, own in zip(
        model.scale.curves, model.psi, ordered.T, knots, strict=True
    ):
        z, heights = np.clip(curve(column), 0, 1), np.clip(curve(own), 0, 1)
        parts.append(psi * np.array([sides @ np.clip(z, *ends) for ends in pairwise(heights)]))
    total = sum(part.sum() for part in parts) or 1
    return [part / total for part in parts]


def _stretch(gain: Floats, size: Floats) -> tuple[int, int]:
    """Return the segments over which `gain` adds up to most.

    Where few applicants stand, a segment adds little. It then belongs to the stretch if it changes
    alike for its `size`, or the words would be wrong about those few.
    """
    sums = np.r_[0, np.cumsum(gain)]
    first, last = np.unravel_index(np.triu(sums - sums[:, np.newaxis]).argmax(), (len(sums),) * 2)
    if (whole := sums[last] - sums[first]) <= 0:
        return 0, 0
    is_alike = 2 * gain * size[first:last].sum() >= whole * size
    is_in = is_alike | (gain > whole / 10)
    first, last = first + np.flatnonzero(is_in[first:last])[[0, -1]] + (0, 1)
    return 0 if is_alike[:first].all() else int(first), len(gain) if is_alike[last:].all() else int(
        last
    )


def _where(knots: Floats, first: int, last: int, levels: Sequence[Any] | None) -> str:
    """Name the stretch between two of the raw `knots`, which run from worst to best."""
    low, high = sorted(knots[[first, last]])
    start, end = (f'"{levels[int(x)]}"' if levels else f"{x + 0.0:,.10g}" for x in (low, high))
    is_lowest, is_highest = low == knots.min(), high == knots.max()
    if is_lowest and is_highest:
        return ""
    if levels or not (is_lowest or is_highest):
        return f" between {start} and {end}"
    return f" below {end}" if is_lowest else f" above {start}"
