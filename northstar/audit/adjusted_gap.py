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
MIN_DECISIONS = 15  # of each kind
_MIN_OVERLAP = 0.15  # the share of membership's variance that features and cohorts must leave
_ROWS_PER_CONTROL = 8
LITTLE_OVERLAP = "the groups overlap too little to be compared"


class Gap(NamedTuple):
    gap: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p_value: float = np.nan
    note: str | None = None


def too_few(n_people: int) -> str | None:
    return "there are too few people in the group" if n_people < MIN_PEOPLE else None


def adjusted_gap(features: Floats, is_selected: Flags, is_member: Flags, cohorts: Ints) -> Gap:
    """Return the members' selection rate less the others'. Rows come in random order."""
    n = len(is_selected)
    if min(is_selected.sum(), (~is_selected).sum()) < MIN_DECISIONS:
        return Gap(note="too few people were selected, or too few refused")
    cohorts = np.unique(cohorts, return_inverse=True)[1]
    ranks = standardised(features)
    curves = curve_columns(features, ranks)
    folds = np.empty(n, dtype=np.int64)
    folds[np.lexsort((is_selected, is_member))] = np.arange(n) % (5 if n < 500 else 3)
    _, selection = cross_fitted(curves, ranks, is_selected, folds)
    _, membership = cross_fitted(curves, ranks, is_member, folds)
    controls = [membership, selection, *ranks.T[:10]]
    (u, v), leverage = _within_cohorts(
        [is_selected - selection, is_member - membership], controls, cohorts
    )
    information = v @ v
    if information < max(_MIN_OVERLAP * (n - leverage.sum()) * is_member.var(), 10):
        return Gap(note=LITTLE_OVERLAP)
    gap = u @ v / information
    error = np.sqrt((((u - gap * v) * v) ** 2 / np.maximum(1 - leverage, 0.1)).sum()) / information
    explained = np.abs(selection - selection.mean()) @ np.abs(membership - membership.mean())
    allowance = 2 * explained / np.sqrt(n) / information + 0.5 / information
    reach = Z_95 * error + allowance
    p_value = 2 * scipy.special.ndtr(-max(abs(gap) - allowance, 0) / max(error, 1e-12))
    return Gap(gap, gap - reach, gap + reach, p_value)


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
