"""Selection rates and impact ratios for the groups of each protected attribute."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.chance import LEVEL, RATES_SHARE, GapTest, gap_test
from northstar.audit.group_sizes import is_common
from northstar.ranking.penalty import Attribute
from northstar.spelling import spell

UNKNOWN = "unknown"
_FEW = 30
# The mean exposure or distance of fewer people would give their ranks, and so their ids, away.
_MIN_FOR_EXPOSURE = 5
_MAX_VALUES_AS_GROUPS = 10
Z_95 = 1.959963984540054


@dataclass(frozen=True)
class Grouping:
    """A partition of the applicants with a decision. The last category is always `unknown`."""

    attribute: str
    categories: tuple[str, ...]
    codes: Ints  # one for each ranked applicant, and then for each who is ineligible
    n: Ints  # one for each category, like the next
    n_quarantined: Ints
    is_intersection: bool = False
    is_rebanded: bool = False  # the bands that were asked for held everyone in one
    is_guessed: bool = False  # numbers were cut into bands, though they may be codes

    def among(self, rows: Flags) -> Self:
        """Return the same groups, of some applicants alone."""
        n = np.bincount(self.codes[rows], minlength=len(self.n))
        return replace(self, codes=self.codes[rows], n=n, n_quarantined=np.zeros_like(n))

    def padded(self, values: Any, fill: object) -> Any:
        """Return the ranked applicants' values, with `fill` for the ineligible, who come last."""
        n_missing = len(self.codes) - len(values)
        return np.append(values, np.full(n_missing, fill)) if n_missing else values

    def of_first(self, n: int) -> Self:
        """Return the same groups without the ineligible, who follow the `n` who are ranked."""
        if n == len(self.codes):
            return self
        return self.leaving_out(np.arange(len(self.codes)) >= n)

    def leaving_out(self, rows: Flags) -> Self:
        """Return the same groups without some applicants. The quarantined still count."""
        return replace(self.among(~rows), n_quarantined=self.n_quarantined)

    def setting_aside(self, rows: Flags) -> Self:
        """Return the same groups, with `rows` counted as quarantined."""
        rest = self.among(~rows)
        return replace(rest, n_quarantined=self.n_quarantined + self.n - rest.n)

    @property
    def is_comparable(self) -> Flags:
        """Which groups are known, and common enough to be compared with."""
        is_known = (self.n > 0) & (np.arange(len(self.n)) < len(self.n) - 1)
        common: Flags = is_known & is_common(self.n, self.n[is_known].sum())
        return common if common.any() else is_known


def default_bands(history: Attribute) -> tuple[float, ...] | None:
    """Return the history's quartiles, or None where each of a few values can be a group."""
    known = history.values[~np.isnan(history.values)]
    if history.categories is not None or len(np.unique(known)) <= _MAX_VALUES_AS_GROUPS:
        return None
    quartiles = np.unique(np.quantile(known, [0.25, 0.5, 0.75], method="nearest"))
    above_lowest = quartiles[quartiles > known.min()]
    return tuple(above_lowest.tolist()) or (float(known[known > known.min()].min()),)


def make_groupings(
    attributes: Sequence[Attribute],
    bands: Sequence[Sequence[float] | None],
    ranked: Ints,
    quarantined: Ints,
) -> list[Grouping]:
    """Group the rows `ranked` by each attribute and each pair, and count the `quarantined`.

    Numbers are cut at their `bands`. With none, each value is a group; with None, `default_bands`
    decides. Bands that leave nothing to compare give way to the default.
    """

    def grouping(name: str, categories: list[str], codes: Ints, is_pair: bool) -> Grouping:
        n, n_out = (np.bincount(codes[rows], minlength=len(categories) + 1) for rows in parts)
        return Grouping(name, (*categories, UNKNOWN), codes[ranked], n, n_out, is_pair)

    parts, singles, groupings = (ranked, quarantined), [], []
    for attribute, cuts in zip(attributes, bands, strict=True):
        single = (attribute.name, *_categorise(attribute, cuts))
        found = grouping(*single, False)
        if cuts and found.is_comparable.sum() < 2:
            fitting = (attribute.name, *_categorise(attribute, None))
            if (better := grouping(*fitting, False)).is_comparable.sum() >= 2:
                single, found = fitting, replace(better, is_rebanded=True)
        singles.append(single)
        groupings.append(found)
    for (name, left, rows), (other, right, columns) in combinations(singles, 2):
        n_cells = len(left) * len(right)
        is_known = (rows < len(left)) & (columns < len(right))
        cells = np.where(is_known, rows * len(right) + columns, n_cells)
        present = np.flatnonzero(np.bincount(cells)[:n_cells])
        renumbered = np.full(n_cells + 1, len(present), dtype=np.int32)
        renumbered[present] = np.arange(len(present))
        names = [f"{left[cell // len(right)]} × {right[cell % len(right)]}" for cell in present]
        groupings.append(grouping(f"{name} × {other}", names, renumbered[cells], True))
    return groupings


