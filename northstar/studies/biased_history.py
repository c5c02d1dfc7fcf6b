"""The demo's applicants, whose merit is known, and what two methods make of a biased history.

Women write better here and the committee favours men. So a classifier that never sees gender
still learns to count good writing against an applicant.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from northstar.arrays import Flags
from northstar.audit.baselines import fit_baselines, rank_by_score
from northstar.dominance.pairs import unfairness
from northstar.errors import NorthstarWarning
from northstar.ranking.estimator import NorthStarRanker
from northstar.studies.admissions import FEATURES, RANGES, merit_of

N_PAST, N_NEW, SHARE = 2000, 403, 0.3
# Men's lead in gre_q and women's in gre_aw are worth the same merit.
LEAD_Q, LEAD_AW = 5, 1.5
BONUS = 15  # what the committee adds to a man's gre_q
_STEPS, _NOISE = np.array([1, 1, 0.5]), 0.3


def make_applicants(n: int, rng: np.random.Generator, *, bonus: float = BONUS) -> pd.DataFrame:
    """Return `n` applicants, half of them women, with the committee's decision in `admitted`."""
    is_man = rng.permutation(np.resize([False, True], n))
    leads = np.outer(is_man - 0.5, [0, LEAD_Q, -LEAD_AW])
    scores = rng.normal([150, 152, 3.5], [8, 8, 0.7], (n, len(FEATURES))) + leads
    low, high = np.array(list(RANGES.values())).T
    scores = np.clip(np.round(scores / _STEPS) * _STEPS, low, high)
    rating = merit_of(scores + np.outer(is_man, [0, bonus, 0])) + rng.normal(0, _NOISE, n)
    return pd.DataFrame(scores, columns=FEATURES).assign(
        gender=np.where(is_man, "male", "female"), admitted=rating > np.quantile(rating, 1 - SHARE)
    )


def draw(seed: int, *, bonus: float = BONUS) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a history and a new cohort."""
    rng = np.random.default_rng(seed)
    return make_applicants(N_PAST, rng, bonus=bonus), make_applicants(N_NEW, rng, bonus=bonus)


def blind_selection(past: pd.DataFrame, new: pd.DataFrame, seats: int) -> Flags:
    """Return whom the audit's blind classifier selects."""
    X, y = past[list(FEATURES)], past["admitted"].to_numpy()
    # Only the scale is wanted, which the audit's classifiers share with Northstar.
    with warnings.catch_warnings(category=NorthstarWarning, action="ignore"):
        scale = NorthStarRanker("up", weights="equal").fit(X, y).model_.scale
    _, blind = fit_baselines(scale.capped(X.to_numpy(float)), y, [])
    values = new[list(FEATURES)].to_numpy(float)
    score = blind.score(scale.capped(values), [])
    return rank_by_score(score, values, np.arange(len(new))) <= seats


def best_by_merit(new: pd.DataFrame, seats: int) -> Flags:
    merit = merit_of(new[list(FEATURES)].to_numpy(float)).round(9)
    is_best: Flags = np.argsort(-merit, kind="stable").argsort() < seats
    return is_best


@dataclass(frozen=True)
class Tally:
    """How one selection from a cohort fares."""

    n_passed_over: int
    n_best: int  # of those selected, the ones whom merit selects too
    n_women: int
    n_as_committee: int  # of those selected, the ones whom the committee would admit


def tally(new: pd.DataFrame, is_selected: Flags) -> Tally:
    chosen = new[is_selected]
    return Tally(
        unfairness(new[list(FEATURES)].to_numpy(float), is_selected).n_unfair,
        int(best_by_merit(new, len(chosen))[is_selected].sum()),
        int((chosen["gender"] == "female").sum()),
        int(chosen["admitted"].sum()),
    )


def clearest_pair(new: pd.DataFrame, is_selected: Flags) -> tuple[int, int] | None:
    """Return the rows of someone refused and of someone less qualified who was selected.

    Of all such pairs, theirs is the widest gap in merit.
    """
    values = new[list(FEATURES)].to_numpy(float)
    merit = merit_of(values)
    is_pair = (values[:, None] >= values).all(axis=2) & ~is_selected[:, None] & is_selected
    gaps = np.where(is_pair, merit[:, None] - merit, 0)
    refused, selected = np.unravel_index(gaps.argmax(), gaps.shape)
    return (int(refused), int(selected)) if gaps.max() > 0 else None
