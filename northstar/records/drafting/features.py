"""Propose how a column could serve as a feature, or say why it should not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.stats import norm

from northstar.arrays import Flags
from northstar.audit.after_decision import follows_from_decision
from northstar.ranking.penalty import spearman
from northstar.records.drafting.columns import Column
from northstar.records.drafting.flags import exclusive_flags
from northstar.records.drafting.ids import is_serial
from northstar.records.drafting.levels import as_list, own_order
from northstar.records.drafting.protected import copied_attribute, kind_of
from northstar.records.drafting.roles import is_time

_MAX_LEVELS = 12
_MIN_ROWS_TO_JUDGE = 20
# A column gives the label away if a rule on it alone makes under a twentieth of the errors
# that always giving the commoner decision does.
_LEAK = 0.05
# With under a quarter it all but decides the label, though among few rows that can be chance.
_NEAR_LEAK, _MIN_ROWS_TO_DOUBT = 0.25, 50
MOST_FEATURES = 8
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
UNORDERED = "its text has no order of its own; to use it, list its levels from worst to best"
WEIGHT = "what it adds from its worst to its best"
_ALL_BUT_DECIDES = "it all but decides the label by itself, and so may follow from the decision"
NO_LINK = "it has no clear link to past decisions"

Keys = dict[str, tuple[object, str]]  # each with its value, and the reason for that
# A feature's keys, how strong its link to the decisions is, and the p-value of that.
_Evidence = tuple[Keys, float, float]


@dataclass(frozen=True)
class Proposal:
    """A feature's keys, each with the reason for it, or why the column is left out."""

    name: str
    keys: Keys = field(default_factory=dict)
    left_out: str | None = None
    is_harmful: bool = False  # so that its keys are not offered
    strength: float = 0.0
    is_unordered: bool = False  # so that its levels are only a list, for the user to order


def propose(
    column: Column, labels: Flags, protected: Sequence[Column], cohort: Column | None, n_tried: int
) -> Proposal:
    """Look at one column of the decided rows. The more are tried, the more evidence it needs."""
    name, values = column.name, column.values
    n_distinct, is_known = values.nunique(), values.notna().to_numpy()
    if why := why_unusable(column):
        return Proposal(name, left_out=why)
    leak = _leak(column, labels)
    if n_distinct < 2 and not leak:
        return Proposal(name, left_out="it does not vary")

    keys: Keys = {}
    strength, p_value, is_unordered = 0.0, 1.0, False
    if n_distinct > 1 and column.is_numeric:
        keys, strength, p_value = _direction(values[is_known], labels[is_known])
    elif n_distinct > 1 and (evidence := _levels(values[is_known], labels[is_known])):
        keys, strength, p_value = evidence
    elif n_distinct > 1:
        keys["levels"] = (as_list(column.distinct), "only a list; order it from worst to best")
        is_unordered = True
    n_blank = int((~is_known).sum())
    if keys and n_blank:
        keys["missing"] = ("median", f"blank in {n_blank:,} rows; or quarantine, or worst")
    if why := harm(column, protected) or leak:
        return Proposal(name, keys, why, is_harmful=True, is_unordered=is_unordered)
    why = why_unsuited(column, is_unordered=is_unordered)
    if not why and _all_but_decides(column, labels, cohort):
        # It may be a true merit, so it keeps its strength, and is chosen if nothing else can be.
        return Proposal(name, keys, _ALL_BUT_DECIDES, is_harmful=True, strength=strength)
    if not why and p_value > 0.05 / max(1, n_tried / 10):
        return Proposal(name, keys, NO_LINK, strength=strength)
    return Proposal(name, keys, why, strength=0 if why else strength, is_unordered=is_unordered)


def why_unusable(column: Column) -> str | None:
    """Say why a column cannot be a feature as it is."""
    if not (column.is_numeric or column.is_categorical):
        return "it holds neither numbers nor categories"
    if column.is_categorical and (n_distinct := column.values.nunique()) > _MAX_LEVELS:
        return f"it has {n_distinct:,} different values of text"
    return None


def why_unsuited(column: Column, *, is_unordered: bool) -> str | None:
    """Say why a column that could be a feature is not guessed to be one."""
    if is_unordered:
        return UNORDERED
    if column.is_numeric and column.is_called(_CODED):
        return "its numbers look like codes; list them as levels if they have an order"
    return "it is blank for most" if column.values.isna().mean() > 0.5 else None


def leave_out_categories(proposals: dict[str, Proposal], columns: Mapping[str, Column]) -> None:
    """Leave out flags that spell one category: their directions would order it by past rates.

    The `columns` are those of the proposals, and the protected attributes.
    """
    protected = [name for name in columns if name not in proposals or kind_of(columns[name])]
    for flags in exclusive_flags(columns.values(), protected):
        attribute = next((name for name in flags if name in protected), None)
        if attribute:
            why = f'it excludes "{attribute}", and so is a group of the same protected attribute'
        else:
            why = "it is one of several flags that exclude each other, and those have no order"
        for name in flags:
            if name in proposals and not proposals[name].is_harmful:
                proposals[name] = replace(
                    proposals[name], left_out=why, is_harmful=bool(attribute), strength=0
                )


