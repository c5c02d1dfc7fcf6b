"""Step 2: ω, how much each feature mattered in past decisions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from northstar.arrays import Flags, Floats
from northstar.errors import DataError, Notice
from northstar.ranking.forests import MIN_LEAF, permutation_draws
from northstar.ranking.logistic import coefficient_draws
from northstar.ranking.penalty import Attribute

Method = Literal["permutation", "logistic", "equal", "given"]
Scoring = Literal["brier", "accuracy"]


@dataclass(frozen=True)
class Weights:
    """ω, and the repeated estimates that show how sure it is."""

    omega: Floats
    draws: Floats  # (n_draws, features), on ω's scale; an entry may be negative
    source: str  # the method, or "equal_fallback"

    @property
    def std(self) -> Floats:
        std: Floats = self.draws.std(axis=0)
        return std


def fit_weights(
    z: Floats,
    labels: Flags,
    attributes: Sequence[Attribute],
    *,
    is_usable: Flags,
    method: Method,
    scoring: Scoring,
    given: Sequence[float] | None,
    seed: int,
) -> tuple[Weights, list[Notice]]:
    """Find ω from the scaled history `z`. Features that are not `is_usable` get 0."""
    if method in ("equal", "given"):
        stated = np.array(given, dtype=np.float64) if method == "given" else np.ones(z.shape[1])
        return _stated(stated * is_usable, method), []

    if labels.all() or not labels.any():
        return _fallback(is_usable, "every past decision is the same")
    if len(labels) < 3 * MIN_LEAF:
        return _fallback(is_usable, f"it has fewer than {3 * MIN_LEAF} decided rows")

    usable = z if is_usable.all() else z[:, is_usable]
    if method == "logistic":
        estimate, draws, skill = coefficient_draws(usable, labels, attributes, seed=seed)
    else:
        draws, skill = permutation_draws(usable, labels, scoring=scoring, seed=seed)
        estimate = draws.mean(axis=0)
    estimate = np.maximum(estimate, 0)
    if skill <= 0:
        return _fallback(is_usable, "the features predict past decisions no better than chance")
    if not estimate.any():
        return _fallback(is_usable, f"no feature has any importance by the {method} method")

    omega, all_draws = np.zeros(z.shape[1]), np.zeros((len(draws), z.shape[1]))
    omega[is_usable], all_draws[:, is_usable] = estimate / estimate.sum(), draws / estimate.sum()
    return Weights(omega, all_draws, method), []


def _stated(weights: Floats, source: str) -> Weights:
    if not weights.any():
        raise DataError("Every feature with a given weight is constant in the history.")
    omega = weights / weights.sum()
    return Weights(omega, omega[np.newaxis], source)


def _fallback(is_usable: Flags, why: str) -> tuple[Weights, list[Notice]]:
    notice = Notice("equal_weights", f"The weights are equal, as the history tells nothing: {why}.")
    return _stated(is_usable.astype(np.float64), "equal_fallback"), [notice]
