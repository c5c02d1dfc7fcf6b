"""Propose how a column could serve as a feature, or say why it should not."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency, norm

from northstar.arrays import Flags
from northstar.files.ranges import read_range
from northstar.ranking.penalty import spearman
from northstar.records.drafting.columns import Column
from northstar.records.drafting.protected import copied_attribute, kind_of
from northstar.records.drafting.roles import is_time
from northstar.spelling import spell

_MAX_LEVELS = 12
_MIN_ROWS_TO_JUDGE = 20
# A column gives the label away if a rule on it alone makes under a twentieth of the errors
# that always giving the commoner decision does.
_LEAK = 0.05
_MOST_FEATURES = 8
_AFTERWARDS = (
    r"denial|refusal|rejection|decline|decision|interest rate|rate spread|purchaser|originat\w*"
    r"|disburs\w*|funded|(approved|granted|offered) (amount|salary)|start date|enrol\w*|hoepa"
    r"|loan costs|closing costs|discount points|lender credits"
)
_PERSONAL = (
    r"zip|postcode|postal|address|e ?mail|(tele)?phone|(sur|first|last)? ?name|birth\w*|dob|tract"
    r"|county|msa|census|city|region|state code|neighbou?rhood"
)
_CODED = "code|type|purpose|category|id|method|aus"

# A feature's keys, how strong its link to the decisions is, and the p-value of that.
_Evidence = tuple[dict[str, tuple[object, str]], float, float]


@dataclass(frozen=True)
class Proposal:
    """A feature's keys, each with the reason for it, or why the column is left out."""

    name: str
    keys: dict[str, tuple[object, str]] = field(default_factory=dict)
    left_out: str | None = None
    is_harmful: bool = False  # so that its keys are not offered
    strength: float = 0.0


def propose(column: Column, labels: Flags, protected: Sequence[Column], n_tried: int) -> Proposal:
    """Look at one column of the decided rows. The more are tried, the more evidence it needs."""
    name, values = column.name, column.values
    n_distinct, is_known = values.nunique(), values.notna().to_numpy()
    if not (column.is_numeric or column.is_categorical):
        return Proposal(name, left_out="it holds neither numbers nor categories")
    if column.is_categorical and n_distinct > _MAX_LEVELS:
        return Proposal(name, left_out=f"it has {n_distinct:,} different values of text")
    leak = _leak(column, labels)
    if n_distinct < 2 and not leak:
        return Proposal(name, left_out="it does not vary")

    order = _direction if column.is_numeric else _levels
    keys, strength, p_value = (
        order(values[is_known], labels[is_known]) if n_distinct else ({}, 0, 1)
    )
    if n_blank := int((~is_known).sum()):
        keys["missing"] = ("median", f"blank in {n_blank:,} rows; or quarantine, or worst")
    if harm := _harm(column, protected):
        return Proposal(name, keys, harm, is_harmful=True)
    if leak:
        return Proposal(name, keys, leak, is_harmful=True)
    why = None
    if column.is_numeric and column.is_called(_CODED):
        why = "its numbers look like codes; list them as levels if they have an order"
    elif 2 * n_blank > len(values):
        why = "it is blank for most"
    elif p_value > 0.05 / max(1, n_tried / 10):
        return Proposal(name, keys, "it has no clear link to past decisions", strength=strength)
    return Proposal(name, keys, why, strength=0 if why else strength)


def choose(proposals: dict[str, Proposal], columns: Mapping[str, Column]) -> list[str]:
    """Return the few features with most evidence, and note why the others are not among them."""
    strongest = sorted(proposals.values(), key=lambda each: -each.strength)
    chosen: list[str] = []
    for each in (each for each in strongest if not each.left_out):
        twins = (name for name in chosen if _is_twin(columns[each.name], columns[name]))
        if twin := next(twins, None):
            proposals[each.name] = replace(each, left_out=f'it says nearly the same as "{twin}"')
        elif len(chosen) == _MOST_FEATURES:
            why = f"{_MOST_FEATURES} others have a clearer link to past decisions"
            proposals[each.name] = replace(each, left_out=why)
        else:
            chosen.append(each.name)
    chosen = chosen or [each.name for each in strongest[:1] if each.strength]
    return [name for name in proposals if name in chosen]


