"""Selection rates and impact ratios for the groups of each protected attribute."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.chance import LEVEL, RATES_SHARE, Contest, GapTest, gap_test
from northstar.audit.columns import as_table
from northstar.audit.fisher import fisher_p
from northstar.audit.partition import Grouping
from northstar.ranking.penalty import Attribute
from northstar.spelling import spell

UNKNOWN = "unknown"
_FEW = 30
# The mean exposure or distance of fewer people would give their ranks, and so their ids, away.
_MIN_FOR_EXPOSURE = 5
_MAX_VALUES_AS_GROUPS = 10
Z_95 = 1.959963984540054


def of_programme(groupings: Sequence[Grouping], n_programmes: int) -> list[Grouping]:
    """Return them for one of a round's programmes, which divide half of its false alarms."""
    return [replace(each, n_audits=2 * n_programmes) for each in groupings]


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
    """Return `group_rows` as a frame."""
    rows = group_rows(groupings, is_selected, score=score, rank=rank, share=share)
    kinds = {"is_below_four_fifths": "boolean", "shortfall": "Int64", "ratio_note": "str"}
    frame: pd.DataFrame = rows.to_pandas().astype(kinds)
    return frame


def group_rows(
    groupings: Sequence[Grouping],
    is_selected: Flags,
    *,
    score: Floats | None = None,
    rank: Ints | None = None,
    share: float = RATES_SHARE,
) -> pa.Table:
    """Return a row for each group with anyone in it; docs/reference/tables.md has the columns.

    `share` is the part of the 5% of false alarms that these groups may spend between them.
    """
    share /= max((each.n_audits for each in groupings), default=1)
    test, widths = gap_test(groupings, is_selected, share), [len(each.n) for each in groupings]
    counts = [np.bincount(each.codes[is_selected], minlength=len(each.n)) for each in groupings]
    contest, ends = Contest.of(groupings, counts), np.cumsum(widths)
    n, n_selected = contest.n, contest.n_selected
    size, is_unknown = np.where(n > 0, n, np.nan), np.zeros(len(n), dtype=bool)
    is_unknown[ends - 1] = True

    def mean_of(values: Floats | Flags) -> Floats:
        totals = [np.bincount(each.codes, values, len(each.n)) for each in groupings]
        means: Floats = np.concatenate(totals) / size
        return means

    scoring_rate = scoring_ratio = rank_exposure = np.full(len(n), np.nan)
    if score is not None:
        scoring_rate = mean_of(score > np.median(score))
        rates = np.split(scoring_rate, ends[:-1])
        scoring_ratio = np.concatenate(list(map(over_highest, groupings, rates)))
    if rank is not None:
        exposure = 1 / np.log2(1 + rank)
        rank_exposure = np.where(
            n >= _MIN_FOR_EXPOSURE, mean_of(exposure) / exposure.mean(), np.nan
        )
    references, notes = zip(*map(_reference, groupings, counts), strict=True)
    reference, note = (ends - widths + references).repeat(widths), np.concatenate(notes)
    has_ratio, is_reference = pd.isna(note), np.arange(len(n)) == reference
    p_value, tested = np.full(len(n), np.nan), np.flatnonzero(has_ratio & ~is_reference)
    best = reference[tested]
    p_value[tested] = fisher_p(n_selected[tested], n[tested], n_selected[best], n[best])
    p_adjusted, clear_below = _evidence(test, contest, reference, p_value)
    # In whole numbers, so that 12/20 against 15/20 is exactly four fifths.
    own, par = n_selected * n[reference], n * n_selected[reference]
    shortfall = np.maximum(-((own - par) // np.maximum(n[reference], 1)), 0)
    rate_low, rate_high = wilson(n_selected / size, size)
    ratio_min, ratio_max = np.hstack(list(map(_ratio_range, groupings, counts)))
    n_quarantined = np.concatenate([each.n_quarantined for each in groupings])
    is_comparable = np.concatenate([each.is_comparable for each in groupings])
    columns = {
        "attribute": [each.attribute for each in groupings for _ in each.categories],
        "category": [name for each in groupings for name in each.categories],
        "is_intersection": np.repeat([each.is_intersection for each in groupings], widths),
        "is_unknown": is_unknown,
        "is_small": (n < _FEW) | ~(is_comparable | is_unknown),
        "n": n,
        "n_selected": n_selected,
        "n_quarantined": n_quarantined,
        "selection_rate": n_selected / size,
        "rate_low": rate_low,
        "rate_high": rate_high,
        "scoring_rate": scoring_rate,
        "rank_exposure": rank_exposure,
        "impact_ratio": own / np.where(has_ratio, par, np.nan),
        "is_below_four_fifths": pa.array(5 * own < 4 * par, mask=~has_ratio),
        "p_value": p_value,
        "shortfall": pa.array(shortfall, mask=~has_ratio),
        "is_reference": is_reference & has_ratio,
        "ratio_note": pa.array(note, pa.string()),
        "ratio_min": ratio_min,
        "ratio_max": ratio_max,
        "scoring_ratio": scoring_ratio,
        "p_adjusted": p_adjusted,
        "clear_below": clear_below,
    }
    return as_table(columns).filter(n + n_quarantined > 0)


def group_distances(
    groupings: Sequence[Grouping], features: Sequence[str], contributions: Floats
) -> pa.Table:
    """Return each feature's mean share of the distance in each group of a single attribute."""
    rows = [
        (grouping.attribute, grouping.categories[group], feature, total / grouping.n[group])
        for grouping in groupings
        if not grouping.is_intersection
        for feature, column in zip(features, contributions.T, strict=True)
        for group, total in enumerate(np.bincount(grouping.codes, column))
        if grouping.n[group] >= _MIN_FOR_EXPOSURE
    ]
    names = ("attribute", "category", "feature", "mean_contribution")
    return as_table({name: [row[at] for row in rows] for at, name in enumerate(names)})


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


def _reference(grouping: Grouping, n_selected: Ints) -> tuple[int, Any]:
    """Return the group with the highest rate, and for each group why it has no ratio, or None."""
    n, k = grouping.n.tolist(), n_selected.tolist()
    # As floats, two rates are equal only if they are as fractions, for any cohort that fits.
    reference = max(
        np.flatnonzero(grouping.is_comparable).tolist(),
        key=lambda group: (k[group] / n[group], n[group]),
        default=len(n) - 1,
    )
    note = np.full(len(n), None, dtype=object)
    if np.count_nonzero(grouping.n[:-1]) < 2:
        note[:] = "there is no other known group to compare with"
    elif not k[reference]:
        note[:] = "no one was selected from any comparable group"
    note[grouping.n == 0] = "everyone in the group was quarantined"
    note[-1] = "unknowns are counted apart"
    return reference, note


def _evidence(
    test: GapTest, contest: Contest, reference: Ints, p_value: Floats
) -> tuple[Floats, Floats]:
    """Return `p_adjusted` and `clear_below` for the groups that have a `p_value`."""
    n, n_selected, is_tested = contest.n, contest.n_selected, ~np.isnan(p_value)
    p, against = test.p_adjusted(contest)
    # The luck of the deals must not make a gap look surer than it does taken alone.
    is_as_reference = (n[against] == n[reference]) & (n_selected[against] == n_selected[reference])
    p = np.where(is_as_reference, np.maximum(p, p_value), p)
    most = test.most_selected_if_clear(contest, p < LEVEL)
    par = np.where(is_tested & (most >= 0), n * n_selected[reference], np.nan)
    return np.where(is_tested, p, np.nan), most * n[reference] / par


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
