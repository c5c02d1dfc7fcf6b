"""Steps 1 to 4 together: what is learnt from the history. The flow and the estimator share it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from northstar.arrays import Flags, Floats, Ints
from northstar.errors import DataError, RunWarning
from northstar.ranking.distance import Metric, contributions, length
from northstar.ranking.exact import exact_distance
from northstar.ranking.penalty import Attribute, associations
from northstar.ranking.sampling import history_order
from northstar.ranking.scaling import FeatureRule, Scale, fit_scale, stated_scale
from northstar.ranking.segments import Segments
from northstar.ranking.weights import Method, Scoring, Weights, fit_curves, fit_weights
from northstar.warning_kinds.history import CONSTANT_ATTRIBUTE

Penalty = Literal["absolute", "squared", "none"]


@dataclass(frozen=True)
class Model:
    """A fitted distance. Each array has one entry per feature."""

    features: tuple[str, ...]
    scale: Scale
    weights: Weights
    rho: Floats
    rho_attribute: tuple[str | None, ...]
    penalty: Penalty
    metric: Metric
    notices: tuple[RunWarning, ...] = ()  # its warnings, under the name that pickles have
    stated: tuple[float, ...] = ()  # with no history, the weights as the policy writes them

    @property
    def psi(self) -> Floats:
        return self.penalised(self.weights.omega)

    def penalised(self, omega: Floats) -> Floats:
        """Return ψ for the weights `omega`."""
        return omega if self.penalty == "none" else omega * (1 - self.rho)

    def gaps(self, values: Floats) -> Floats:
        """Return 1 − z for raw `values` of shape (n, features)."""
        z = self.scale.capped(values)
        return np.subtract(1, z, out=z)

    def distance(self, values: Floats) -> Floats:
        """Return each row's distance to the ideal applicant."""
        if self.stated and self.metric == "taxicab":
            return exact_distance(self.scale, self.stated, values)
        return length(self.gaps(values), self.psi, self.metric)

    def contributions(self, values: Floats) -> Floats:
        """Split each row's distance among its features."""
        return contributions(self.gaps(values), self.psi, self.metric)

    def distance_between(self, first: Floats, second: Floats) -> Floats:
        """Return the distance from each row of `first` to the same row of `second`."""
        return length(abs(self.gaps(first) - self.gaps(second)), self.psi, self.metric)


@dataclass(frozen=True)
class History:
    """Past applicants, with the decision on each."""

    values: Floats = field(repr=False)  # (n, features); NaN where missing
    labels: Flags = field(repr=False)
    attributes: Sequence[Attribute] = field(repr=False)

    def take(self, rows: Ints | Flags) -> "History":
        attributes = [each.take(rows) for each in self.attributes]
        return History(np.asfortranarray(self.values[rows]), self.labels[rows], attributes)


@dataclass(frozen=True)
class Recipe:
    """All that a policy or an estimator says about how a model is fitted."""

    rules: Sequence[FeatureRule]
    method: Method
    scoring: Scoring
    given: Sequence[float] | None
    penalty: Penalty
    metric: Metric
    seed: int

    def fit(self, history: History, *, is_rough: bool = False) -> Model:
        return fit_model(**vars(history), **vars(self), is_rough=is_rough)

    def state(self, n_levels: Sequence[int]) -> Model:
        """Return the model that a policy with no history spells out. `n_levels` is by feature."""
        stated = tuple(self.given or ())
        omega = np.array(stated) / sum(stated)
        return Model(
            features=tuple(rule.name for rule in self.rules),
            scale=stated_scale(self.rules, n_levels),
            weights=Weights(omega, omega[np.newaxis], self.method),
            rho=np.zeros(len(omega)),
            rho_attribute=(None,) * len(omega),
            penalty="none",
            metric=self.metric,
            stated=stated,
        )


def fit_model(
    values: Floats,
    labels: Flags,
    attributes: Sequence[Attribute],
    rules: Sequence[FeatureRule],
    *,
    method: Method = "permutation",
    scoring: Scoring = "brier",
    given: Sequence[float] | None = None,
    penalty: Penalty = "absolute",
    metric: Metric = "taxicab",
    seed: int = 0,
    is_rough: bool = False,
) -> Model:
    """Fit the scale, ω and ρ̃ on the history. The order of its rows changes no bit.

    If `is_rough`, one forest does for five, as a search fits many times.
    """
    order = history_order(values, labels, attributes)
    values, labels = np.asfortranarray(values[order]), labels[order]
    attributes = [each.take(order) for each in attributes]

    scale, warnings = fit_scale(values, labels, rules, will_bend=method == "curves")
    if scale.is_constant.all():
        raise DataError(
            f"Every feature is constant in the history (n_samples = {len(labels)}), so nothing "
            "tells applicants apart. Add history, or give the features a scale."
        )
    if method == "curves":
        segments = Segments.of(scale, values, np.array([bool(rule.curve) for rule in rules]))
        scale, weights, doubts = fit_curves(segments, values, labels, attributes, seed=seed)
    else:
        weights, doubts = fit_weights(
            scale,
            values,
            labels,
            attributes,
            method=method,
            scoring=scoring,
            given=given,
            seed=seed,
            is_rough=is_rough,
        )
    # Measured on the filled-in values, as those are scored: who leaves a blank can be a proxy.
    rho, rho_attribute = associations(scale.impute(values), attributes)
    model = Model(
        features=tuple(rule.name for rule in rules),
        scale=scale,
        weights=weights,
        rho=rho**2 if penalty == "squared" else rho,
        rho_attribute=tuple(rho_attribute),
        penalty=penalty,
        metric=metric,
        notices=(*warnings, *doubts, *_unmeasured(attributes)),
    )
    if not model.psi.any():
        proxies = ", ".join(
            f'"{feature}" for "{attribute}"'
            for feature, attribute, omega in zip(
                model.features, rho_attribute, weights.omega, strict=True
            )
            if omega
        )
        raise DataError(
            "Every ψ is 0, so nothing is left to rank by: each feature with any weight is a "
            f"perfect proxy for a protected attribute ({proxies}). Add a feature that is not."
        )
    return model


def _unmeasured(attributes: Sequence[Attribute]) -> list[RunWarning]:
    return [
        CONSTANT_ATTRIBUTE(name=each.name)
        for each in attributes
        if len(np.unique(each.values[~np.isnan(each.values)])) < 2
    ]