def group_audit(
    groupings: Sequence[Grouping],
    is_selected: Flags,
    *,
    score: Floats | None = None,
    rank: Ints | None = None,
    share: float = RATES_SHARE,
) -> pd.DataFrame:
    """Return one row for each group that has anyone in it; docs/tables.md has the columns.

    `share` is the part of the 5% of false alarms that these groups may spend between them.
    """
    test = gap_test(groupings, is_selected, share)
    above_median = None if score is None else score > np.median(score)
    exposure = None if rank is None else 1 / np.log2(1 + rank)
    frames = []
    for grouping in groupings:
        n = grouping.n
        size = np.where(n > 0, n, np.nan)
        n_selected = np.bincount(grouping.codes[is_selected], minlength=len(n))
        is_unknown = np.arange(len(n)) == len(n) - 1
        low, high = wilson(n_selected / size, size)
        frame = pd.DataFrame(
            {
                "attribute": grouping.attribute,
                "category": grouping.categories,
                "is_intersection": grouping.is_intersection,
                "is_unknown": is_unknown,
                "is_small": (n < _FEW) | ~(grouping.is_comparable | is_unknown),
                "n": n,
                "n_selected": n_selected,
                "n_quarantined": grouping.n_quarantined,
                "selection_rate": n_selected / size,
                "rate_low": low,
                "rate_high": high,
                "scoring_rate": np.nan,
                "rank_exposure": np.nan,
            }
        ).join(_against_reference(grouping, n_selected))
        frame["ratio_min"], frame["ratio_max"] = _ratio_range(grouping, n_selected)
        if above_median is not None:
            frame["scoring_rate"] = np.bincount(grouping.codes, above_median, len(n)) / size
        frame["scoring_ratio"] = over_highest(grouping, frame["scoring_rate"].to_numpy())
        if exposure is not None:
            mean = np.bincount(grouping.codes, exposure, len(n)) / size / exposure.mean()
            frame["rank_exposure"] = np.where(n >= _MIN_FOR_EXPOSURE, mean, np.nan)
        frame["p_adjusted"], frame["clear_below"] = _evidence(test, grouping, n_selected, frame)
        frames.append(frame[n + grouping.n_quarantined > 0])
    return pd.concat(frames, ignore_index=True)


def group_distances(
    groupings: Sequence[Grouping], features: Sequence[str], contributions: Floats
) -> pd.DataFrame:
    """Return each feature's mean share of the distance in each group of a single attribute."""
    rows = [
        (grouping.attribute, grouping.categories[group], feature, total / grouping.n[group])
        for grouping in groupings
        if not grouping.is_intersection
        for feature, column in zip(features, contributions.T, strict=True)
        for group, total in enumerate(np.bincount(grouping.codes, column))
        if grouping.n[group] >= _MIN_FOR_EXPOSURE
    ]
    return pd.DataFrame(rows, columns=["attribute", "category", "feature", "mean_contribution"])


def lowest_impact_ratio(grouping: Grouping, n_selected: Ints) -> Fraction | None:
    """Return the lowest ratio among the comparable groups, if there are two and a rate above 0."""
    rates = list(_rates(grouping, n_selected).values())
    return min(rates) / max(rates) if len(rates) > 1 and max(rates) else None


def over_highest(grouping: Grouping, rates: Floats) -> Floats:
    """Return each known group's rate over the highest comparable one; NaN with no such ratio."""
    highest = rates[grouping.is_comparable].max(initial=0)
    has_ratio = highest > 0 and np.count_nonzero(grouping.n[:-1]) > 1
    ratios: Floats = np.r_[rates[:-1] / (highest if has_ratio else np.nan), np.nan]
    return ratios


def _ratio_range(grouping: Grouping, n_selected: Ints) -> Floats:
    """Return the least and the most that each ratio could be, if the unknowns' groups were known.

    At worst a group has all the refused unknowns, and one rival all the selected. At best it has
    the selected, and the refused pull its rivals down to one level. People are taken as divisible
    there, so the upper end can be a little wide.
    """
    n, k, is_comparable = grouping.n, n_selected, grouping.is_comparable
    selected, refused = k[-1], n[-1] - k[-1]
    ends = np.full((2, len(n)), np.nan)
    if (
        grouping.is_intersection
        or not n[-1]
        or is_comparable.sum() < 2
        or not k[is_comparable].any()
    ):
        return ends
    for group in np.flatnonzero(n[:-1]):
        rivals = np.flatnonzero(is_comparable & (np.arange(len(n)) != group))
        rivals = rivals[np.argsort(-k[rivals] / n[rivals])]
        own = np.array(
            [k[group] / (n[group] + refused), (k[group] + selected) / (n[group] + selected)]
        )
        highest = ((k[rivals] + selected) / (n[rivals] + selected)).max()
        level = (k[rivals].cumsum() / (n[rivals].cumsum() + refused)).max()
        against = np.maximum([highest, level], own * is_comparable[group])
        ends[:, group] = own / np.where(against > 0, against, np.nan)
    return ends


