"""The groups that a policy's protected attributes make, for the audit."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import limits
from northstar.arrays import Floats, Ints
from northstar.audit.groups import default_bands, make_groupings
from northstar.audit.partition import Grouping
from northstar.audit.scores import NORTHSTAR
from northstar.errors import RunWarning
from northstar.policy import Policy
from northstar.ranking.penalty import Attribute
from northstar.records.applicants import attributes_of
from northstar.records.records import Records
from northstar.records.vocabulary import is_amount, kind_by_name
from northstar.warning_kinds.groups import CODES_AS_AMOUNTS

Bands = Sequence[float] | None
_FEW, _MOST_CODES = 10, 60
_MOST_GONE = 0.2
_AGES = (14, 110)


def nature_of(name: str, values: Floats) -> Literal["codes", "amounts", "unclear"]:
    """Say what the numbers of a protected attribute are, where the policy does not."""
    distinct = np.unique(values[~np.isnan(values)])
    if is_amount(name) or (distinct % 1).any() or len(distinct) > limits.MAX_CATEGORIES:
        return "amounts"
    if kind_by_name(name) or len(distinct) <= _FEW:
        return "codes"
    could_be_ages = _AGES[0] <= distinct[0] and distinct[-1] <= _AGES[1]
    return "unclear" if could_be_ages or len(distinct) > _MOST_CODES else "codes"


def groupings_of(
    policy: Policy,
    attributes: Sequence[Attribute],
    ranked: Ints,
    quarantined: Ints,
    usual: Sequence[Bands] | None = None,
) -> list[Grouping]:
    """Group the rows `ranked`. `usual` are the history's bands, for attributes that have none."""
    natures = {each.name: _nature(policy, each) for each in attributes}
    bands = [
        policy.protected[each.name].bands or (() if natures[each.name] == "codes" else fallback)
        for each, fallback in zip(attributes, usual or [None] * len(attributes), strict=True)
    ]
    return [
        replace(each, is_guessed=natures.get(each.attribute) == "unclear")
        for each in make_groupings(attributes, bands, ranked, quarantined)
    ]


def regroup(
    policy: Policy,
    records: Records,
    ids: pa.Array,
    earlier: pa.Table,
    quarantined: Ints | None = None,
) -> list[Grouping]:
    """Group a final cohort's applicants as its `earlier` group audit did, or return none.

    No result holds a protected value, so they come from the table. Whoever has left it is unknown,
    and if too many have, the groups would say nothing.
    """
    rows, frame = records.rows_of(policy, ids), records.frame
    kinds = (str(frame.dtypes.get(name)) for name in policy.protected)
    if not len(ids) or (rows < 0).mean() > _MOST_GONE or not set(kinds) <= {"category", "float64"}:
        return []
    # Row -1 is then one more, of which nothing is known.
    attributes = [
        replace(each, values=np.append(each.values, np.nan))
        for each in attributes_of(policy, frame)
    ]
    told = earlier.filter(pc.field("method") == NORTHSTAR).to_pylist()
    bands = [
        _cuts(row["category"] for row in told if row["attribute"] == name)
        for name in policy.protected
    ]
    return groupings_of(
        policy, attributes, rows, rows[:0] if quarantined is None else quarantined, bands
    )


def _cuts(categories: Iterable[str]) -> Bands:
    """Return the bands that gave these names, if bands did."""
    names = [
        name
        for name in categories
        if re.fullmatch(r"[-\d.]*( to )?under [-\d.]+|[-\d.]+ and over", name)
    ]
    return sorted({float(cut) for cut in re.findall(r"-?\d[\d.]*", " ".join(names))}) or None


def usual_bands(history: Sequence[Attribute]) -> list[Bands]:
    return [default_bands(attribute) for attribute in history]


def code_warnings(policy: Policy, history: Sequence[Attribute]) -> list[RunWarning]:
    """The audit regroups codes by itself. The penalty shapes decisions, so it must be told."""
    return [
        CODES_AS_AMOUNTS(name=each.name)
        for each in history
        if _nature(policy, each) == "codes"
        and len(np.unique(each.values[~np.isnan(each.values)])) > 2
    ]


def _nature(policy: Policy, attribute: Attribute) -> str | None:
    declared = policy.protected[attribute.name]
    is_told = attribute.categories is not None or declared.kind or declared.bands
    return None if is_told else nature_of(attribute.name, attribute.values)
