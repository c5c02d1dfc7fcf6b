"""Step 5: order the applicants, and select the best."""

import hashlib
import json
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
import pandas as pd

from northstar.arrays import Flags, Floats, Ints
from northstar.dominance.pairs import count_superiors, unfairness
from northstar.ranking.distance import DECIMALS, weighted_sum
from northstar.ranking.model import Model

Ties = Literal["lottery", "include", "exclude"]

# δ when nobody is selected: below every distance.
NOBODY = -1.0


@dataclass(frozen=True)
class Ranking:
    """The decisions on one cohort. Each array has one entry per applicant."""

    distance: Floats
    rank: Ints  # 1 is the best; no gaps and no repeats
    is_selected: Flags
    is_tied_at_cutoff: Flags
    delta: float

    @property
    def n_selected(self) -> int:
        return int(self.is_selected.sum())


def exact(share: float | Fraction) -> Fraction:
    """Return the fraction that a person means by `share`: 0.55 is 11/20, and 1 / 3 is a third."""
    if isinstance(share, Fraction):
        return share
    simple = Fraction(float(share)).limit_denominator(10**8)
    return simple if float(simple) == share else Fraction(str(share))


def seats_for(alpha: float | Fraction, n: int) -> int:
    """Return ⌈αN⌉. In floats, 0.55 × 200 would give 111."""
    return math.ceil(exact(alpha) * n)


def draw_lots(ids: Any, *, seed: int, cohort: str) -> Ints:
    """Return each id's lottery ticket: SipHash of its text, keyed on the seed and the cohort."""
    key = hashlib.sha256(json.dumps([seed, cohort.casefold()]).encode()).hexdigest()[:16]
    tickets: Ints = pd.util.hash_array(np.asarray(ids, object), hash_key=key, categorize=False)
    return tickets


def tiers_of(model: Model, values: Floats, distance: Floats) -> Ints:
    """Return each row's tier, 0 for the best. Rows that nothing tells apart share one.

    Capping and rounding can give a more qualified applicant the same distance as a less
    qualified one. So equal distances go by the distance without caps, and if that is equal
    too, by how many of the tied rows are more qualified, which is exact.
    """
    psi = model.psi
    gaps = np.clip(1 - model.scale.uncapped(values), -1e100, 1e100)
    uncapped = np.round(weighted_sum(gaps, psi / psi.sum()), DECIMALS)
    order, tier = _tiers(distance, uncapped)

    # Only tiers with rows that differ in a scored feature are left to settle.
    scored = model.scale.orient(values)[:, psi > 0]
    pairs = np.flatnonzero(np.diff(tier[order]) == 0)
    differs = (scored[order[pairs]] != scored[order[pairs + 1]]).any(axis=1)
    rows = np.flatnonzero(np.isin(tier, tier[order[pairs[differs]]]))
    if not rows.size:
        return tier
    superiors = np.zeros(len(tier), dtype=np.int64)
    superiors[rows] = count_superiors(scored[rows], within=tier[rows])
    return _tiers(tier, superiors)[1]


def select(model: Model, values: Floats, tickets: Ints, *, seats: int, ties: Ties) -> Ranking:
    """Rank raw `values` of shape (n, features) and fill the seats."""
    distance = model.distance(values)
    tier = tiers_of(model, values, distance)
    order = np.lexsort((tickets, tier))
    n_selected = min(seats, len(order))
    is_tied = np.zeros(len(order), dtype=bool)
    if 0 < seats < len(order) and (cutoff := tier[order[seats - 1]]) == tier[order[seats]]:
        is_tied = tier == cutoff
        if ties != "lottery":
            n_selected = int(np.sum(tier <= cutoff if ties == "include" else tier < cutoff))
    rank = ranks_of(order)
    return Ranking(
        distance, rank, rank <= n_selected, is_tied, cutoff_at(distance[order], n_selected)
    )


def admit_late(
    model: Model,
    values: Floats,
    tickets: Ints,
    decided: Flags,
    *,
    delta: float,
    ties: Ties,
    is_cut_erased: bool = False,
) -> Ranking:
    """Judge late applicants by δ, and rank them among those whose decisions are final.

    `values` begins with one row for each of the final decisions `decided`. A late applicant
    exactly at δ is treated as an applicant of that tier was, or would have been, on time.
    If `is_cut_erased`, the first of those refused at δ is gone, and the last selected draws the
    line instead. Only late applicants are marked as tied.
    """
    distance = model.distance(values)
    tier = tiers_of(model, values, distance)
    place = ranks_of(np.lexsort((tickets, tier)))
    is_final = np.arange(len(values)) < len(decided)
    is_selected = distance <= delta
    is_selected[is_final] = decided

    is_tied = np.zeros(len(values), dtype=bool)
    at_delta = is_final & (distance == delta)
    selected, refused = at_delta & is_selected, at_delta & ~is_selected
    if is_cut_erased or refused.any():
        order = place if ties == "lottery" else tier
        if is_cut_erased:
            is_ahead = (distance < delta) | (order <= order[selected].max(initial=-1))
            cut = tier[selected].max() if selected.any() else tier[refused].min()
        else:
            is_ahead, cut = order < order[refused].min(), tier[refused].min()
        is_selected &= is_final | is_ahead
        is_tied = ~is_final & (tier == cut)
        # Late rows can shift the tiers at δ; whoever beats a selected applicant is still selected.
        rows = np.flatnonzero(distance == delta)
        scored = model.scale.orient(values[rows])[:, model.psi > 0]
        is_selected[rows] |= ~is_final[rows] & (
            unfairness(scored, is_selected[rows]).per_applicant > 0
        )
    rank = ranks_of(np.lexsort((place, ~is_selected)))
    return Ranking(distance, rank, is_selected, is_tied, delta)


def cutoff_at(sorted_distances: Floats, n_selected: int) -> float:
    """Return δ: midway between the last selected and the first refused.

    With nobody refused it is the last distance, so a later applicant must be at least as close
    as someone who was selected.
    """
    if n_selected == 0:
        return NOBODY
    return float(sorted_distances[n_selected - 1 : n_selected + 1].mean())


def ranks_of(order: Ints) -> Ints:
    """Turn the rows in order, best first, into each row's rank."""
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(1, len(order) + 1)
    return rank


def _tiers(first: Floats | Ints, second: Floats | Ints) -> tuple[Ints, Ints]:
    """Sort by two keys; return the order, and numbers from 0 that are equal for equal keys."""
    order = np.lexsort((second, first))
    is_step = (np.diff(first[order]) != 0) | (np.diff(second[order]) != 0)
    tier = np.zeros(len(order), dtype=np.int64)
    tier[order[1:]] = np.cumsum(is_step)
    return order, tier
