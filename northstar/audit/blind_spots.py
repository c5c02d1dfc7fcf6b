"""What a comparison of groups cannot see. Warnings and gates both go by this.

No message names a category, since they go into Prefect's database.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags
from northstar.audit.group_sizes import is_common
from northstar.audit.partition import Grouping
from northstar.errors import RunWarning
from northstar.warning_kinds import groups as group_warnings

# Fewer people than this, or than 2% of all, do not count as a hidden group.
_FEWEST = 5
_MANY_UNKNOWN = 0.2
_CHANCE = 0.05


@dataclass(frozen=True)
class Coverage:
    """How well one attribute's groups could be compared."""

    warnings: list[RunWarning]
    why_unchecked: str | None  # if its lowest impact ratio is none, or cannot be trusted
    ratio_with_unknowns: Fraction | None  # were they a group of their own


def coverage(grouping: Grouping, is_selected: Flags, *, has_policy: bool = True) -> Coverage:
    """Look for what could hide a gap between the groups of a single attribute."""
    name, n = grouping.attribute, grouping.n
    selected = np.bincount(grouping.codes[is_selected], minlength=len(n))
    where = "under [aliases]" if has_policy else "in the file"
    blind = [
        *_nothing_to_compare(grouping, int(selected[grouping.is_comparable].sum()), where),
        *_quarantined(grouping, "is in quarantine" if has_policy else "has no result"),
    ]
    if grouping.is_guessed:
        blind.append(group_warnings.GUESSED_BANDS(name=name))
    warnings = [
        *blind,
        *_spelt_twice(grouping, where),
        *_unknowns(name, int(n[-1]), int(selected[-1]), int(n.sum()), int(selected.sum())),
    ]
    if grouping.is_rebanded:
        warnings.append(group_warnings.BANDS_REFITTED(name=name))

    counts = grouping.is_comparable | (np.arange(len(n)) == len(n) - 1) & _is_sizeable(
        n[-1], n.sum()
    )
    rates = [Fraction(int(k), int(m)) for k, m in zip(selected[counts], n[counts], strict=True)]
    ratio = min(rates) / max(rates) if counts[-1] and max(rates) else None
    return Coverage(warnings, blind[0].message if blind else None, ratio)


def _is_sizeable(n: int, n_all: int) -> bool:
    return bool(n >= _FEWEST and is_common(n, n_all))


def _nothing_to_compare(grouping: Grouping, n_selected: int, where: str) -> list[RunWarning]:
    if grouping.is_comparable.sum() < 2:
        n_unknown = int(grouping.n[-1])
        why = "it has fewer than two known groups of 2% or more" + (
            f", and {n_unknown:,} unknown. If a blank is an answer, give it one {where}"
            if n_unknown
            else ""
        )
    elif not n_selected:
        why = "nobody in them was selected"
    else:
        return []
    return [group_warnings.NO_GROUPS_COMPARED(name=grouping.attribute, why=why)]


def _spelt_twice(grouping: Grouping, where: str) -> list[RunWarning]:
    names = [name.casefold() for name in grouping.categories[:-1]]
    if not {name[0] for name in names if len(name) > 2 and name.isalpha()}.intersection(names):
        return []
    return [group_warnings.SIMILAR_CATEGORIES(name=grouping.attribute, where=where)]


def _quarantined(grouping: Grouping, fate: str) -> list[RunWarning]:
    out, n_all = grouping.n_quarantined[:-1], int(grouping.n.sum() + grouping.n_quarantined.sum())
    if not any(k > m and _is_sizeable(k, n_all) for k, m in zip(out, grouping.n, strict=False)):
        return []
    return [group_warnings.GROUP_QUARANTINED(name=grouping.attribute, fate=fate)]


def _unknowns(
    name: str, n: int, n_selected: int, n_all: int, n_all_selected: int
) -> list[RunWarning]:
    if n in (0, n_all):
        return []
    others, others_selected = n_all - n, n_all_selected - n_selected
    table = [[n_selected, n - n_selected], [others_selected, others - others_selected]]
    if scipy.stats.fisher_exact(table).pvalue < _CHANCE:
        return [
            group_warnings.UNKNOWNS_DIFFER(
                name=name,
                n=n,
                share=n / n_all,
                rate=n_selected / n,
                other_rate=others_selected / others,
            )
        ]
    if n >= _MANY_UNKNOWN * n_all:
        return [group_warnings.MANY_UNKNOWN(name=name, n=n, share=n / n_all)]
    return []
