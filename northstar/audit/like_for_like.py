"""The gap in selection rates between groups, among applicants with the same features."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.adjusted_gap import Gap, adjusted_gap, too_few
from northstar.audit.partition import Grouping

MAX_GROUPS = 12  # of one attribute, besides its reference
# The comparisons share these values (rows times features), within limits on the rows of each.
_VALUES_IN_ALL, _LEAST_ROWS, _MOST_ROWS = 640_000, 4_000, 20_000
_TYPES = {"attribute": "str", "category": "str", "reference": "str", "n": "int64"}
_TYPES |= dict.fromkeys(["raw_gap", "gap", "gap_low", "gap_high", "p_value"], "float64")
_TYPES |= {"note": "str"}


def like_for_like(
    features: Floats,
    is_selected: Flags,
    groupings: Sequence[Grouping],
    cohorts: Ints | None = None,
) -> pd.DataFrame:
    """Compare each known group with its attribute's largest, at equal features and cohort.

    `features` is (n, k), with NaN for a blank. `gap` is the group's selection rate less the
    reference's, with a 95% interval; where it is NaN, `note` says why. A large input is sampled,
    and `n` counts the group's rows that were used. `raw_gap` is always of all rows.
    """
    singles = [each for each in groupings if not each.is_intersection]
    n_compared = sum(min(len(_largest_first(each)[1:]), MAX_GROUPS) for each in singles)
    n_values = max(n_compared, 1) * max(features.shape[1], 1)
    n_rows = int(np.clip(_VALUES_IN_ALL // n_values, _LEAST_ROWS, _MOST_ROWS))
    if cohorts is None:
        cohorts = np.zeros(len(is_selected), dtype=np.int64)
    # One NaN and one zero, since each can be written in several ways.
    bits = (np.where(np.isnan(each), np.nan, each + 0.0).view(np.uint64) for each in features.T)
    keys = _mixed(_mixed(np.zeros(len(cohorts), np.uint64), cohorts), is_selected)
    for column in bits:
        keys = _mixed(keys, column)

    rows = []
    with threadpool_limits(1):  # so that the number of cores changes no bit
        for grouping in singles:
            if len(groups := _largest_first(grouping)) < 2:
                continue
            reference, n = groups[0], grouping.n
            rates = np.bincount(grouping.codes[is_selected], minlength=len(n)) / np.maximum(n, 1)
            order = _shuffled(_mixed(keys, grouping.codes))
            codes = grouping.codes[order]
            references = order[codes == reference]
            for group in np.sort(groups[1:]):
                n_used = n[group]
                if note := too_few(n_used):
                    found = Gap(note=note)
                elif group not in groups[: MAX_GROUPS + 1]:
                    found = Gap(note=f"only the {MAX_GROUPS + 1} largest groups are compared")
                else:
                    n_used = min(n_used, n_rows // 2)  # so a small group is kept whole
                    used = np.r_[order[codes == group][:n_used], references[: n_rows - n_used]]
                    used = np.random.default_rng(0).permutation(used)
                    is_member = grouping.codes[used] == group
                    found = adjusted_gap(
                        features[used], is_selected[used], is_member, cohorts[used]
                    )
                names = grouping.categories[group], grouping.categories[reference]
                raw_gap = rates[group] - rates[reference]
                rows.append((grouping.attribute, *names, n_used, raw_gap, *found))
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


def _largest_first(grouping: Grouping) -> Ints:
    known = np.flatnonzero(grouping.n[:-1])
    return known[np.argsort(-grouping.n[known], kind="stable")]


def _mixed(keys: Ints, column: Ints | Flags) -> Ints:
    """Return hashes that depend on `column` too."""
    mixed = (keys ^ column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    mixed ^= mixed >> np.uint64(29)
    mixed *= np.uint64(0xBF58476D1CE4E5B9)
    hashes: Ints = mixed ^ (mixed >> np.uint64(32))
    return hashes


def _shuffled(keys: Ints) -> Ints:
    """Return a random order of the rows that does not depend on the order they came in.

    The hashes alone would keep equal rows together, and a sample would take all or none of them.
    """
    return np.random.default_rng(0).permutation(np.argsort(keys))
