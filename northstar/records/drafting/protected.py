"""Find the protected attributes, and the columns that are one of them in another form."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from sklearn.metrics import homogeneity_completeness_v_measure

from northstar import limits
from northstar.audit.group_sizes import is_common
from northstar.records import vocabulary
from northstar.records.drafting.columns import Column
from northstar.records.drafting.flags import exclusive_flags
from northstar.records.grouping import nature_of
from northstar.records.meanings import answers_in_a_group
from northstar.spelling import fold

# With one of these in its name, a column is about someone or something other than the applicant.
_THINGS = "housing|house|building|property|vehicle|car|account|business|company|file"
_OTHERS = rf"{_THINGS}|co ?applicant|co ?borrower|observed|tract|area|percent\w*|pct|share|median"
_MOST_GROUPS, _MOST_EVEN_CODES, _MOST_BINNED = 100, 30, 12
_AGE_BANDS = (25, 40, 60)
_SAMPLE = 20_000


def kind_of(column: Column) -> str | None:
    """Return the kind of protected attribute that a column's name or values are those of."""
    if vocabulary.kind_by_name(column.name) == "age" and column.is_called(_THINGS):
        return None
    is_few = column.is_categorical and column.values.nunique() <= _MOST_GROUPS
    values = list(map(fold, column.distinct)) if is_few else []
    return vocabulary.kind_by_name(column.name) or vocabulary.kind_by_values(values)


def guess_protected(found: Mapping[str, Column]) -> list[str]:
    """Return the applicant's own attributes: the clearest form of each, in the table's order."""
    candidates = [
        column
        for column in found.values()
        if kind_of(column)
        and not column.is_called(_OTHERS)
        and _holds_groups(column)
        # A second or third answer to one question is blank for nearly all.
        and not (re.search(r"[2-9]$", column.name) and column.values.isna().mean() > 0.5)
    ]
    # Words before codes, and the finer of two forms first.
    candidates.sort(
        key=lambda c: (c.is_numeric and not vocabulary.is_amount(c.name), -c.values.nunique())
    )
    chosen: list[Column] = []
    has_sex = any(vocabulary.kind_by_name(column.name) == "sex" for column in candidates)
    for column in candidates:
        alike = [each for each in chosen if kind_of(each) == kind_of(column)]
        # Beside a column called sex, an M and an F in another mean something else.
        is_spare = kind_of(column) == "sex" and not vocabulary.kind_by_name(column.name) and has_sex
        if not is_spare and not any(_overlap(column, each)[0] >= 0.6 for each in alike):
            chosen.append(column)
    names = [column.name for column in chosen]
    for flags in exclusive_flags(found.values(), names):
        if set(flags) & set(names):
            # One that has a name of its own was judged above.
            names += [name for name in flags if not kind_of(found[name])]
    return [name for name in found if name in names[: limits.MAX_PROTECTED]]


def _holds_groups(column: Column) -> bool:
    """Say whether the values can be groups of people, which a count of white cells cannot."""
    known = column.values.dropna()
    if not column.is_numeric:
        return bool(0 < known.nunique() <= _MOST_GROUPS)
    if kind_of(column) == "age" or known.nunique() <= _MOST_BINNED:
        return not known.empty
    # Among many codes, as for countries, a few hold most people.
    is_uneven = known.value_counts(normalize=True).max() >= 0.1
    return bool(not (known % 1).any() and (known.nunique() <= _MOST_EVEN_CODES or is_uneven))


def copied_attribute(column: Column, attributes: Iterable[Column]) -> str | None:
    """Return the attribute of which a column is nearly a copy, if there is one."""
    for attribute in attributes:
        if column.is_numeric and attribute.is_numeric and column.values.nunique() > _MOST_BINNED:
            is_copy = abs(column.values.corr(attribute.values, method="spearman")) >= 0.95
        else:
            told, tells = _overlap(column, attribute)
            is_copy = told >= 0.8 or (tells >= 0.8 and column.values.nunique() <= _MOST_BINNED)
        if is_copy:
            return attribute.name
    return None


def protected_keys(column: Column) -> dict[str, tuple[object, str]]:
    """Return the keys of an attribute's section, each with its reason."""
    known = column.values.dropna()
    if not column.is_numeric or column.is_ranged or known.nunique() <= 2:
        return {}
    if vocabulary.kind_by_name(column.name) == "age" and known.nunique() > 10:
        bands = [
            cut
            for cut in _AGE_BANDS
            if is_common(min((known < cut).sum(), (known >= cut).sum()), len(known))
        ]
        return {"bands": (bands, "the groups for the audit")} if bands else {}
    if nature_of(column.name, known.to_numpy()) == "codes":
        return {"kind": ("categorical", "these look like codes, not amounts")}
    return {}


def undisclosed(column: Column) -> list[str]:
    """Return the values that say that the group is not known."""
    values = column.as_categories(answers_in_a_group).distinct if column.is_categorical else []
    return [value for value in values if re.fullmatch(vocabulary.UNDISCLOSED, fold(value))]


def _overlap(column: Column, other: Column) -> tuple[float, float]:
    """Return the share of the column's entropy that the other tells, and the reverse."""

    def classes(values: pd.Series) -> np.ndarray:
        if values.dtype == np.float64 and values.nunique() > _MOST_BINNED:
            values = pd.qcut(values, _MOST_BINNED, labels=False, duplicates="drop")
        return np.asarray(pd.factorize(values.iloc[:_SAMPLE])[0])

    is_known = other.values.notna()
    first, second = classes(column.values[is_known]), classes(other.values[is_known])
    if min(len(set(first)), len(set(second))) < 2 or 3 * len(set(second)) > len(second):
        return 0.0, 0.0  # with nearly a group for each row, anything would seem to be told
    told, tells, _ = homogeneity_completeness_v_measure(first, second)
    return told, tells
