"""Step 2: ω, how much each feature mattered in past decisions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from northstar.arrays import Flags, Floats
from northstar.errors import DataError, RunWarning
from northstar.ranking.curves import rise_draws
from northstar.ranking.forests import MIN_LEAF, N_FORESTS, permutation_draws
from northstar.ranking.logistic import coefficient_draws
from northstar.ranking.penalty import Attribute
from northstar.ranking.scaling import Scale
from northstar.ranking.segments import Segments
from northstar.warning_kinds.history import EQUAL_WEIGHTS

Method = Literal["permutation", "logistic", "curves", "equal", "given"]
Scoring = Literal["brier", "accuracy"]


@dataclass(frozen=True)
class Weights:
    """ω, and the repeated estimates that show how sure it is."""

    omega: Floats
    draws: Floats  # (n_draws, features), on ω's scale; an entry may be negative
    source: str  # the method, or "equal_fallback"
    scales: tuple[Scale, ...] = ()  # with fitted curves, those of each draw. They are not stored.

    @property
    def std(self) -> Floats:
        std: Floats = self.draws.std(axis=0)
        return std


def fit_weights(
    scale: Scale,
    values: Floats,
    labels: Flags,
    attributes: Sequence[Attribute],
    *,
    method: Method,
    scoring: Scoring,
    given: Sequence[float] | None,
    seed: int,
    is_rough: bool,
) -> tuple[Weights, list[RunWarning]]:
    """Find ω on a scale that stays as it is. A constant feature gets 0."""
    is_usable = ~scale.is_constant
    if method in ("equal", "given"):
        stated = np.array(given, dtype=np.float64) if method == "given" else np.ones(len(is_usable))
        return _stated(stated * is_usable, method), []
    if why := _why_too_little(labels):
        return _fallback(is_usable, why)

    z = scale.capped(values)
    usable = z if is_usable.all() else z[:, is_usable]
    if method == "logistic":
        estimate, draws, skill = coefficient_draws(usable, labels, attributes, seed=seed)
    else:
        n_forests = 1 if is_rough else N_FORESTS
        draws, skill = permutation_draws(
            usable, labels, scoring=scoring, seed=seed, n_forests=n_forests
        )
        estimate = draws.mean(axis=0)
    estimate = np.maximum(estimate, 0)
    if why := _why_useless(estimate, skill, method):
        return _fallback(is_usable, why)

    omega, all_draws = np.zeros(z.shape[1]), np.zeros((len(draws), z.shape[1]))
    omega[is_usable], all_draws[:, is_usable] = estimate / estimate.sum(), draws / estimate.sum()
    return Weights(omega, all_draws, method), []


def fit_curves(
    segments: Segments, values: Floats, labels: Flags, attributes: Sequence[Attribute], *, seed: int
) -> tuple[Scale, Weights, list[RunWarning]]:
    """Find each feature's curve, and ω as its whole rise."""
    if not (why := _why_too_little(labels)):
        with threadpool_limits(1):  # so that the number of cores changes no bit
            estimate, draws, skill = rise_draws(segments, values, labels, attributes, seed=seed)
        why = _why_useless(estimate, skill, "curves")
    if why:
        return segments.scale, *_fallback(~segments.scale.is_constant, why)
    rises, drawn = segments.floored(estimate), list(map(segments.floored, draws))
    omegas = np.array(list(map(segments.totals, drawn)))
    weights = Weights(segments.totals(rises), omegas, "curves", tuple(map(segments.shaped, drawn)))
    return segments.shaped(rises), weights, []


def _why_too_little(labels: Flags) -> str | None:
    if labels.all() or not labels.any():
        return "every past decision is the same"
    return f"it has fewer than {3 * MIN_LEAF} decided rows" if len(labels) < 3 * MIN_LEAF else None


def _why_useless(estimate: Floats, skill: float, method: Method) -> str | None:
    if skill <= 0:
        return "the features predict past decisions no better than chance"
    return None if estimate.any() else f"no feature has any importance by the {method} method"


def _stated(weights: Floats, source: str) -> Weights:
    if not weights.any():
        raise DataError("Every feature with a given weight is constant in the history.")
    omega = weights / weights.sum()
    return Weights(omega, omega[np.newaxis], source)


def _fallback(is_usable: Flags, why: str) -> tuple[Weights, list[RunWarning]]:
    warning = EQUAL_WEIGHTS(why=why)
    return _stated(is_usable.astype(np.float64), "equal_fallback"), [warning]
