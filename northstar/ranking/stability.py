"""How much each decision hangs on the uncertainty in the weights."""

from collections.abc import Iterator

import numpy as np

from northstar.arrays import Floats
from northstar.ranking.distance import length
from northstar.ranking.model import Model
from northstar.ranking.selection import Ranking


def selection_stability(model: Model, values: Floats, ranking: Ranking) -> Floats:
    """Return the share of the weight draws under which each decision stays as it is.

    Each draw selects as many applicants as the run did. Equal distances keep the run's order.
    """
    n_selected = ranking.n_selected
    n_draws = int(model.penalised(np.maximum(model.weights.draws, 0)).any(axis=1).sum())
    if not n_draws or n_selected in (0, len(values)):
        return np.ones(len(values))
    times_selected = np.zeros(len(values), dtype=np.int32)
    for distance in _drawn_distances(model, np.asfortranarray(values[np.argsort(ranking.rank)])):
        cutoff = np.partition(distance, n_selected - 1)[n_selected - 1]
        is_inside = distance < cutoff
        is_inside[np.flatnonzero(distance == cutoff)[: n_selected - is_inside.sum()]] = True
        times_selected += is_inside
    times_selected = times_selected[ranking.rank - 1]
    return np.where(ranking.is_selected, times_selected, n_draws - times_selected) / n_draws


def _drawn_distances(model: Model, values: Floats) -> Iterator[Floats]:
    """Yield the distances under each draw. Where curves were fitted, a draw has its own."""
    weights, gaps = model.weights, np.asfortranarray(model.gaps(values))
    bent = zip(model.scale.curves, model.scale.orient(values).T, strict=True)
    places = [curve.locate(column) for curve, column in bent] if weights.scales else []
    for draw, psi in enumerate(model.penalised(np.maximum(weights.draws, 0))):
        for feature, place in enumerate(places):
            gaps[:, feature] = 1 - weights.scales[draw].curves[feature].at(*place)
        if psi.any():
            yield length(gaps, psi, model.metric)
