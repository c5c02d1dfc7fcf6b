"""How much each decision hangs on the uncertainty in the weights."""

import os
from collections.abc import Callable

import numpy as np

from northstar.allocation.order import Allocation
from northstar.arrays import Flags, Floats
from northstar.ranking.distance import length
from northstar.ranking.model import Model
from northstar.threads import pool_for

_ROWS_AT_ONCE = 2**15
_MAX_THREADS = 4  # each holds a distance for every applicant


def selection_stability(
    model: Model,
    values: Floats,
    allocation: Allocation,
    select: Callable[[Floats], Flags] | None = None,
) -> Floats:
    """Return the share of the weight draws under which each decision stays as it is.

    Each draw selects as many applicants as the run did, or those whom `select` does by their
    distances. Equal distances keep the run's order. Where curves were fitted, a draw has its own.
    With no history there are no draws, and the share is NaN.
    """
    if model.stated:
        return np.full(len(values), np.nan)
    n_selected, scales = allocation.n_selected, model.weights.scales
    psis = model.penalised(np.maximum(model.weights.draws, 0))
    draws = np.flatnonzero(psis.any(axis=1))
    if not draws.size or (n_selected in (0, len(values)) and select is None):
        return np.ones(len(values))
    blocks = [
        values[start : start + _ROWS_AT_ONCE] for start in range(0, len(values), _ROWS_AT_ONCE)
    ]
    gaps = [] if scales else list(map(model.gaps, blocks))
    places = [
        [
            curve.locate(column)
            for curve, column in zip(model.scale.curves, model.scale.orient(block).T, strict=True)
        ]
        for block in (blocks if scales else ())
    ]

    def is_selected(draw: int) -> Flags:
        own = (
            1
            - np.array(
                [curve.at(*place) for curve, place in zip(scales[draw].curves, block, strict=True)]
            ).T
            for block in places
        )
        distance = np.concatenate([length(each, psis[draw], model.metric) for each in gaps or own])
        if select:
            return select(distance)
        cutoff = np.partition(distance, n_selected - 1)[n_selected - 1]
        is_inside: Flags = distance < cutoff
        tied = np.flatnonzero(distance == cutoff)
        is_inside[tied[np.argsort(allocation.rank[tied])][: n_selected - is_inside.sum()]] = True
        return is_inside

    times_selected = np.zeros(len(values), dtype=np.int32)
    with pool_for(len(values), min(_MAX_THREADS, os.cpu_count() or 1)) as pool:
        for is_inside in pool.map(is_selected, draws):
            times_selected += is_inside
    return np.where(allocation.is_selected, times_selected, len(draws) - times_selected) / len(
        draws
    )
