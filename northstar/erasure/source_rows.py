"""Rows that carry one id, and what tells whether they are the same person's."""

from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa

from northstar.cohorts.keys import CohortKey
from northstar.policy import Policy
from northstar.records import columns
from northstar.spelling import find, fold


@dataclass(frozen=True)
class SourceRow:
    """One row with the id."""

    cohort: CohortKey | None  # None if the row names none
    values: tuple[str | None, ...] = field(repr=False)  # of the columns that are scored


def source_rows_of(policy: Policy, rows: pa.Table) -> list[SourceRow]:
    """Return one for each of `rows`, which have the source's columns."""

    def cells(name: str | None) -> pa.Array:
        found = find(name or "", rows.column_names)
        return rows[found].combine_chunks() if found else pa.nulls(len(rows), pa.string())

    cohorts = cells(policy.source.cohort)
    if aliased := find(policy.source.cohort or "", policy.aliases):
        cohorts = columns.with_aliases(cohorts, policy.aliases[aliased], None)
    names = columns.read_categories(cohorts, list(policy.cohorts))
    scored = [
        cells(column).to_pylist() for name in policy.features for column in policy.inputs(name)
    ]
    return [
        SourceRow(
            None if pd.isna(name) else CohortKey(name),
            tuple(None if value is None else fold(value) for value in values),
        )
        for name, *values in zip(names, *scored, strict=True)
    ]
