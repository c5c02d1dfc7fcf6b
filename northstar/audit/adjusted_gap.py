"""One group's gap against another, by cross-fitted residual-on-residual regression.

The method is that of Chernozhukov et al. (2018), "Double/debiased machine learning".
"""

from typing import NamedTuple

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.cross_fitting import cross_fitted, curve_columns, standardised
from northstar.audit.groups import Z_95

MIN_PEOPLE = 30
_MIN_PEOPLE_PER_FEATURE = 30
MIN_DECISIONS = 15  # of each kind
_MIN_OVERLAP = 0.3  # the share of membership's variance that features and cohorts must leave
_MIN_INFORMATION = 10  # about as much as ten people give against a large group just like them
_SMALL_COHORT_DOUBT = 0.03
_FOLDS = 3
_ROWS_PER_CONTROL = 8
_MAX_FEATURES_AS_CONTROLS = 10


class Gap(NamedTuple):
    gap: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p_value: float = np.nan
    note: str | None = None


def too_few(n_people: int) -> str | None:
    return "there are too few people in the group" if n_people < MIN_PEOPLE else None


def adjusted_gap(features: Floats, is_selected: Flags, is_member: Flags, cohorts: Ints) -> Gap:
    """Return the members' selection rate less the others'. Rows must come in random order."""
    n = len(is_selected)
    if min(is_selected.sum(), (~is_selected).sum()) < MIN_DECISIONS:
        return Gap(note="too few of those compared were selected, or too few refused")
    if n < _MIN_PEOPLE_PER_FEATURE * features.shape[1]:
        return Gap(note="there are too few people for so many features")
    cohorts = np.unique(cohorts, return_inverse=True)[1]
    ranks = standardised(features)
    curves = curve_columns(features, ranks, cohorts)
    # Dealt in the rows' own order, the folds would put a pattern into who neighbours whom.
    dealt = np.lexsort((np.random.default_rng(1).random(n), is_selected, is_member))
    folds = np.argsort(dealt) % _FOLDS
    selection = cross_fitted(curves, ranks, is_selected, folds)
    membership = cross_fitted(curves, ranks, is_member, folds)
    (u, v), leverage = _within_cohorts(
        [is_selected - selection, is_member - membership],
        [membership, selection, *ranks.T[:_MAX_FEATURES_AS_CONTROLS]],
        cohorts,
    )

    orders = _neighbourly_orders(ranks, [selection, membership])
    information, freedom = float(v @ v), np.maximum(1 - leverage, 1e-9)
    # Neighbours who are nearly always of one group give away a proxy that the models missed.
    n_mixed = min(np.count_nonzero(np.diff(is_member[order])) for order in orders)
    overlap = min(information / freedom.sum(), n_mixed / 2 / n) / is_member.var()
    if overlap < _MIN_OVERLAP:
        return Gap(note="the groups overlap too little to be compared")
    if information < _MIN_INFORMATION:
        return Gap(note="too few people have someone like them in the other group")

    gap = float(u @ v) / information
    # The usual variance is too small where a small group happens to hold no surprising decision,
    # so the variance that chance alone would give is its floor.
    usual = ((u - gap * v) ** 2 / freedom) @ v**2
    spread = membership * (1 - membership) * freedom
    by_chance = information * (u**2 / freedom) @ spread / spread.sum()
    error = float(np.sqrt(max(usual, by_chance))) / information

    # The estimate is off by the product of the two models' errors. Against a rule with no noise
    # that can outweigh the sampling error, so the interval is widened by a share of what the
    # models took out, by what they can be seen to have missed, and by half a decision.
    taken_out = np.abs(selection - selection.mean()) @ np.abs(membership - membership.mean())
    missed = max(_shared_error(u[order], v[order]) for order in orders)
    share = _share_in_doubt(is_selected, selection, ranks.shape[1])
    if cohorts.any():
        # A small cohort's own cutoff cannot be learned, however many such cohorts there are.
        share += np.minimum(1 / np.bincount(cohorts), _SMALL_COHORT_DOUBT)[cohorts].mean()
    allowance = float(share * taken_out + missed + 0.5) / information
    reach = Z_95 * error + allowance
    p_value = 2 * scipy.special.ndtr(-max(abs(gap) - allowance, 0) / max(error, 1e-12))
    low, gap, high = np.clip([gap - reach, gap, gap + reach], -1, 1)
    return Gap(gap, low, high, p_value)


def _share_in_doubt(is_selected: Flags, selection: Floats, n_features: int) -> float:
    """Return the share of the models' adjustment that may be wrong.

    Where the model of selection explains as much as it would of a rule with no noise, all that it
    leaves may be its own error. The more it leaves beyond that, the more is plain noise. The
    constants are not a theorem's: benchmarks/like_for_like.py measures how they hold.
    """
    n = len(selection)
    unexplained = np.mean((is_selected - selection) ** 2) / is_selected.var()
    if_noiseless = 2 * np.sqrt(n_features / n)
    return float(max(1 / np.sqrt(n), min(unexplained, if_noiseless**2 / unexplained)))


def _neighbourly_orders(ranks: Floats, chances: list[Floats]) -> list[Ints]:
    """Return orders of the rows in which neighbours are alike: in one column, or in all."""
    orders: list[Ints] = [np.argsort(each, kind="stable") for each in (*ranks.T, *chances)]
    if ranks.size:
        orders.append(scipy.spatial.KDTree(ranks, leafsize=2).indices)
    return orders


def _shared_error(u: Floats, v: Floats) -> float:
    """Return how much of `u @ v` is the models' error, where that is plainly more than none.

    One person's group cannot sway a neighbour's decision, so the two residuals go together only
    where both models miss the same thing. Neighbours are alike but not equal, and show only part
    of it, so what they show is doubled.
    """
    products = (u[1:] * v[:-1] + u[:-1] * v[1:]) / 2
    total, noise = abs(products.sum()), np.sqrt(products @ products)
    return float(2 * total) if total > 3 * noise else 0.0


def _within_cohorts(
    residuals: list[Floats], controls: list[Floats], cohorts: Ints
) -> tuple[list[Floats], Floats]:
    """Regress out each cohort's mean, and as many `controls` as its size can bear.

    Returns what is left, and each row's leverage.
    """
    sizes = np.bincount(cohorts)
    units = [1 / np.sqrt(sizes[cohorts])]

    def rest(column: Floats) -> Floats:
        for unit in units:
            column = column - unit * np.bincount(cohorts, unit * column)[cohorts]
        return column

    for place, control in enumerate(controls, start=1):
        column = rest(control)
        length = np.sqrt(np.bincount(cohorts, column**2))
        is_used = (sizes >= place * _ROWS_PER_CONTROL) & (length > 1e-6)
        units.append(column / np.where(is_used, length, np.inf)[cohorts])
    return [rest(each) for each in residuals], np.square(units).sum(axis=0)
