"""Propose a formula from the applications alone. Nothing in them says what ought to count."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from northstar.records.drafting import labels, roles
from northstar.records.drafting.columns import Column
from northstar.records.drafting.features import (
    MOST_FEATURES,
    WEIGHT,
    Keys,
    Proposal,
    harm,
    why_unsuited,
    why_unusable,
)
from northstar.records.drafting.levels import as_list, own_order, yes_and_no
from northstar.records.drafting.text import Draft
from northstar.spelling import spell
from northstar.warehouse.connection import identifier

_LOWER_IS_BETTER = r"rank\w*|debts?|errors?|mistakes?|absences?|penalt\w*"
_EXPLAINED = 0.999  # of a total's variance, which leaves room for its rounding


def propose_given(column: Column, protected: Sequence[Column], cohort: Column | None) -> Proposal:
    """Return a column's keys under the method "given", or why it is left out."""
    name, values = column.name, column.values
    if why := why_unusable(column):
        return Proposal(name, left_out=why)
    if values.nunique() < 2:
        return Proposal(name, left_out="it does not vary")
    keys: Keys = {}
    order = None if column.is_numeric else own_order(column.distinct)
    if column.is_numeric:
        direction = "down" if column.is_called(_LOWER_IS_BETTER) else "up"
        keys["direction"] = (direction, '"up" if higher is better, and "down" if lower is')
        extent = [float(values.min()), float(values.max())]
        keys["scale"] = (extent, "the file's lowest and highest; put the published ones")
    elif order:
        keys["levels"] = (order.levels, "worst to best")
    else:
        keys["levels"] = (as_list(column.distinct), "only a list; order it from worst to best")
    keys["weight"] = (1, WEIGHT)
    if n_blank := int(values.isna().sum()):
        keys["missing"] = ("quarantine", f"blank in {n_blank:,} rows; or worst")

    is_unordered = not (column.is_numeric or order)
    why = harm(column, protected)
    if not why and labels.looks_like_a_decision(column):
        why = "it looks like the result of a decision"
    if why:
        return Proposal(name, keys, why, is_harmful=True, is_unordered=is_unordered)
    why = _why_no_merit(column, cohort) or why_unsuited(column, is_unordered=is_unordered)
    return Proposal(name, keys, why, is_unordered=is_unordered)


def choose_given(proposals: dict[str, Proposal], columns: Mapping[str, Column]) -> list[str]:
    """Return the first few usable columns. A total stands for its parts, so none counts twice."""
    usable = [name for name, each in proposals.items() if not each.left_out]
    numbers = pd.DataFrame({n: columns[n].values for n in usable if columns[n].is_numeric})
    for total in list(numbers)[::-1][:MOST_FEATURES]:
        for part in _parts_of(total, numbers) if total in numbers else ():
            proposals[part] = replace(proposals[part], left_out=f'it is a part of "{total}"')
            usable.remove(part)
            del numbers[part]
    for name in usable[MOST_FEATURES:]:
        why = f"{MOST_FEATURES} others come before it"
        proposals[name] = replace(proposals[name], left_out=why)
    return usable[:MOST_FEATURES]


def write_pass_mark(draft: Draft, features: Sequence[Column]) -> None:
    """Show, as comments, how a pass mark is written."""
    if column := next((each for each in features if each.is_numeric), None):
        middle = spell(float(column.values.quantile(0.5, interpolation="lower")))
        hint = "an example: whoever fails a rule is refused with its reason"
        draft.section("eligibility", "pass_mark", comment=hint, off=True)
        draft.key("sql", f"{identifier(column.name)} >= {middle}", off=True)
        draft.key("reason", f"Your {column.name} is under {middle}.", off=True)


def _why_no_merit(column: Column, cohort: Column | None) -> str | None:
    if cohort and column.values.groupby(cohort.values, observed=True).nunique().max() <= 1:
        return "it is the same for everyone in a cohort"
    if column.is_called(roles.SCORE):
        return None
    if column.is_called(roles.CHOICE):
        return "it says what someone applies for, not how good they are"
    if column.is_called(roles.MONEY):
        return "it looks like an amount to give out; see --cost and --budget"
    if yes_and_no(column.distinct):
        return "a yes or a no is more often a condition than a merit"
    return None


def _parts_of(total: str, numbers: pd.DataFrame) -> list[str]:
    """Return the columns of which `total` is a weighted sum, if it is one."""
    known = numbers.dropna()
    if len(known) < 3 * known.shape[1] + 10 or (known.nunique() < 2).any():
        return []
    parts = (known - known.mean()) / known.std()
    whole = parts.pop(total)
    weights = np.linalg.lstsq(parts, whole, rcond=None)[0]
    is_sum = (whole - parts.to_numpy() @ weights).var() < 1 - _EXPLAINED and weights.min() > -0.01
    return list(parts.columns[weights > 0.01]) if is_sum else []
