"""Propose how a column could serve as a feature, or say why it should not."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency

from northstar.arrays import Flags
from northstar.ranking.penalty import spearman
from northstar.ranking.scaling import bulk_if_squeezed
from northstar.records.drafting.roles import Column
from northstar.spelling import spell

_MAX_LEVELS = 12
_MIN_ROWS_TO_JUDGE = 20
# A column gives the label away if a rule on it alone makes under a twentieth of the errors
# that always giving the commoner decision does.
_LEAK = 0.05


@dataclass(frozen=True)
class Proposal:
    """A feature's keys, each with the reason for it, or why the column is left out."""

    name: str
    keys: dict[str, tuple[object, str]] = field(default_factory=dict)
    left_out: str | None = None
    is_leak: bool = False
    strength: float = 0.0


def propose(column: Column, labels: Flags) -> Proposal:
    """Look at one column of the decided rows."""
    name, values = column.name, column.values
    n_distinct, is_known = values.nunique(), values.notna().to_numpy()
    if not (column.is_numeric or column.is_categorical):
        return Proposal(name, left_out="it holds neither numbers nor categories")
    if column.is_categorical and n_distinct > _MAX_LEVELS:
        return Proposal(name, left_out=f"it has {n_distinct:,} different values of text")
    is_leak = _gives_away(column, labels)
    if n_distinct < 2 and not is_leak:
        return Proposal(name, left_out="it does not vary")

    order = _direction if column.is_numeric else _levels
    keys, strength, is_clear = order(values[is_known], labels[is_known])
    if n_blank := int((~is_known).sum()):
        keys["missing"] = ("median", f"blank in {n_blank:,} rows; or quarantine, or worst")
    why = None
    if is_leak:
        why = "it gives the label away, so it was probably computed from, or for, the decision"
    elif column.is_personal:
        why = "it says who someone is or where they live, which invites proxies"
    elif not is_clear:
        why = "it has no clear link to past decisions"
    return Proposal(name, keys, why, is_leak, 0 if is_leak or column.is_personal else strength)


def _direction(
    values: pd.Series, labels: Flags
) -> tuple[dict[str, tuple[object, str]], float, bool]:
    correlation = spearman(values.to_numpy(), labels)
    why = f"its rank correlation with past decisions is {correlation:+.2f}"
    keys: dict[str, tuple[object, str]] = {"direction": ("down" if correlation < 0 else "up", why)}
    if bulk := bulk_if_squeezed(values.to_numpy()):
        keys["scale"] = (list(bulk), "98% of the values; outliers would squeeze the rest")
    return keys, abs(correlation), abs(correlation) * len(values) ** 0.5 >= 2


def _levels(values: pd.Series, labels: Flags) -> tuple[dict[str, tuple[object, str]], float, bool]:
    table = pd.crosstab(values.astype("str").to_numpy(), labels)
    rates = (table.get(True, 0) / table.sum(axis=1)).sort_values(kind="stable")
    if natural := _natural_order(list(rates.index)):
        places = pd.Series(range(len(natural)), natural)[values.astype("str")].to_numpy(float)
        rates = rates[natural if spearman(places, labels) >= 0 else natural[::-1]]
    shown = ", ".join(f"{rate:.0%}" for rate in rates)
    why = f"worst to best; past selection rates are {shown}"
    test = chi2_contingency(table)
    strength = float(np.sqrt(test.statistic / len(values)))
    return {"levels": ([spell(level) for level in rates.index], why)}, strength, test.pvalue < 0.05


def _natural_order(levels: list[str]) -> list[str] | None:
    """Return letter grades, or levels such as "< 1 year" and "10+ years", in their own order."""
    if len(levels) > 2 and "ABCDEFGH".startswith("".join(sorted(levels)).upper()):
        return sorted(levels)
    found = {level: re.fullmatch(r"([<>]?)\D{0,2}(\d+)\D*", level) for level in levels}
    keys = {level: (int(m[2]), "<=>".index(m[1] or "=")) for level, m in found.items() if m}
    return sorted(keys, key=keys.__getitem__) if len(keys) == len(levels) else None


def _gives_away(column: Column, labels: Flags) -> bool:
    n_minority = min(labels.sum(), (~labels).sum())
    if len(labels) < _MIN_ROWS_TO_JUDGE or not n_minority:
        return False
    counts = pd.Series(labels).groupby(column.values.to_numpy(), dropna=False).agg(["sum", "size"])
    positive, negative = counts["sum"].to_numpy(), (counts["size"] - counts["sum"]).to_numpy()
    errors = np.minimum(positive, negative)
    if column.is_categorical:
        return bool(errors.sum() <= _LEAK * n_minority)
    # The best threshold, in either direction, with the blanks on whichever side suits them.
    is_blank = counts.index.isna()
    below = [np.r_[0, np.cumsum(side[~is_blank])] for side in (positive, negative)]
    wrong = [first + second[-1] - second for first, second in (below, below[::-1])]
    return bool(np.min(wrong) + errors[is_blank].sum() <= _LEAK * n_minority)
