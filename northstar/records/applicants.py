"""Validated records as the arrays that the method works on."""

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar import limits
from northstar.arrays import Floats, Ints
from northstar.cohorts.ranked import Applicants
from northstar.cohorts.terms import COST, FAILED_RULE, Terms, as_reserve, as_tie_break
from northstar.errors import DataError
from northstar.policy import Policy
from northstar.ranking.penalty import Attribute
from northstar.ranking.selection import draw_lots
from northstar.records.records import Validated, key_columns


def applicants_of(policy: Policy, cohort: str, validated: Validated) -> tuple[Applicants, Ints]:
    """Return the valid and eligible records, and where each stands in the frame.

    They are in the order of their tickets, so that no sum feels the table's order.
    """
    frame, rows = (
        validated.records.frame,
        np.flatnonzero(validated.is_valid & ~validated.is_ineligible),
    )
    ids = frame[policy.source.id]
    tickets = draw_lots(
        ids.iloc[rows], seed=policy.selection.seed, cohort=policy.lottery_of(cohort)
    )
    order = np.argsort(tickets)
    rows = rows[order]
    values, terms = values_of(policy, frame, rows), terms_of(policy, frame, rows)
    return Applicants(text_array(ids).take(rows), tickets[order], values, terms=terms), rows


def terms_of(policy: Policy, frame: pd.DataFrame, rows: Ints) -> Terms:
    """Return what the rules of selection read of `rows`."""
    names = [as_tie_break(each.column) for each in policy.selection.tie_breaks]
    present = [
        name
        for name in (*names, COST, FAILED_RULE, *map(as_reserve, policy.reserves))
        if name in frame
    ]
    return Terms({name: frame[name].to_numpy()[rows] for name in present})


def text_array(column: pd.Series) -> pa.Array:
    """Return a column as one Arrow array of text."""
    return pa.chunked_array(pa.array(column, from_pandas=True)).cast(pa.string()).combine_chunks()


def values_of(policy: Policy, frame: pd.DataFrame, rows: Ints) -> Floats:
    """Return the features of `rows`, with a level as its place from 0, the worst."""
    values = np.empty((len(rows), len(policy.features)), order="F")
    for index, (name, feature) in enumerate(policy.features.items()):
        values[:, index] = (_codes(frame[name]) if feature.levels else frame[name].to_numpy())[rows]
    return values


def attributes_of(policy: Policy, frame: pd.DataFrame) -> list[Attribute]:
    """Return the protected attributes of every row of `frame`."""
    attributes = []
    for name, declared in policy.protected.items():
        column = frame[name]
        if column.dtype == np.float64:
            attributes.append(Attribute(name, column.to_numpy()))
            continue
        if declared.levels:
            # A value that the order has no place for is unknown.
            column = column.cat.set_categories(column.cat.categories[: len(declared.levels)])
        else:
            column = column.cat.remove_unused_categories()
        categories = tuple(column.cat.categories)
        if len(categories) > limits.MAX_CATEGORIES:
            raise DataError(
                f"{policy.where(f'protected.{name}')}: the column has {len(categories):,} "
                f"categories, and the limit is {limits.MAX_CATEGORIES}. Group them in a view, "
                'or set kind = "numeric".'
            )
        attributes.append(Attribute(name, _codes(column), categories, bool(declared.levels)))
    return attributes


def quarantined_rows(policy: Policy, validated: Validated) -> Ints:
    """Return one row for each quarantined applicant, chosen without regard to row order."""
    if validated.is_valid.all():
        return np.empty(0, dtype=np.int64)
    bad = validated.records.frame[~validated.is_valid].sort_values(list(policy.protected))
    if key := key_columns(policy, bad):
        bad = bad[~bad.duplicated(key) | bad[key[0]].isna()]
    rows: Ints = bad.index.to_numpy()
    return rows


def _codes(column: pd.Series) -> Floats:
    codes = column.array.codes
    return np.where(codes < 0, np.nan, codes.astype(np.float64))
