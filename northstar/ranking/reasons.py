"""Why an applicant was refused, and what would have been enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from northstar.allocation.order import DECIMALS
from northstar.arrays import Flags, Floats, Ints
from northstar.ranking.distance import weighted_sum
from northstar.ranking.model import Model

MAX_REASONS = 4
# "At or just above the cutoff" is the last tenth of the selected, but at least five of them.
_MARGIN_SHARE, _MARGIN_AT_LEAST = 0.1, 5
_NOISE = 1e-12
# Given a feature, some rows and their new values, it marks those that would still get in.
ChangeCheck = Callable[[int, Ints, Floats], Flags]


@dataclass(frozen=True)
class Reasons:
    """One entry for each reason: whose it is, its place among theirs from 1, and what it is."""

    row: Ints
    place: Ints
    feature: Ints
    excess: Floats  # how much more the feature adds to the distance than it does at the margin


@dataclass(frozen=True)
class LeastChanges:
    """One entry for each applicant."""

    feature: Ints  # -1 where no change in one feature is enough, or none is needed
    value: Floats


def marginal_rows(rank: Ints, is_selected: Flags) -> Ints:
    """Return the selected applicants nearest to the cutoff."""
    selected = np.flatnonzero(is_selected)
    size = max(_MARGIN_AT_LEAST, math.ceil(_MARGIN_SHARE * len(selected)))
    return selected[np.argsort(rank[selected])][-size:]


def principal_reasons(parts: Floats, at_margin: Floats) -> Reasons:
    """Return the features on which each row falls furthest behind the marginal applicants.

    Both arguments hold contributions to the distance, of shape (n, features). A feature that is
    not scored contributes nothing, so it is never a reason. With no one at the margin, the
    comparison is with the ideal.
    """
    excess = parts - (at_margin.mean(axis=0) if len(at_margin) else 0)
    largest = np.argsort(-excess, axis=1, kind="stable")[:, :MAX_REASONS]
    excess = np.take_along_axis(excess, largest, axis=1)
    row, place = np.nonzero(excess > _NOISE)
    return Reasons(row, place + 1, largest[row, place], excess[row, place])


def natural_steps(model: Model, values: Floats) -> Floats:
    """Return the unit that each feature comes in, such as 1, 0.5 or 0.01.

    That is the largest unit, up to 1, that divides all its values; failing that, a power of ten
    near a ten-thousandth of its scale, or a thousandth of its curve's shortest segment.
    """
    steps = []
    scale = model.scale
    for column, low, high, curve in zip(values.T, scale.low, scale.high, scale.curves, strict=True):
        known = np.r_[np.unique(column[~np.isnan(column)]), low, high]
        span = min(high - low, 10 * np.diff(curve.knots).min())
        step = 10.0 ** (math.floor(math.log10(span or 1)) - 4)
        for decimals in range(7):
            if abs(known).max() >= 2**53 / 10**decimals:
                break
            whole = np.round(known * 10**decimals)
            if np.array_equal(whole / 10**decimals, known):
                step = math.gcd(int(np.gcd.reduce(whole.astype(np.int64))), 10**decimals)
                step /= 10**decimals
                break
        steps.append(step)
    return np.array(steps)


def least_changes(
    model: Model,
    values: Floats,
    *,
    target: float | Floats,
    steps: Floats,
    valid: Floats,
    is_allowed: ChangeCheck | None = None,
) -> LeastChanges:
    """Return the change in one feature, smallest on its scale, that reaches a distance.

    The new value is a multiple of the feature's step, or the end of its range. `valid`, of shape
    (features, 2), holds the lowest and highest value that an applicant may have.
    """
    scale, psi = model.scale, model.psi
    power = 2 if model.metric == "euclidean" else 1
    # The largest distance that is still at most the target once it has been rounded.
    reach = (np.floor(np.round(target * 10**DECIMALS, 1)) + 0.499) / 10**DECIMALS
    terms = model.gaps(values) ** power
    surplus = weighted_sum(terms, psi) - np.copysign(reach**power, reach)
    oriented = scale.orient(values)

    least = np.full(len(values), np.inf)
    found = LeastChanges(np.full(len(values), -1), np.full(len(values), np.nan))
    for feature in np.flatnonzero(psi):
        sign, step, curve = scale.sign[feature], steps[feature], scale.curves[feature]
        ceiling = min(curve.knots[-1], (sign * valid[feature]).max())
        with np.errstate(over="ignore"):
            term = terms[:, feature] - surplus / psi[feature]
        needed = curve.value_at(np.clip(term, 0, 1) ** (1 / power))
        on_grid = np.round(np.ceil(needed / step) * step, 6 - math.floor(math.log10(step)))
        on_grid = np.minimum(on_grid, ceiling)
        change = curve.rise(oriented[:, feature], on_grid)
        is_least = (
            (surplus > 0) & (term >= 0) & (needed <= ceiling) & (change > 0) & (change < least)
        )
        if is_allowed and (rows := np.flatnonzero(is_least)).size:
            is_least[rows] = is_allowed(int(feature), rows, sign * on_grid[rows])
        least[is_least] = change[is_least]
        found.feature[is_least], found.value[is_least] = feature, sign * on_grid[is_least] + 0.0
    return found
