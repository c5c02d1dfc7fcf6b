"""Each group's gap over all the cohorts of a file, after Mantel and Haenszel.

People are compared only within a cohort, so a group that applies where few are selected does not
seem ill-treated for that. Many small cohorts can then show a steady gap that none shows alone.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.chance import LEVEL, MAX_RIVALS, RATES_SHARE, check_share, log_choose
from northstar.audit.group_sizes import is_common
from northstar.audit.partition import Grouping

POOLED_SHARE = RATES_SHARE / 2  # the cohorts, each taken alone, divide the other half
_NEGLIGIBLE = 1e-30
_COLUMNS = {
    "attribute": "str",
    "category": "str",
    "reference": "str",
    "n": "int64",
    "n_selected": "int64",
    "n_reference": "Int64",
    "n_reference_selected": "Int64",
    "impact_ratio": "float64",
    "p_adjusted": "float64",
    "clear_below": "float64",
    "note": "str",
}


@dataclass(frozen=True)
class _Counts:
    """One attribute's known groups."""

    categories: list[str]
    n: Floats  # (cohorts, groups), like the next
    k: Floats
    rivals: Ints  # the groups that are common enough to be compared with
    meets: Flags  # (groups, rivals): whether two different groups share a cohort


@dataclass(frozen=True)
class _Comparison:
    """One group against each rival, with cohorts weighted as Mantel and Haenszel do."""

    weight: Floats
    own: Floats  # the weight times the group's rate
    theirs: Floats  # the weight times the rival's
    variance: Floats  # of their difference, by chance
    part: Floats  # the group's part of the two groups' people


