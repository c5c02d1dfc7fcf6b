"""Values that pass validation and are scored, but are probably not what they seem."""

from collections.abc import Iterator, Sequence

import numpy as np

from northstar.arrays import Flags, Floats
from northstar.errors import RunWarning
from northstar.files.ranges import read_range
from northstar.policy import Feature, Policy
from northstar.ranking.model import Model
from northstar.records.codes import FAR_OUTSIDE, likely_codes
from northstar.spelling import spell
from northstar.warning_kinds import values as value_warnings

_SAMPLE = 200


def usual_values(policy: Policy, values: Floats) -> list[Floats]:
    """Return, for each feature, a few values that span those of the rows, less any code."""
    usual = []
    for feature, column in zip(policy.features.values(), values.T, strict=True):
        distinct = np.unique(column[~np.isnan(column)])
        distinct = distinct[~np.isin(distinct, _codes(feature, distinct))]
        places = np.linspace(0, len(distinct) - 1, min(len(distinct), _SAMPLE)).round()
        usual.append(distinct[places.astype(np.intp)])
    return usual


def odd_history(policy: Policy, values: Floats) -> Iterator[RunWarning]:
    """Point out codes in the history, and levels that are out of their own order."""
    for (name, feature), column in zip(policy.features.items(), values.T, strict=True):
        if n := int(np.isin(column, _codes(feature, column)).sum()):
            yield value_warnings.CODE_IN_HISTORY(n=n, name=name)
        ranges = [each for level in feature.levels or () if (each := read_range(str(level)))]
        if any(each.is_range for each in ranges) and len({each.unit for each in ranges} - {""}) < 2:
            places = [each.place for each in ranges]
            if places not in (sorted(places), sorted(places, reverse=True)):
                yield value_warnings.LEVELS_OUT_OF_ORDER(name=name)


def odd_values(
    policy: Policy, model: Model, values: Floats, is_selected: Flags, usual: Sequence[Floats]
) -> Iterator[RunWarning]:
    """Point out codes, slips and gaps among applicants' scored values, beside the `usual` ones."""

    def who(rows: Flags) -> dict[str, int]:
        return {"n": int(rows.sum()), "n_selected": int(is_selected[rows].sum())}

    for index in np.flatnonzero(model.psi).tolist():
        name, column, known = model.features[index], values[:, index], usual[index]
        feature, is_blank = policy.features[name], np.isnan(column)
        if 2 * is_blank.sum() > max(len(column), 5):
            yield value_warnings.MOSTLY_FILLED_IN(name=name, **who(is_blank))
        if (is_code := np.isin(column, _codes(feature, np.r_[known, column]))).any():
            yield value_warnings.CODE_AS_VALUE(name=name, **who(is_code))
        if feature.levels or not len(known):
            continue
        stated = np.r_[feature.scale or (), [x for x, _ in feature.points or ()]]
        ends = np.r_[known[0], known[-1], stated]
        reach = FAR_OUTSIDE * np.ptp(ends)
        is_far = _is_outside(feature, column, ends.min() - reach, ends.max() + reach) & ~is_code
        if is_far.any():
            yield value_warnings.FAR_OUTSIDE_SCALE(name=name, **who(is_far))
        if stated.size:  # a scale that the history gave is often passed, and rightly
            low, high = float(stated.min()), float(stated.max())
            is_beyond = _is_outside(feature, column, low, high) & ~(is_code | is_far)
            if n := who(is_beyond)["n_selected"]:
                yield value_warnings.SELECTED_BEYOND_SCALE(
                    n=n, name=name, low=spell(low), high=spell(high)
                )


def _is_outside(feature: Feature, column: Floats, low: float, high: float) -> Flags:
    """Mark the values under `low` or over `high`, on a side that no `range` bounds."""
    is_open = np.isinf(feature.range or (-np.inf, np.inf))
    is_outside: Flags = is_open[0] & (column < low) | is_open[1] & (column > high)
    return is_outside


def _codes(feature: Feature, column: Floats) -> list[float]:
    low, high = feature.range or (-np.inf, np.inf)
    return [] if feature.levels else likely_codes(column, (low, high))
