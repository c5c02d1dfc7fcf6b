"""The method as a scikit-learn estimator."""

import warnings
from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from northstar.alignment import warn_if_reordered
from northstar.allocation.capacity import Capacity, Ties, seats_for
from northstar.allocation.order import Allocation
from northstar.arrays import Flags, Floats, Ints
from northstar.curve_points import named_points
from northstar.errors import DataError, NorthstarWarning
from northstar.ranking import inputs
from northstar.ranking.distance import Metric
from northstar.ranking.model import History, Penalty, Recipe
from northstar.ranking.selection import draw_lots, order_of
from northstar.ranking.weights import Scoring


class NorthStarRanker(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Rank applicants by their weighted distance to an ideal applicant.

    A more qualified applicant always ranks higher. A setting for each feature may be one
    value for all, a sequence, or a mapping from the column's name or position.

    Parameters
    ----------
    directions : "up", "down" or "infer", for each feature, default="infer"
        Whether higher or lower is better. "infer" follows the past decisions.
    alpha : float in (0, 1] or "historical", default="historical"
        The share to select.
    levels : mapping, optional
        For a categorical feature, its values from worst to best.
    scales : mapping, optional
        `(low, high)` to use in place of a feature's range in the history.
    curves : mapping, optional
        Points `(value, z)` of a feature's curve, with z rising strictly from 0 to 1.
    missing : "worst" or "median", for each feature, optional
        What stands in for NaN. Without it, NaN is an error.
    weights : "permutation", "curves", "logistic", "equal", or a number for each feature
        How ω is found, or ω itself up to a factor. "curves" also fits each feature a curve.
    scoring : "brier" or "accuracy", default="brier"
        What permutation importance measures. The paper uses accuracy.
    penalty : "absolute", "squared" or "none", default="absolute"
        ψ is ω(1 − ρ̃), ω(1 − ρ̃²) or ω.
    metric : "taxicab" or "euclidean", default="taxicab"
    ties : "lottery", "include" or "exclude", default="lottery"
        What `select` does when applicants whom nothing tells apart straddle the cutoff.
    pos_label : optional
        The favourable decision. By default it is the greater label, with a warning unless
        the labels are booleans, 0 and 1, or -1 and 1.
    random_state : int, RandomState or None, default=0
        Seeds the forests and the lottery.

    Attributes
    ----------
    omega_, omega_std_, rho_, psi_ : ndarray of shape (n_features,)
    rho_attribute_ : tuple
        For each feature, the protected attribute that gave its ρ̃.
    directions_ : tuple of "up" and "down"
    curves_ : dict
        For each feature, its curve's points `(value, z)` from worst to best; a line has two.
    weights_source_ : str
        The weight method, or "equal_fallback" if the history told nothing.
    alpha_, delta_ : float
        The share selected, and the distance that cuts the history at that share.
    labels_ : ndarray of shape (n,)
        New labels for the history: what the method would have decided.

    Examples
    --------
    >>> import pandas as pd
    >>> past = pd.DataFrame({"score": [60, 90, 70, 80], "debt": [4, 1, 2, 8]})
    >>> ranker = NorthStarRanker({"score": "up", "debt": "down"}, alpha=0.5, weights="equal")
    >>> ranker = ranker.fit(past, [0, 1, 1, 0], sensitive_features=["f", "f", "m", "m"])
    >>> ranker.rank(pd.DataFrame({"score": [95, 99, 65], "debt": [1, 1, 3]}))
    array([2, 1, 3])
    """

    # A ranker that Northstar 0.1 pickled has none of its own.
    curves: Mapping[Any, Sequence[Sequence[Any]]] | None = None

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"sensitive_features": True}
    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "directions": [StrOptions({"up", "down", "infer"}), Mapping, "array-like"],
        "alpha": [Interval(Real, 0, 1, closed="right"), Fraction, StrOptions({"historical"})],
        "levels": [Mapping, None],
        "scales": [Mapping, None],
        "curves": [Mapping, None],
        "missing": [StrOptions({"worst", "median"}), Mapping, "array-like", None],
        "weights": [
            StrOptions({"permutation", "logistic", "curves", "equal"}),
            Mapping,
            "array-like",
        ],
        "scoring": [StrOptions({"brier", "accuracy"})],
        "penalty": [StrOptions({"absolute", "squared", "none"})],
        "metric": [StrOptions({"taxicab", "euclidean"})],
        "ties": [StrOptions({"lottery", "include", "exclude"})],
        "pos_label": [Real, str, "boolean", None],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        directions: str | Mapping[Any, str] | Sequence[str] = "infer",
        *,
        alpha: float | str = "historical",
        levels: Mapping[Any, Sequence[Any]] | None = None,
        scales: Mapping[Any, tuple[float, float]] | None = None,
        curves: Mapping[Any, Sequence[Sequence[Any]]] | None = None,
        missing: str | Mapping[Any, str] | Sequence[str | None] | None = None,
        weights: str | Mapping[Any, float] | Sequence[float] = "permutation",
        scoring: Scoring = "brier",
        penalty: Penalty = "absolute",
        metric: Metric = "taxicab",
        ties: Ties = "lottery",
        pos_label: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.directions = directions
        self.alpha = alpha
        self.levels = levels
        self.scales = scales
        self.curves = curves
        self.missing = missing
        self.weights = weights
        self.scoring = scoring
        self.penalty = penalty
        self.metric = metric
        self.ties = ties
        self.pos_label = pos_label
        self.random_state = random_state

    def fit(self, X: Any, y: Any, *, sensitive_features: Any = None) -> Self:
        """Learn the scale, ω, ρ̃ and δ from past applicants `X` and the decisions `y` on them.

        `sensitive_features`, of shape (n,) or (n, n_attributes), are used for ρ̃ and never
        scored. Give unordered number codes the dtype "category".
        """
        history, recipe = self._prepare(X, y, sensitive_features)
        self.model_ = model = recipe.fit(history)
        values, labels, attributes = history.values, history.labels, history.attributes
        doubts = [notice.message for notice in model.notices]
        if not attributes and self.penalty != "none":
            doubts.append('No sensitive_features, so no penalty. If so meant, set penalty="none".')
        for doubt in doubts:
            warnings.warn(doubt, NorthstarWarning, stacklevel=2)

        self.omega_, self.omega_std_ = model.weights.omega, model.weights.std
        self.rho_, self.rho_attribute_, self.psi_ = model.rho, model.rho_attribute, model.psi
        self.directions_ = tuple("up" if sign > 0 else "down" for sign in model.scale.sign)
        self.weights_source_ = model.weights.source
        past = self._select(X, values, None, "all", seats_for(self._alpha, len(labels)))
        self.delta_, self.labels_ = past.delta, self._decode(past.is_selected)
        return self

    @property
    def curves_(self) -> dict[str, list[tuple[Any, float]]]:
        scale, names = self.model_.scale, self.model_.features
        orders = inputs.per_feature(self.levels, names, "levels")
        return {
            name: named_points(curve.points(sign), order)
            for name, curve, sign, order in zip(
                names, scale.curves, scale.sign, orders, strict=True
            )
        }

    def distance(self, X: Any) -> Floats:
        """Return each applicant's distance to the ideal; lower is better."""
        values = self._values(X)
        return self.model_.distance(values)

    def rank(self, X: Any, *, ids: Any = None, cohort: str = "all") -> Ints:
        """Return ranks from 1, the best. Ties go by a lottery on the seed, `cohort` and `ids`.

        `ids` defaults to a DataFrame's index.
        """
        return self._select(X, self._values(X), ids, cohort, 0).rank

    def select(
        self, X: Any, *, seats: int | None = None, ids: Any = None, cohort: str = "all"
    ) -> Flags:
        """Return True for the best ⌈αN⌉ applicants, or the best `seats`."""
        values = self._values(X)
        if seats is None:
            seats = seats_for(self._alpha, len(values))
        elif not isinstance(seats, int | np.integer) or seats < 0:
            raise DataError("seats must be a whole number, 0 or more.")
        return self._select(X, values, ids, cohort, seats).is_selected

    def predict(self, X: Any) -> Any:
        """Judge each applicant alone: the favourable label if the distance is at most δ."""
        return self._decode(self.distance(X) <= self.delta_)

    def decision_function(self, X: Any) -> Floats:
        """Return the margin to δ, above 0 where `predict` gives `classes_[1]`."""
        distance = self.distance(X)
        margin: Floats = np.nextafter(self.delta_, np.inf) - distance
        return margin if self._positive else distance - self.delta_

    def similarity(self, X: Any, other: Any) -> Floats:
        """Return the paper's d(i, j) for each row of `X` and that of `other`; 0 is alike.

        Either side may be a single row. Two applicants' distances to the ideal differ by at
        most this much.
        """
        first, second = self._values(X), self._values(other)
        if len(first) != len(second) and 1 not in (len(first), len(second)):
            raise DataError(f"X has {len(first)} rows, but other has {len(second)}.")
        return self.model_.distance_between(first, second)

    def orient(self, X: Any) -> Floats:
        """Return the features with higher always better, as `unfairness` takes them."""
        values = self._values(X)
        return self.model_.scale.orient(values)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        tags.input_tags.allow_nan = self.missing is not None
        return tags

    def _prepare(self, X: Any, y: Any, sensitive_features: Any) -> tuple[History, Recipe]:
        """Check the arguments of `fit`, and return them in the method's terms."""
        self._validate_params()
        warn_if_reordered("X", X, y=y, sensitive_features=sensitive_features, stacklevel=4)
        values, y = validate_data(self, inputs.encode_levels(X, self.levels), y, **self._checks())
        names = list(getattr(self, "feature_names_in_", (f"x{i}" for i in range(values.shape[1]))))
        self._rules = inputs.feature_rules(
            names,
            directions=self.directions,
            levels=self.levels,
            scales=self.scales,
            missing=self.missing,
            curves=self.curves,
        )
        self._refuse_blanks(values)
        labels = self._encode_labels(y)
        attributes = inputs.protected_attributes(sensitive_features, len(values))
        if both := [each.name for each in attributes if each.name in names]:
            raise DataError(f'"{both[0]}" is protected, so it cannot be a column of X.')
        is_seed = isinstance(self.random_state, Integral)
        rng = check_random_state(self.random_state)
        self._seed = int(self.random_state if is_seed else rng.randint(2**31))
        historical = Fraction(int(labels.sum()), len(labels))
        self._alpha = historical if isinstance(self.alpha, str) else self.alpha
        self.alpha_ = float(self._alpha)

        method: Any = self.weights if isinstance(self.weights, str) else "given"
        return History(values, labels, attributes), Recipe(
            self._rules,
            method=method,
            scoring=self.scoring,
            given=self._given_weights(names) if method == "given" else None,
            penalty=self.penalty,
            metric=self.metric,
            seed=self._seed % 2**31,
        )

    def _checks(self) -> dict[str, Any]:
        finite = True if self.missing is None else "allow-nan"
        return {"dtype": np.float64, "ensure_all_finite": finite}

    def _values(self, X: Any) -> Floats:
        check_is_fitted(self, "model_")
        encoded = inputs.encode_levels(X, self.levels)
        values: Floats = validate_data(self, encoded, reset=False, **self._checks())
        self._refuse_blanks(values)
        return values

    def _refuse_blanks(self, values: Floats) -> None:
        for rule, column in zip(self._rules, values.T, strict=True):
            if rule.missing == "quarantine" and np.isnan(column).any():
                raise DataError(f'"{rule.name}" holds NaN. Fill it in, or name it in `missing`.')

    def _select(self, X: Any, values: Floats, ids: Any, cohort: str, seats: int) -> Allocation:
        warn_if_reordered("X", X, ids=ids, stacklevel=4)
        names = inputs.lottery_ids(X, values[:, self.model_.psi > 0], ids)
        tickets = draw_lots(names, seed=self._seed, cohort=cohort)
        return Capacity(seats=seats, ties=self.ties).allocate(
            order_of(self.model_, values, tickets)
        )

    def _given_weights(self, names: list[str]) -> list[float]:
        given = inputs.per_feature(self.weights, names, "weights")
        if not all(isinstance(weight, Real) and 0 <= float(weight) < np.inf for weight in given):
            raise DataError("weights must give every feature a finite number, 0 or more.")
        return given

    def _encode_labels(self, y: Any) -> Flags:
        check_classification_targets(y)
        classes = np.unique(y)
        if len(classes) > 2:
            raise DataError("Only binary classification is supported; y has over two labels.")
        if len(classes) == 1:
            if classes[0] not in (0, 1):
                raise DataError("y has one class only. Give it as 0 or 1, so the other is known.")
            classes = np.array([0, 1], dtype=classes.dtype)
        if self.pos_label is not None and self.pos_label not in classes.tolist():
            raise DataError(f"pos_label={self.pos_label!r} is not a label in y.")
        self.classes_ = classes
        self._positive = 1 if self.pos_label is None else classes.tolist().index(self.pos_label)
        # In German Credit as it is published, 1 is good and 2 is bad.
        if self.pos_label is None and classes.tolist() not in ([0, 1], [-1, 1]):
            doubt = f'Taking "{classes[1]}" as the favourable decision. Set pos_label to be sure.'
            warnings.warn(doubt, NorthstarWarning, stacklevel=4)
        labels: Flags = y == classes[self._positive]
        return labels

    def _decode(self, is_positive: Flags) -> Any:
        return self.classes_[np.where(is_positive, self._positive, 1 - self._positive)]