def pooled_audit(
    cohorts: Sequence[tuple[Sequence[Grouping], Flags]], *, share: float = POOLED_SHARE
) -> pd.DataFrame:
    """Return a row for each known group of each single attribute, matched by name.

    A group's `reference` is the best common group that it shares a cohort with, unless its gap is
    clear only against another. The counts are of the cohorts that hold both. The best group is its
    own reference and has no `p_adjusted`. The test is exact, with Bonferroni's allowance for every
    pair that could have been picked; `clear_below` is approximate.
    """
    check_share(share)
    attributes = dict(_count(cohorts))
    n_tested = sum(counts.meets.any() for counts in attributes.values())
    rows = [
        {"attribute": attribute} | row
        for attribute, counts in attributes.items()
        for row in _rows(counts, n_tested * counts.meets.sum() / share)
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _count(cohorts: Sequence[tuple[Sequence[Grouping], Flags]]) -> Iterator[tuple[str, _Counts]]:
    found = defaultdict(list)
    for groupings, is_selected in cohorts:
        for grouping in groupings:
            if not grouping.is_intersection and len(known := np.flatnonzero(grouping.n[:-1])):
                selected = np.bincount(grouping.codes[is_selected], minlength=len(grouping.n))
                names = [grouping.categories[group] for group in known]
                found[grouping.attribute].append((names, grouping.n[known], selected[known]))
    for attribute, parts in found.items():
        categories = sorted({name for names, _, _ in parts for name in names})
        places = {name: place for place, name in enumerate(categories)}
        n, k = np.zeros((2, len(parts), len(categories)))
        for cohort, (names, sizes, selected) in enumerate(parts):
            columns = [places[name] for name in names]
            n[cohort, columns], k[cohort, columns] = sizes, selected
        totals = n.sum(axis=0)
        n_rivals = is_common(totals, totals.sum()).sum() or MAX_RIVALS
        rivals = np.argsort(-totals, kind="stable")[:n_rivals]
        meets = (n.T @ n[:, rivals] > 0) & (np.arange(len(categories))[:, None] != rivals)
        yield attribute, _Counts(categories, n, k, rivals, meets)


def _rows(counts: _Counts, allowance: float) -> Iterator[dict[str, Any]]:
    comparisons = [_compare(counts, group) for group in range(len(counts.categories))]
    # The best group is the one that does best in its worst comparison. Rates over the whole file
    # would pick whichever applied to the easiest cohorts.
    worst = [
        _ratios(comparisons[rival])[counts.meets[rival]].min(initial=np.inf)
        for rival in counts.rivals
    ]
    best_first = np.argsort(-np.round(worst, 12), kind="stable")
    for group, comparison in enumerate(comparisons):
        meets = counts.meets[group]
        row: dict[str, Any] = {
            "category": counts.categories[group],
            "n": counts.n[:, group].sum(),
            "n_selected": counts.k[:, group].sum(),
        }
        if not meets.any():
            if counts.meets[:, counts.rivals == group].any():  # only rare groups are beside it
                yield row | _against(counts, group, group) | {"impact_ratio": 1.0}
            else:
                yield row | {"note": "it is never in a cohort with a group to compare it with"}
            continue
        place = next(each for each in best_first if meets[each] or counts.rivals[each] == group)
        place, p = _test(counts, group, comparison, place, allowance)
        row |= _against(counts, group, counts.rivals[place])
        if not row["n_reference_selected"]:
            yield row | {"note": "no one was selected from the reference in the cohorts compared"}
        elif counts.rivals[place] == group:
            yield row | {"impact_ratio": 1.0}
        else:
            ratio = _ratios(comparison)[place]
            limit = _clear_below(comparison, place, allowance)
            # The limit is approximate and p is exact, so p has the last word.
            if p < LEVEL:
                limit = np.fmax(limit, ratio)
            elif limit >= ratio:
                limit = 0.99 * ratio if ratio else np.nan
            yield row | {"impact_ratio": ratio, "p_adjusted": p, "clear_below": limit}


def _against(counts: _Counts, group: int, reference: int) -> dict[str, Any]:
    shared = (counts.n[:, group] > 0) & (counts.n[:, reference] > 0)
    return {
        "reference": counts.categories[reference],
        "n": counts.n[shared, group].sum(),
        "n_selected": counts.k[shared, group].sum(),
        "n_reference": counts.n[shared, reference].sum(),
        "n_reference_selected": counts.k[shared, reference].sum(),
    }


def _compare(counts: _Counts, group: int) -> _Comparison:
    present = np.flatnonzero(counts.n[:, group])
    n, k = counts.n[present, group, None], counts.k[present, group, None]
    rival_n, rival_k = (each[np.ix_(present, counts.rivals)] for each in (counts.n, counts.k))
    size, selected = n + rival_n, k + rival_k
    weight = n * rival_n / size
    total = weight.sum(axis=0)
    return _Comparison(
        total,
        (k * rival_n / size).sum(axis=0),
        (rival_k * n / size).sum(axis=0),
        (weight * selected * (size - selected) / (size * np.maximum(size - 1, 1))).sum(axis=0),
        (weight * n / size).sum(axis=0) / np.where(total > 0, total, 1),
    )


def _ratios(comparison: _Comparison) -> Floats:
    """Return the Mantel-Haenszel risk ratios, with 1 where neither side had any selected."""
    ratios = np.where(comparison.own > 0, np.inf, 1.0)
    return np.divide(comparison.own, comparison.theirs, out=ratios, where=comparison.theirs > 0)


def _test(
    counts: _Counts, group: int, comparison: _Comparison, place: int, allowance: float
) -> tuple[int, float]:
    """Return the rival to report, and p: the one at `place`, unless only another's gap is clear."""
    shortfall = np.where(counts.meets[group], comparison.theirs - comparison.own, 0)

    def p_against(place: int) -> float:
        if shortfall[place] < 1e-9:
            return 1.0
        pair = [group, counts.rivals[place]]
        return min(allowance * _lower_tail(counts.n[:, pair], counts.k[:, pair]), 1.0)

    p = p_against(place)
    strongest = int(np.argmax((shortfall - 0.5) / np.sqrt(np.maximum(comparison.variance, 1e-9))))
    if p >= LEVEL and strongest != place and (other := p_against(strongest)) < LEVEL:
        return strongest, other
    return place, p


def _lower_tail(n: Floats, k: Floats) -> float:
    """Return the chance that the first of two groups gets so few, given each cohort's totals.

    The usual normal approximation is far out where selections are rare and sizes unequal.
    """
    selected = k.sum(axis=1)
    least, most = np.maximum(selected - n[:, 1], 0), np.minimum(selected, n[:, 0])
    can_vary = least < most
    n, k, selected, least, most = (each[can_vary] for each in (n, k, selected, least, most))
    widths = (most - least + 1).astype(np.int64)
    starts = widths.cumsum() - widths
    cohort = np.repeat(np.arange(len(n)), widths)
    own = least[cohort] + np.arange(len(cohort)) - starts[cohort]
    ways = log_choose(n[cohort, 0], own) + log_choose(n[cohort, 1], selected[cohort] - own)
    chances = np.exp(ways - log_choose(n.sum(axis=1), selected)[cohort])
    first, summed = _add_up(np.split(chances, starts[1:]))
    observed = int((k[:, 0] - least).sum())
    # Each term that was trimmed away could have been in the tail.
    return float(summed[: max(observed - first + 1, 0)].sum() + len(chances) * _NEGLIGIBLE)


def _add_up(distributions: Sequence[Floats]) -> tuple[int, Floats]:
    """Return the distribution of a sum of counts: the first value kept, and the chances."""
    if len(distributions) == 1:
        first, chances = 0, distributions[0]
    else:
        half = len(distributions) // 2
        (low, left), (high, right) = _add_up(distributions[:half]), _add_up(distributions[half:])
        first, chances = low + high, np.convolve(left, right)
    if min(chances[0], chances[-1]) > _NEGLIGIBLE:
        return first, chances
    kept = np.flatnonzero(chances > _NEGLIGIBLE)
    return first + int(kept[0]), chances[kept[0] : kept[-1] + 1]


def _clear_below(comparison: _Comparison, place: int, allowance: float) -> float:
    """Return the highest ratio that the normal approximation would call clear, or NaN."""
    weight, theirs, part = (
        each[place] for each in (comparison.weight, comparison.theirs, comparison.part)
    )
    ratios = np.linspace(0, 1, 1001)
    rate = np.minimum(theirs / weight * (part * ratios + 1 - part), 1)
    reach = -scipy.special.ndtri(LEVEL / allowance) * np.sqrt(weight * rate * (1 - rate))
    clear = ratios[theirs * (1 - ratios) - 0.5 > reach]
    return float(clear[-1]) if len(clear) else np.nan
