"""Give the `sql` of a feature, a rule or a reserve its columns, and work it out."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.arrays import Flags, Floats
from northstar.errors import DataError
from northstar.evaluation.evaluate import Meaning, as_written, evaluate
from northstar.evaluation.syntax import parse
from northstar.evaluation.text import is_number, uses
from northstar.files.dates import as_days_if_bare, holds_dates
from northstar.files.numbers import NumberText, blank_to_null
from northstar.policy import Policy
from northstar.policy.expressions import columns_in
from northstar.records import columns
from northstar.records.column_reader import ColumnReader
from northstar.records.expression_doubts import doubts_about
from northstar.records.records import as_input
from northstar.spelling import NULLS, find
from northstar.warning_kinds.expressions import UNREAD_DATES
from northstar.widening import widen


def feature_values(reader: ColumnReader, name: str) -> pa.Array | None:
    """Return the values of a feature that `sql` makes. None if the table lacks a column."""
    section, sql = f"features.{name}", reader.policy.features[name].sql
    assert sql is not None
    if (inputs := inputs_of(reader, sql, is_scored=True)) is None:
        return None
    values = _work_out(reader.policy, section, sql, inputs, reader.table.name)
    note_inputs(reader, section, sql, inputs, values, True)
    return values


def verdicts_of(
    policy: Policy, section: str, sql: str, inputs: pa.Table, table: str, is_earlier: bool = False
) -> Floats:
    """Return 1 where a rule holds, 0 where it does not, and NaN where that cannot be told."""
    found = _work_out(policy, section, sql, inputs, table, is_earlier)
    if not pa.types.is_boolean(found.type) and found.null_count < len(found):
        raise DataError(
            f"{policy.where(section)}: sql must be true or false of each applicant, and this is "
            "not. Write a comparison, such as exam >= 5 or resident = 'yes'."
        )
    return columns.read_numbers(found.cast(pa.bool_()))


def _work_out(
    policy: Policy, section: str, sql: str, inputs: pa.Table, table: str, is_earlier: bool = False
) -> pa.Array:
    meaning = Meaning(section.startswith("features."), policy.frozen_on, is_earlier)
    try:
        return evaluate(sql, inputs, meaning)
    except ValueError as error:
        raise DataError(f'{policy.where(section)}: sql fails on table "{table}": {error}') from None


def note_inputs(
    reader: ColumnReader,
    section: str,
    sql: str,
    inputs: pa.Table,
    results: pa.Array,
    applies: Flags | bool,
) -> None:
    """Keep what an expression was given of the applications, and warn where it is in doubt."""
    if reader.table.source == "applications":
        reader.given |= {as_input(section, name): inputs[name] for name in inputs.column_names}
        work_out = partial(_work_out, reader.policy, section, table=reader.table.name)
        if applies is not True:
            inputs, results = inputs.filter(applies), results.filter(applies)
        reader.warnings += doubts_about(section, sql, inputs, results, work_out, reader.zoned)


def inputs_of(reader: ColumnReader, sql: str, *, is_scored: bool = False) -> pa.Table | None:
    """Return the columns that an expression reads. None if the table lacks one.

    Text is read as the numbers or dates that it holds, unless the expression wants it as text. If
    it wants both, the text comes too.
    """
    tree, inputs = parse(sql), {}
    wanted = set(uses(tree))
    words = {each.value.strip().lower() for each in tree.walk() if each.op == "text"}
    for name in columns_in(sql):
        if (stored := column_or_feature(reader, name)) is None:
            return None
        if pa.types.is_floating(stored.type):  # DuckDB holds NaN to be above every number
            stored = pc.if_else(pc.is_nan(stored), None, stored)
        inputs[name] = stored
        if not columns.is_text(stored):
            continue
        # "n/a" is no answer, and must not count as one, unless the expression names it.
        inputs[name] = written = _blanked(stored, (NULLS - words) | {""})
        is_text = (name.casefold(), True) in wanted
        if (name.casefold(), False) in wanted:
            named = {word for word in words if is_text and not is_number(word)}
            if (values := _values(reader, name, _blanked(written, named), is_scored)) is not None:
                inputs |= {name: values} | ({as_written(name): written} if is_text else {})
    return pa.table(inputs)


def _values(reader: ColumnReader, name: str, cells: pa.Array, is_scored: bool) -> pa.Array | None:
    """Return text as numbers or dates, if it holds those."""
    column = find(name, reader.texts) or name
    if text := reader.texts.get(column):  # in which a feature's ranges are numbers
        text = replace(text, indices=pc.if_else(pc.is_valid(cells), text.indices, None))
    text = text or NumberText.of(cells)
    if not text.is_numeric("half"):
        return _dates(reader, name, cells) if holds_dates(cells) else None
    if not text.n_filled and cells.null_count < len(cells):  # only words such as "none"
        return None
    if is_scored or reader.table.source != "history":  # no rule sets a past record aside
        return reader.parse(column, text)
    return text.values(reader.decimal_of(text))


def _dates(reader: ColumnReader, name: str, cells: pa.Array) -> pa.Array:
    times = reader.dates(name, cells)
    n_unread = times.null_count - blank_to_null(cells).null_count
    if n_unread and reader.table.source == "applications":
        reader.warnings.append(UNREAD_DATES(n=n_unread, column=name))
    return as_days_if_bare(times)


def _blanked(text: pa.Array, words: set[str] | frozenset[str]) -> pa.Array:
    trimmed = pc.utf8_trim_whitespace(text)
    is_blank = pc.is_in(pc.utf8_lower(trimmed), pa.array(sorted(words), text.type))
    return pc.if_else(is_blank, None, trimmed)


def column_or_feature(reader: ColumnReader, name: str) -> pa.Array | None:
    """Return a source column; if there is none of that name, a feature that `sql` makes."""
    if (stored := reader.stored(name)) is not None:
        return widen(stored)
    made = reader.frame.get(find(name, reader.policy.features) or "")
    if made is None or not reader.policy.is_derived(name):
        return None
    if isinstance(made, pd.Categorical):
        return pa.array(made, from_pandas=True).cast(pa.string())
    return pa.array(made, from_pandas=True) if made.dtype == np.float64 else None
