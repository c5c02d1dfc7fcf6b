"""Turn a pulled table into the frame that is validated: one column per name in the policy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.arrays import Ints
from northstar.cohorts.events import FROM_PEOPLE
from northstar.cohorts.terms import FAILED_RULE
from northstar.files.dates import read_dates
from northstar.files.numbers import blank_to_null
from northstar.policy import Policy
from northstar.records import choices, columns, expressions, rule_columns
from northstar.records.column_reader import ColumnReader
from northstar.records.records import ROW, Records, as_audited, as_text, drop_repeats
from northstar.spelling import find
from northstar.warehouse.sources import (
    ACTOR,
    EVENT,
    OCCURRED_AT,
    REASON,
    SourceTable,
    policy_column,
)
from northstar.warning_kinds.cohorts import IDS_DIFFER_IN_CASE


def read_records(
    policy: Policy,
    table: SourceTable,
    cohorts: Sequence[str] = (),
    history: Records | None = None,
    programmes: choices.Programmes | None = None,
) -> Records:
    """Read a source table under a policy.

    The spellings in `cohorts` win over any other, and ranges are read in the `history`'s units.
    Applications to `programmes` get a row for each choice.
    """
    rows: Ints = np.arange(len(table.row_hash))
    if programmes and policy.source.choices:
        table, rows = choices.one_row_each(policy, table, programmes)
    source, reader = policy.source, ColumnReader(policy, table, history)
    if (ids := reader.stored(source.id)) is not None:
        reader.frame[source.id] = columns.read_ids(ids)
        if table.source == "applications" and (n := columns.n_told_by_case(ids)):
            reader.warnings.append(IDS_DIFFER_IN_CASE(n=n, table=table.name))
    if source.cohort:
        reader.add_categories(source.cohort, [*cohorts, *policy.named_cohorts])
    if table.source == "history":
        reader.add_label()
    for name, feature in policy.features.items():
        values = expressions.feature_values(reader, name) if feature.sql else reader.stored(name)
        reader.add_feature(name, feature, values)
    for name, attribute in policy.protected.items():
        reader.add_protected(name, attribute)
    rule_columns.add_eligibility(reader)
    if table.source == "applications":
        rule_columns.add_tie_breaks(reader)
        rule_columns.add_cost(reader)
        rule_columns.add_reserves(reader)
    if programmes:
        choices.add_preference(reader)
    for rule in policy.incumbents.values() if table.source == "applications" else ():
        for name in rule.columns:
            if (stored := reader.stored(name)) is not None and columns.is_scalar(stored):
                reader.frame[as_audited(name)] = pd.arrays.ArrowExtensionArray(stored)
    if table.whole is not None:  # every column then counts towards the fingerprint
        for name in table.data.column_names:
            if find(name, reader.frame) is None:
                reader.frame[name] = table.data[name].to_pandas(date_as_object=False)

    frame = pd.DataFrame({**reader.frame, ROW: rows + 1}, copy=False)
    if not (programmes and source.choices):  # which has dropped them
        frame = drop_repeats(policy, frame, table.row_hash.to_numpy(), reader.updated_at())
    faulty_choices = None
    if programmes:
        frame, faulty_choices, notes = choices.closed_up(policy, frame, programmes)
        reader.warnings += notes
    n_rows = len(frame)
    if table.source == "history" and source.label in frame:
        frame = frame[frame[source.label].notna()]
    n_undecided, n_ineligible = n_rows - len(frame), None
    if table.source == "history" and FAILED_RULE in frame:
        is_out = frame[FAILED_RULE] > 0
        frame, n_ineligible = frame[~is_out].drop(columns=FAILED_RULE), int(is_out.sum())
    return Records(
        source=table.source,
        table=table.name,
        frame=frame.reset_index(drop=True),
        stored_types=table.types,
        decimals=reader.decimals,
        units=reader.units,
        faulty_choices=faulty_choices,
        warnings=tuple(reader.warnings),
        n_undecided=n_undecided,
        n_ineligible=n_ineligible,
        as_stored=None if table.whole is None else table.whole.take(frame.index.to_numpy()),
        given=pa.table(reader.given).take(frame.index.to_numpy()) if reader.given else None,
    )


def read_event_columns(policy: Policy, table: SourceTable, cohorts: Sequence[str]) -> pd.DataFrame:
    """Read those columns of the events table that it has. A time is beside its text."""
    source, reader = policy.source, ColumnReader(policy, table, None)
    for name in (source.id, policy_column(policy), ACTOR, REASON):
        if (stored := reader.stored(name)) is not None:
            reader.frame[name] = columns.read_ids(stored.cast(pa.string()))
    if source.cohort:
        reader.add_categories(source.cohort, cohorts)
    if policy.has_choices and source.cohort not in reader.frame:  # few events need name one
        reader.frame[source.cohort or ""] = pd.Categorical(
            [None] * len(table.row_hash), categories=pd.Index([], dtype="str")
        )
    reader.add_categories(EVENT, [event.value for event in FROM_PEOPLE])
    if (stored := reader.stored(OCCURRED_AT)) is not None:
        text = blank_to_null(stored.cast(pa.string()))
        moments = read_dates(text, source.date_order).values
        reader.frame[OCCURRED_AT] = moments.to_pandas()
        reader.frame[as_text(OCCURRED_AT)] = pd.Series(text, dtype="str")
    return pd.DataFrame({**reader.frame, ROW: np.arange(1, len(table.row_hash) + 1)})
