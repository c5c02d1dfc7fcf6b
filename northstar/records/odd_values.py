"""Values that pass validation and are scored, but are probably not what they seem."""

from collections.abc import Iterator, Sequence

import numpy as np

from northstar.arrays import Flags, Floats
from northstar.errors import RunWarning, counted
from northstar.files.ranges import read_range
from northstar.policy import Feature, Policy
from northstar.ranking.model import Model
from northstar.records.codes import likely_codes

_FAR_OUTSIDE = 3  # widths of the usual values, beyond either end
_SAMPLE = 200
_AS_BLANK = 'If it means that there is no value, give it the alias "" under [aliases].'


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
            yield RunWarning(
                "code_as_value",
                f'In {counted(n, "history row")}, "{name}" looks like a code, as 9999 or -999 '
                f"would, and is learnt from as a number. {_AS_BLANK}",
            )
        ranges = [each for level in feature.levels or () if (each := read_range(str(level)))]
        if any(each.is_range for each in ranges) and len({each.unit for each in ranges} - {""}) < 2:
            places = [each.place for each in ranges]
            if places not in (sorted(places), sorted(places, reverse=True)):
                yield RunWarning(
                    "levels_out_of_order",
                    f'The levels of "{name}" are ranges, but not in the order of their numbers. '
                    "Sort them, or give the feature a direction in their place.",
                )


def odd_values(
    policy: Policy, model: Model, values: Floats, is_selected: Flags, usual: Sequence[Floats]
) -> Iterator[RunWarning]:
    """Point out codes, slips and gaps among applicants' scored values, beside the `usual` ones."""

    def who(rows: Flags) -> str:
        n, n_selected = int(rows.sum()), int(is_selected[rows].sum())
        return f"For {counted(n, 'applicant')} ({n_selected:,} selected),"

    for index in np.flatnonzero(model.psi).tolist():
        name, column, known = model.features[index], values[:, index], usual[index]
        feature, is_blank = policy.features[name], np.isnan(column)
        if 2 * is_blank.sum() > max(len(column), 5):
            message = f'{who(is_blank)} "{name}" is blank, and was filled in. Is that column whole?'
            yield RunWarning("mostly_filled_in", message)
        if (is_code := np.isin(column, _codes(feature, np.r_[known, column]))).any():
            yield RunWarning(
                "code_as_value",
                f'{who(is_code)} "{name}" looks like a code, as 9999 or -999 would, and is scored '
                f"as a number. {_AS_BLANK}",
            )
        if feature.levels or not len(known):
            continue
        ends = np.r_[known[0], known[-1], feature.scale or (), [x for x, _ in feature.points or ()]]
        reach = _FAR_OUTSIDE * np.ptp(ends)
        is_open = np.isinf(feature.range or (-np.inf, np.inf))
        is_far = is_open[0] & (column < ends.min() - reach) | is_open[1] & (
            column > ends.max() + reach
        )
        if (is_far := is_far & ~is_code).any():
            yield RunWarning(
                "far_outside_scale",
                f'{who(is_far)} "{name}" lies far outside the usual values, as a typing error or '
                "another unit would, and is scored all the same. Give it a range = [low, high] to "
                "have such records set aside.",
            )


def _codes(feature: Feature, column: Floats) -> list[float]:
    low, high = feature.range or (-np.inf, np.inf)
    return [] if feature.levels else likely_codes(column, (low, high))
