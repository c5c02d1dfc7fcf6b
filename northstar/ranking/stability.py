"""How much each decision hangs on the uncertainty in the weights."""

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
    draws = [psi for psi in model.penalised(np.maximum(model.weights.draws, 0)) if psi.any()]
    if not draws or n_selected in (0, len(values)):
        return np.ones(len(values))
    order = np.argsort(ranking.rank)
    gaps = np.asfortranarray(model.gaps(values[order]))
    times_selected = np.zeros(len(values), dtype=np.int32)
    for psi in draws:
        distance = length(gaps, psi, model.metric)
        cutoff = np.partition(distance, n_selected - 1)[n_selected - 1]
        is_inside = distance < cutoff
        is_inside[np.flatnonzero(distance == cutoff)[: n_selected - is_inside.sum()]] = True
        times_selected += is_inside
    times_selected = times_selected[ranking.rank - 1]
    return np.where(ranking.is_selected, times_selected, len(draws) - times_selected) / len(draws)
