"""Who was refused in favour of whom: an example for each, and the pairs between groups."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from northstar.arrays import Flags, Ints
from northstar.audit.partition import Grouping
from northstar.dominance.pairs import Qualifications

# Each group takes a scan of its own, so past this many the smallest are taken together.
_MOST_GROUPS = 12
OTHERS = "all other groups"


def clearest_examples(qualifications: Qualifications, is_selected: Flags) -> tuple[Ints, Ints]:
    """Return the rows that were passed over, and for each the weakest row that it lost to."""
    selected = np.flatnonzero(is_selected)
    weakest_first = selected[np.argsort(qualifications.overall[selected], kind="stable")]
    place = np.full(len(is_selected), len(selected))
    place[weakest_first] = np.arange(len(selected))
    found = qualifications.scan(place, np.where(is_selected, 0, len(selected)), 0)
    rows = np.flatnonzero(found.below_limit)
    return rows, weakest_first[found.best[rows]]


def group_pairs(
    qualifications: Qualifications, is_selected: Flags, groupings: Sequence[Grouping]
) -> pd.DataFrame:
    """Count the comparable and the unfair pairs from each group of an attribute to each other.

    `pairs_split` are the comparable ones with one selected and one refused.
    """
    rows, limit = [], np.full(len(is_selected), 3)
    for grouping in (each for each in groupings if not each.is_intersection):
        names, codes = _largest(grouping)
        for other in np.unique(codes):
            found = qualifications.scan(np.where(codes == other, 2 - is_selected, 3), limit, 2)
            for group in np.unique(codes):
                is_in = codes == group
                n_all, n_selected = found.below_limit[is_in], found.below_cut[is_in]
                n_split = np.where(is_selected[is_in], n_all - n_selected, n_selected)
                counts = n_all.sum(), n_selected[~is_selected[is_in]].sum(), n_split.sum()
                rows.append((grouping.attribute, names[group], names[other], *counts))
    columns = [
        "attribute",
        "category",
        "other_category",
        "pairs_comparable",
        "pairs_t",
        "pairs_split",
    ]
    pairs = pd.DataFrame(rows, columns=columns)
    return pairs.assign(share_unfair=pairs["pairs_t"] / pairs["pairs_comparable"])


def _largest(grouping: Grouping) -> tuple[Sequence[str], Ints]:
    smaller = np.argsort(-grouping.n[:-1], kind="stable")[_MOST_GROUPS:]
    codes = np.where(np.isin(grouping.codes, smaller), len(grouping.n), grouping.codes)
    return (*grouping.categories, OTHERS), codes