def choose(proposals: dict[str, Proposal], columns: Mapping[str, Column]) -> list[str]:
    """Return the few features with most evidence, and note why the others are not among them."""
    strongest = sorted(proposals.values(), key=lambda each: -each.strength)
    chosen: list[str] = []
    for each in (each for each in strongest if not each.left_out):
        twins = (name for name in chosen if _is_twin(columns[each.name], columns[name]))
        if twin := next(twins, None):
            proposals[each.name] = replace(each, left_out=f'it says nearly the same as "{twin}"')
        elif len(chosen) == MOST_FEATURES:
            why = f"{MOST_FEATURES} others have a clearer link to past decisions"
            proposals[each.name] = replace(each, left_out=why)
        else:
            chosen.append(each.name)
    chosen = chosen or [each.name for each in strongest[:1] if each.strength]
    return [name for name in proposals if name in chosen]


def _is_twin(first: Column, second: Column) -> bool:
    return bool(copied_attribute(first, [second]) and copied_attribute(second, [first]))


def harm(column: Column, protected: Sequence[Column]) -> str | None:
    if kind_of(column):
        return "it is, or stands for, a protected attribute; --protected would have it audited"
    if column.is_called(_PERSONAL) and not column.is_called("duration|years"):
        return "it says who someone is or where they live, which invites proxies"
    if is_time(column):
        return "it is a point in time, not a merit"
    if is_serial(column):
        return "its numbers look like ids, which measure nothing"
    if attribute := copied_attribute(column, protected):
        return f'it is nearly a copy of "{attribute}", which is protected'
    return None


def _leak(column: Column, labels: Flags) -> str | None:
    if _gives_away(column, labels):
        return "it gives the label away, so it was probably computed from, or for, the decision"
    values = column.values
    numbers = values if column.is_numeric else values.cat.codes.where(values.notna())
    if sameness := follows_from_decision(numbers.to_numpy(np.float64), labels):
        return f"it seems to be known only after the decision, since {sameness}"
    if column.is_called(_AFTERWARDS):
        return "it seems to be known only after the decision"
    return None


def _direction(values: pd.Series, labels: Flags) -> _Evidence:
    correlation = spearman(values.to_numpy(), labels)
    why = f"its rank correlation with past decisions is {correlation:+.2f}"
    keys: Keys = {"direction": ("down" if correlation < 0 else "up", why)}
    return keys, abs(correlation), 2 * norm.sf(abs(correlation) * len(values) ** 0.5)


def _levels(values: pd.Series, labels: Flags) -> _Evidence | None:
    """Keep the levels in their own order. As for a number, the history tells only the good end."""
    text = values.astype("str")
    if not (order := own_order(list(text.unique()))):
        return None
    places = text.map({level: at for at, level in enumerate(order.levels)})
    correlation = spearman(places.to_numpy(float), labels)
    levels = order.levels
    if correlation < 0 and not order.is_of_merit:
        levels, correlation = levels[::-1], -correlation
    why = f"worst to best; its rank correlation with past decisions is {correlation:+.2f}"
    strength = max(correlation, 0)
    return {"levels": (levels, why)}, strength, 2 * norm.sf(strength * len(values) ** 0.5)


def _gives_away(column: Column, labels: Flags) -> bool:
    n_rule, n_constant = _errors(column, labels)
    return len(labels) >= _MIN_ROWS_TO_JUDGE and n_constant > 0 and n_rule <= _LEAK * n_constant


def _all_but_decides(column: Column, labels: Flags, cohort: Column | None) -> bool:
    """Try one rule for all rows, and then one for each cohort, which has a cutoff of its own."""
    splits = [[np.arange(len(labels))]]
    if cohort:
        splits.append(list(cohort.values.groupby(cohort.values, observed=True).indices.values()))
    for parts in splits:
        large = [rows for rows in parts if len(rows) >= _MIN_ROWS_TO_DOUBT]
        if 2 * sum(map(len, large)) > len(labels):
            errors = [_errors(column.take(column.values.index[at]), labels[at]) for at in large]
            n_rule, n_constant = np.sum(errors, axis=0)
            if n_constant >= _MIN_ROWS_TO_JUDGE and n_rule <= _NEAR_LEAK * n_constant:
                return True
    return False


def _errors(column: Column, labels: Flags) -> tuple[int, int]:
    """Count the errors of the best rule on the column alone, and those of a constant guess."""
    n_constant = int(min(labels.sum(), (~labels).sum()))
    counts = pd.Series(labels).groupby(column.values.to_numpy(), dropna=False).agg(["sum", "size"])
    positive, negative = counts["sum"].to_numpy(), (counts["size"] - counts["sum"]).to_numpy()
    errors = np.minimum(positive, negative)
    if column.is_categorical:
        return int(errors.sum()), n_constant
    # The best threshold, in either direction, with the blanks on whichever side suits them.
    is_blank = counts.index.isna()
    below = [np.r_[0, np.cumsum(side[~is_blank])] for side in (positive, negative)]
    wrong = [first + second[-1] - second for first, second in (below, below[::-1])]
    return int(np.min(wrong) + errors[is_blank].sum()), n_constant