def _rates(grouping: Grouping, n_selected: Ints) -> dict[int, Fraction]:
    return {
        int(group): Fraction(int(n_selected[group]), int(grouping.n[group]))
        for group in np.flatnonzero(grouping.is_comparable)
    }


def _against_reference(grouping: Grouping, n_selected: Ints) -> pd.DataFrame:
    n = grouping.n
    rates = _rates(grouping, n_selected)
    reference = max(rates, key=lambda group: (rates[group], n[group]), default=len(n) - 1)
    best_n, best_selected = int(n[reference]), int(n_selected[reference])

    note = np.full(len(n), None, dtype=object)
    if np.count_nonzero(n[:-1]) < 2:
        note[:] = "there is no other known group to compare with"
    elif not best_selected:
        note[:] = "no one was selected from any comparable group"
    note[n == 0] = "everyone in the group was quarantined"
    note[-1] = "unknowns are counted apart"
    rows = np.flatnonzero(pd.isna(note))
    size, selected = n[rows], n_selected[rows]

    counts = list(zip(size.tolist(), selected.tolist(), strict=True))
    p_values = {
        (m, k): scipy.stats.fisher_exact(
            [[k, m - k], [best_selected, best_n - best_selected]]
        ).pvalue
        for m, k in set(counts)
    }
    # In whole numbers, so that 12/20 against 15/20 is exactly four fifths.
    own, par = selected * best_n, size * best_selected
    compared = pd.DataFrame(
        {
            "impact_ratio": own / par,
            "is_below_four_fifths": pd.array(5 * own < 4 * par, dtype="boolean"),
            "p_value": np.where(rows == reference, np.nan, [p_values[each] for each in counts]),
            "shortfall": pd.array(np.maximum(-((own - par) // max(best_n, 1)), 0), dtype="Int64"),
        },
        index=rows,
    ).reindex(range(len(n)))
    compared["is_reference"] = (compared.index == reference) & pd.isna(note)
    compared["ratio_note"] = pd.array(note, dtype="str")
    return compared


def _evidence(
    test: GapTest, grouping: Grouping, n_selected: Ints, compared: pd.DataFrame
) -> tuple[Floats, Floats]:
    """Return `p_adjusted` and `clear_below` for the groups that have a `p_value`."""
    p_value = compared["p_value"].to_numpy()
    is_tested = ~np.isnan(p_value)
    p_adjusted, clear_below = np.full((2, len(p_value)), np.nan)
    if is_tested.any():
        n, reference = grouping.n, compared["is_reference"].to_numpy().argmax()
        p, against = test.p_adjusted(grouping, n_selected)
        # The luck of the deals must not make a gap look surer than it does taken alone.
        is_as_reference = (n[against] == n[reference]) & (
            n_selected[against] == n_selected[reference]
        )
        p = np.where(is_as_reference, np.maximum(p, p_value), p)
        p_adjusted[is_tested] = p[is_tested]
        most = test.most_selected_if_clear(grouping, n_selected, p < LEVEL)
        rows = is_tested & (most >= 0)
        clear_below[rows] = most[rows] * n[reference] / (n[rows] * n_selected[reference])
    return p_adjusted, clear_below


def wilson(rate: Floats, n: Floats) -> tuple[Floats, Floats]:
    """Return the ends of a rate's 95% interval."""
    centre = rate + Z_95**2 / (2 * n)
    reach = Z_95 * np.sqrt(rate * (1 - rate) / n + Z_95**2 / (4 * n * n))
    shrink = 1 + Z_95**2 / n
    return np.clip((centre - reach) / shrink, 0, rate), np.clip((centre + reach) / shrink, rate, 1)


def _categorise(attribute: Attribute, bands: Sequence[float] | None) -> tuple[list[str], Ints]:
    """Return the known categories, and codes in which the one past the last is unknown."""
    values = attribute.values
    is_known = ~np.isnan(values)
    if attribute.categories is not None:
        names, codes = list(attribute.categories), values
    elif bands := default_bands(attribute) if bands is None else bands:
        cuts = [spell(cut) for cut in bands]
        inner = [f"{low} to under {high}" for low, high in pairwise(cuts)]
        names = [f"under {cuts[0]}", *inner, f"{cuts[-1]} and over"]
        codes = np.searchsorted(bands, values, side="right").astype(np.float64)
    else:
        distinct = np.unique(values[is_known])
        names = [spell(value) for value in distinct.tolist()]
        codes = np.searchsorted(distinct, values).astype(np.float64)
    return names, np.where(is_known, codes, len(names)).astype(np.int32)
