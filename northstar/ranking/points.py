"""A published formula's points, which are the distance in the units that applicants know."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from northstar.allocation.order import DECIMALS
from northstar.arrays import Floats
from northstar.policy import Policy
from northstar.ranking.model import Model
from northstar.ranking.scaling import Scale

_USUAL_DECIMALS, _MOST_DECIMALS = 6, 20


def has_points(policy: Policy) -> bool:
    """Say whether the ranking is the policy's own weighted sum, and nothing else."""
    is_penalised = policy.has_history and policy.protected and policy.distance.penalty != "none"
    is_sum = policy.weights.method == "given" and policy.distance.metric == "taxicab"
    return is_sum and not is_penalised


@dataclass(frozen=True)
class Formula:
    """Each feature earns its weight times its value on the `shared_scale`, or else times its z."""

    features: tuple[str, ...]
    weights: Floats
    scale: Scale
    shared_scale: tuple[float, float] | None

    @classmethod
    def of(cls, policy: Policy, model: Model) -> Self:
        """Return the formula of a policy that `has_points`."""
        scale, is_scored = model.scale, model.psi > 0
        weights = np.where(is_scored, policy.stated_weights, 0.0)
        ends = set(zip(scale.low[is_scored].tolist(), scale.high[is_scored].tolist(), strict=True))
        is_straight = all(
            scale.sign[at] > 0 and scale.curves[at].is_line and not feature.levels
            for at, feature in enumerate(policy.features.values())
            if is_scored[at]
        )
        if not is_straight or len(ends) > 1 or scale.is_constant[is_scored].any():
            return cls(model.features, weights, scale, None)
        is_per_cent = math.isclose(sum(policy.stated_weights), 100)
        return cls(model.features, weights / 100 if is_per_cent else weights, scale, ends.pop())

    @property
    def most(self) -> Floats:
        """What each feature can earn."""
        return self.weights * (self.shared_scale[1] if self.shared_scale else 1)

    @property
    def scored(self) -> list[int]:
        """The places of the features that earn anything."""
        return list(np.flatnonzero(self.weights).tolist())

    def parts(self, values: Floats) -> Floats:
        """Return what each feature earns, for raw `values` of shape (n, features)."""
        if self.shared_scale:
            return self.weights * np.clip(self.scale.impute(values), *self.shared_scale)
        return self.weights * self.scale.capped(values)

    def total(self, distance: float | Floats) -> Floats:
        """Return the points at a distance. As that decided, equal distances get equal points."""
        points: Floats = self.most.sum() - self._span * np.asarray(distance)
        return points

    def rounded(self, points: Floats) -> Floats:
        """Return points without the noise that the distance's own rounding leaves in them."""
        return np.round(points, self._sure_decimals) + 0.0

    def written(self, points: float | Floats) -> str:
        return _written(float(points), self._usual_decimals)

    def totals_written(self, distances: Sequence[float]) -> list[str]:
        """Write the points at some distances, with enough decimals to tell them apart."""
        totals = [float(self.total(each)) for each in distances]
        for decimals in range(self._usual_decimals, max(_MOST_DECIMALS, self._sure_decimals + 3)):
            texts = [_written(each, decimals) for each in totals]
            if len(set(texts)) == len(set(distances)):
                break
        return texts

    def __str__(self) -> str:
        if self.shared_scale:
            low, high = self.shared_scale
            return (
                f"points = {self._sum(self.features)}, with each value held between "
                f"{low:,.10g} and {high:,.10g}"
            )
        return (
            f"points = {self._sum(f'z({name})' for name in self.features)}, where z runs from 0 "
            "at a feature's worst value to 1 at its best"
        )

    def _sum(self, terms: Iterable[str]) -> str:
        pairs = zip(self.weights, terms, strict=True)
        return " + ".join(f"{weight:,.10g} × {term}" for weight, term in pairs if weight)

    @property
    def _span(self) -> float:
        low, high = self.shared_scale or (0, 1)
        return float(self.weights.sum() * (high - low))

    @property
    def _sure_decimals(self) -> int:
        return DECIMALS - 1 - math.floor(math.log10(self._span))

    @property
    def _usual_decimals(self) -> int:
        sure = self._sure_decimals
        return max(min(sure, max(_USUAL_DECIMALS, sure - _USUAL_DECIMALS)), 0)


def _written(points: float, decimals: int) -> str:
    text = f"{points:z,.{decimals}f}"
    return text.rstrip("0").removesuffix(".") if decimals else text
