"""Step 5: order the applicants. `northstar.allocation` then says how far down the places go."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from northstar.allocation.order import DECIMALS, Order, ranks_of
from northstar.arrays import Floats, Ints, dense_ranks
from northstar.dominance.pairs import count_superiors
from northstar.ranking.distance import weighted_sum
from northstar.ranking.model import Model


def draw_lots(ids: Any, *, seed: int, cohort: str) -> Ints:
    """Return each id's lottery ticket: SipHash of its text, keyed on the seed and the cohort."""
    key = hashlib.sha256(json.dumps([seed, cohort.casefold()]).encode()).hexdigest()[:16]
    tickets: Ints = pd.util.hash_array(np.asarray(ids, object), hash_key=key, categorize=False)
    return tickets


def order_of(
    model: Model, values: Floats, tickets: Ints, tie_breaks: Sequence[Floats] = ()
) -> Order:
    """Rank raw `values` of shape (n, features).

    Capping and rounding can give a more qualified applicant the same distance as a less
    qualified one. So equal distances go by the distance without caps, and if that is equal
    too, by how many of the tied rows are more qualified, which is exact. Then the
    `tie_breaks` decide, in each of which lower goes first, and last the `tickets`.
    """
    psi, distance = model.psi, model.distance(values)
    gaps = np.clip(1 - model.scale.uncapped(values), -1e100, 1e100)
    if model.stated and model.metric == "taxicab":
        gaps -= gaps.clip(0, 1)  # only what the caps cut off, or rounding could split a true tie
    uncapped = np.round(weighted_sum(gaps, psi / psi.sum()), DECIMALS)
    order, tier = _tiers(distance, uncapped)

    # Only tiers with rows that differ in a scored feature are left to settle.
    scored = model.scale.orient(values)[:, psi > 0]
    pairs = np.flatnonzero(np.diff(tier[order]) == 0)
    differs = (scored[order[pairs]] != scored[order[pairs + 1]]).any(axis=1)
    rows = np.flatnonzero(np.isin(tier, tier[order[pairs[differs]]]))
    if rows.size:
        superiors = np.zeros(len(tier), dtype=np.int64)
        superiors[rows] = count_superiors(scored[rows], within=tier[rows])
        tier = _tiers(tier, superiors)[1]
    equals = tier if tie_breaks else None
    for column in tie_breaks:
        tier = _tiers(tier, dense_ranks(column))[1]
    return Order(distance, tier, ranks_of(np.lexsort((tickets, tier))), scored, equals=equals)


def _tiers(first: Floats | Ints, second: Floats | Ints) -> tuple[Ints, Ints]:
    """Sort by two keys; return the order, and numbers from 0 that are equal for equal keys."""
    order = np.lexsort((second, first))
    is_step = (np.diff(first[order]) != 0) | (np.diff(second[order]) != 0)
    tier = np.zeros(len(order), dtype=np.int64)
    tier[order[1:]] = np.cumsum(is_step)
    return order, tier
