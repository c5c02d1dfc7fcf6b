"""Deal the selections out again at random, to see how wide a gap chance alone makes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from northstar.arrays import Floats, Ints
from northstar.audit.partition import Grouping

N_DEALS = 1999
_MAX_CELLS = 400
_BLOCK = 16_000  # numbers in an array that stays in the processor's cache


def largest_deviations(groupings: Sequence[Grouping], n_selected: int) -> Floats | None:
    """Deal the selections out over the joint cells; None if there are too many cells."""
    cells = _joint_cells(groupings)
    if cells is None:
        return None
    sizes, members = cells
    layouts = tuple(
        _Layout(
            *(tuple(part.tolist()) for part in (each.codes[members], each.n, each.is_comparable))
        )
        for each in groupings
    )
    return _deal(tuple(sizes.tolist()), layouts, n_selected)


class _Layout(NamedTuple):
    """All that the deals need of a grouping."""

    group_of_cell: tuple[int, ...]
    n: tuple[int, ...]
    is_comparable: tuple[bool, ...]


@lru_cache(maxsize=8)  # a cohort's methods all select as many, and so share their deals
def _deal(sizes: tuple[int, ...], layouts: tuple[_Layout, ...], n_selected: int) -> Floats:
    deals = np.random.default_rng(0).multivariate_hypergeometric(sizes, n_selected, N_DEALS)
    by_cell = np.ascontiguousarray(deals.T, dtype=np.int32)
    largest = np.zeros(N_DEALS)
    for layout in layouts:
        k = np.zeros((len(layout.n), N_DEALS), dtype=np.int32)
        for group, dealt in zip(layout.group_of_cell, by_cell, strict=True):
            k[group] += dealt
        # Of groups of one size, the widest gap is from the fewest selected to the most.
        fewest: dict[int, Ints] = {}
        most: dict[int, Ints] = {}
        for n, own, is_rival in zip(layout.n[:-1], k, layout.is_comparable, strict=False):
            if n:
                fewest[n] = np.minimum(fewest.get(n, own), own)
            if is_rival:
                most[n] = np.maximum(most.get(n, own), own)
        largest = np.maximum(largest, _widest(fewest, most))
    largest.sort()
    largest.flags.writeable = False
    return largest


def _widest(groups: dict[int, Ints], rivals: dict[int, Ints]) -> Floats:
    """Return each deal's largest deviation. Both map a size to how many each deal selects."""
    (k, n, places), (rival_k, rival_n, rival_places) = _counts(groups), _counts(rivals)
    widest = np.zeros(N_DEALS)
    if len(k) * len(rival_k) < len(groups) * len(rivals) * N_DEALS:
        # The same counts come up again and again, so each pair of them is worked out once.
        step = max(_BLOCK // len(rival_k), 1)
        blocks = (slice(start, start + step) for start in range(0, len(k), step))
        table = np.concatenate(
            [deviation(k[rows, None], n[rows, None], rival_k, rival_n) for rows in blocks]
        )
        for own in places * len(rival_k):
            widest = np.maximum(widest, table.take(own + rival_places).max(axis=0))
        return widest
    theirs, their_n = rival_k[rival_places], rival_n[rival_places[:, :1]]
    for own in places:
        widest = np.maximum(widest, deviation(k[own], n[own[:1]], theirs, their_n).max(axis=0))
    return widest


def _counts(dealt: dict[int, Ints]) -> tuple[Floats, Floats, Ints]:
    """List the counts that groups can have, with their sizes, and where each deal's is listed."""
    k = np.array(list(dealt.values()))
    low = k.min(axis=1)
    widths = k.max(axis=1) - low + 1
    shift = widths.cumsum() - widths - low
    listed = np.arange(widths.sum(), dtype=np.float64) - shift.repeat(widths)
    return listed, np.array(list(dealt), dtype=np.float64).repeat(widths), k + shift[:, None]


def _joint_cells(groupings: Sequence[Grouping]) -> tuple[Ints, Ints] | None:
    """Return the size and one member of each set of people who share all their groups.

    They come in the order of their names, so no order of rows or categories changes the deals.
    """
    cells, n_cells = np.zeros(len(groupings[0].codes), dtype=np.int32), 1
    for grouping, following in zip(groupings, [*groupings[1:], None], strict=True):
        present = sorted(np.flatnonzero(grouping.n).tolist(), key=grouping.categories.__getitem__)
        places = np.zeros(len(grouping.n), dtype=np.int32)
        places[present] = np.arange(len(present))
        cells, n_cells = cells * len(present) + places[grouping.codes], n_cells * len(present)
        if following is None or n_cells * len(following.n) > 1_000_000:
            is_used = np.bincount(cells) > 0
            cells, n_cells = (is_used.cumsum(dtype=np.int32) - 1)[cells], int(is_used.sum())
            if n_cells > _MAX_CELLS:
                return None
    members = np.zeros(n_cells, dtype=np.int64)
    members[cells] = np.arange(len(cells))
    return np.bincount(cells), members


def deviation(k: Floats, n: Floats, rival_k: Floats, rival_n: Floats) -> Floats:
    """Return the log likelihood ratio for a rate below the rival's, or 0 if it is not below.

    With half a person moved across, this orders gaps much as Fisher's test does. A z score would
    let one selection in a tiny group outweigh every real gap.
    """
    raised, lowered = np.minimum(k + 0.5, n), np.maximum(rival_k - 0.5, 0)
    apart = _log_likelihood(raised, n) + _log_likelihood(lowered, rival_n)
    ratio = apart - _log_likelihood(k + rival_k, n + rival_n)
    return np.where(raised * rival_n < lowered * n, ratio, 0)


def _log_likelihood(k: Floats, n: Floats) -> Floats:
    rest = n - k
    # The floor only meets a factor of 0, and spares the logarithm of 0.
    value: Floats = k * np.log(np.maximum(k, 0.5)) + rest * np.log(np.maximum(rest, 0.5))
    return value - n * np.log(n)