def _is_twin(first: Column, second: Column) -> bool:
    return bool(copied_attribute(first, [second]) and copied_attribute(second, [first]))


def _harm(column: Column, protected: Sequence[Column]) -> str | None:
    if kind_of(column):
        return "it is, or stands for, a protected attribute; --protected would have it audited"
    if column.is_called(_PERSONAL) and not column.is_called("duration|years"):
        return "it says who someone is or where they live, which invites proxies"
    if is_time(column):
        return "it is a point in time, not a merit"
    if attribute := copied_attribute(column, protected):
        return f'it is nearly a copy of "{attribute}", which is protected'
    return None


def _leak(column: Column, labels: Flags) -> str | None:
    if _gives_away(column, labels):
        return "it gives the label away, so it was probably computed from, or for, the decision"
    if column.is_called(_AFTERWARDS) or _is_filled_in_afterwards(column, labels):
        return "it seems to be known only after the decision"
    return None


def _is_filled_in_afterwards(column: Column, labels: Flags) -> bool:
    """Say whether it is filled in for one decision alone, as a price or a reason for refusal is."""
    values = column.values
    empties = [values.isna().to_numpy()]
    if 3 < values.nunique() <= _MAX_LEVELS:  # one value can stand for "does not apply"
        empties.append((values == values.mode()[0]).to_numpy())
    for is_empty, is_theirs in product(empties, (labels, ~labels)):
        n_filled, n_others = (~is_empty).sum(), (~is_theirs).sum()
        if n_filled < _MIN_ROWS_TO_JUDGE or not is_theirs[~is_empty].any():
            continue
        # Chance alone would put many of the others among the filled ones.
        is_only_theirs = is_theirs[~is_empty].all() and n_filled * n_others >= 10 * len(labels)
        is_never_without = not is_theirs[is_empty].any() and is_empty.sum() >= 0.75 * n_others
        if is_only_theirs or (
            is_never_without and n_others >= _MIN_ROWS_TO_JUDGE and is_empty is empties[0]
        ):
            return True
    return False


def _direction(values: pd.Series, labels: Flags) -> _Evidence:
    correlation = spearman(values.to_numpy(), labels)
    why = f"its rank correlation with past decisions is {correlation:+.2f}"
    keys: dict[str, tuple[object, str]] = {"direction": ("down" if correlation < 0 else "up", why)}
    return keys, abs(correlation), 2 * norm.sf(abs(correlation) * len(values) ** 0.5)


def _levels(values: pd.Series, labels: Flags) -> _Evidence:
    table = pd.crosstab(values.astype("str").to_numpy(), labels)
    rates = (table.get(True, 0) / table.sum(axis=1)).sort_values(kind="stable")
    if natural := _natural_order(list(rates.index)):
        places = values.astype("str").map({level: at for at, level in enumerate(natural)})
        is_placed = places.notna().to_numpy()
        is_up = spearman(places.to_numpy(float)[is_placed], labels[is_placed]) >= 0
        in_order = iter(natural if is_up else natural[::-1])
        # Any other level stays where its rate puts it.
        rates = rates[[next(in_order) if level in natural else level for level in rates.index]]
    shown = ", ".join(f"{rate:.0%}" for rate in rates)
    why = f"worst to best; past selection rates are {shown}"
    test = chi2_contingency(table)
    strength = float(np.sqrt(test.statistic / len(values)))
    return {"levels": ([spell(level) for level in rates.index], why)}, strength, test.pvalue


def _natural_order(levels: list[str]) -> list[str] | None:
    """Return the levels that have an order of their own, such as grades and ranges, in it."""
    if len(levels) > 2 and all(re.fullmatch("[A-Ha-h][-+]?", level) for level in levels):
        return sorted(levels, key=lambda level: (level[0].upper(), ("+", "", "-").index(level[1:])))
    places = {level: each.place for level in levels if (each := read_range(level))}
    if len(places) < 2:  # such as "level 2" and "level 10"
        numbered = {level: re.fullmatch(r"\D{0,6}(\d+)\D*", level) for level in levels}
        places = {level: int(found[1]) for level, found in numbered.items() if found}
    return sorted(places, key=places.__getitem__) if len(places) > 1 else None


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
