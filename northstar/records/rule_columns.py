"""Read what the rules of selection need of each record: verdicts, sort keys and a cost."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.allocation import money
from northstar.arrays import Flags, Floats
from northstar.cohorts.terms import COST, FAILED_RULE, as_reserve, as_tie_break
from northstar.errors import DataError
from northstar.files.dates import holds_dates
from northstar.files.numbers import NumberText, blank_to_null
from northstar.policy.selection import Condition, TieBreak
from northstar.records import columns
from northstar.records.column_reader import ColumnReader
from northstar.records.expressions import column_or_feature, inputs_of, note_inputs, verdicts_of
from northstar.records.records import IS_TOO_FINE, as_input, as_verdict
from northstar.spelling import FALSE, TRUE, find
from northstar.warning_kinds.history import RULE_NOT_IN_HISTORY


def add_eligibility(reader: ColumnReader) -> None:
    """Add each rule's verdict, and the first that fails. A history gets only the latter.

    A rule that lacks a column is left out, for the expectations to report.
    """
    policy, is_past = reader.policy, reader.table.source == "history"
    verdicts = {}
    for name, rule in policy.eligibility.items():
        inputs = inputs_of(reader, rule.sql)
        if is_past and (
            inputs is None or (rule.cohorts and policy.source.cohort not in reader.frame)
        ):
            reader.warnings.append(RULE_NOT_IN_HISTORY(rule=name))
        elif inputs is not None:
            found = _judge(reader, f"eligibility.{name}", rule, inputs)
            verdicts[name] = np.where(applies(reader, rule), found, 1.0)
            for column in () if is_past else inputs.column_names:
                reader.frame[as_input(name, column)] = pd.arrays.ArrowExtensionArray(inputs[column])
    if verdicts and is_past:
        reader.frame[FAILED_RULE] = first_failed(list(verdicts.values()))
    elif verdicts and len(verdicts) == len(policy.eligibility):
        reader.frame |= {as_verdict(name): each for name, each in verdicts.items()}
        reader.frame[FAILED_RULE] = first_failed(list(verdicts.values()))


def first_failed(verdicts: list[Floats]) -> Floats:
    """Return the first rule that fails, from 1. If none does: NaN if one is open, and else 0."""
    table = np.array(verdicts)
    is_failed, otherwise = table == 0, np.where(np.isnan(table).any(axis=0), np.nan, 0)
    return np.where(is_failed.any(axis=0), is_failed.argmax(axis=0) + 1, otherwise)


def _judge(reader: ColumnReader, section: str, rule: Condition, inputs: pa.Table) -> Floats:
    """Return a rule's verdicts, and warn of those that may not be what was meant."""
    found = verdicts_of(reader.policy, section, rule.sql, inputs, reader.table.name)
    holds = pa.array(found == 1, mask=np.isnan(found))
    note_inputs(reader, section, rule.sql, inputs, holds, applies(reader, rule))
    return found


def applies(reader: ColumnReader, rule: Condition) -> Flags | bool:
    """Mark the rows of the cohorts that a rule is for."""
    cohorts = reader.frame.get(reader.policy.source.cohort or "")
    if rule.cohorts is None or not isinstance(cohorts, pd.Categorical):
        return True
    is_named: Flags = np.array([*map(rule.applies_to, cohorts.categories), False])[cohorts.codes]
    return is_named


def add_reserves(reader: ColumnReader) -> None:
    """Add who belongs to each reserve, and beside it the verdict, in which a blank is NaN."""
    for name, reserve in reader.policy.reserves.items():
        if (inputs := inputs_of(reader, reserve.sql)) is not None:
            found = _judge(reader, f"reserves.{name}", reserve, inputs)
            reader.frame[as_verdict(f"reserves.{name}")] = found
            reader.frame[as_reserve(name)] = np.nan_to_num(found)


def add_tie_breaks(reader: ColumnReader) -> None:
    """Add a sort key for each: lower goes first, a blank is ∞, and what cannot be read is NaN."""
    for tie_break in reader.policy.tie_breaks:
        if (stored := column_or_feature(reader, tie_break.column)) is None:
            continue
        values, is_blank = _ordered(reader, tie_break, stored)
        key = -values if tie_break.direction == "up" else values
        reader.frame[as_tie_break(tie_break.column)] = np.where(is_blank, np.inf, key + 0.0)


def _ordered(reader: ColumnReader, tie_break: TieBreak, stored: pa.Array) -> tuple[Floats, Flags]:
    """Return a column as numbers in its own order, and where it is blank."""
    policy, name = reader.policy, tie_break.column
    feature = policy.features.get(find(name, policy.features) or "")
    if (levels := tie_break.levels or (feature and feature.levels)) and columns.is_scalar(stored):
        codes = columns.read_categories(stored, levels).codes
        return np.where(codes < len(levels), codes, np.nan).astype(np.float64), codes < 0
    is_blank = pc.is_null(stored, nan_is_null=True)
    if columns.is_text(stored):
        is_blank = pc.is_null(blank_to_null(stored))
        stored = _read_text(reader, name, stored)
    if pa.types.is_time(stored.type):
        stored = stored.cast(pa.time64("us")).cast(pa.int64())
    elif pa.types.is_date(stored.type) or pa.types.is_timestamp(stored.type):
        zone = getattr(stored.type, "tz", None)
        stored = stored.cast(pa.timestamp("us", zone), safe=False).cast(pa.int64())
    if not columns.is_number(stored):
        raise DataError(
            f'{policy.where("selection")}: the tie-break "{name}" holds neither numbers nor dates. '
            f'List its levels from the lowest, as in {{ column = "{name}", levels = ["B", "A"] }}.'
        )
    values = columns.read_numbers(stored)
    return np.where(np.isinf(values), np.nan, values), is_blank.to_numpy(zero_copy_only=False)


def _read_text(reader: ColumnReader, name: str, stored: pa.Array) -> pa.Array:
    """Return text as numbers, dates or yes and no, if most of it is; else as it is."""
    text = reader.texts.get(find(name, reader.texts) or "") or NumberText.of(stored)
    if text.is_numeric("half"):
        return text.values(reader.decimal_of(text))
    if holds_dates(stored):
        return reader.dates(name, stored)
    words = pc.utf8_lower(pc.utf8_trim_whitespace(stored))
    is_yes, is_no = (pc.is_in(words, pa.array(sorted(each), stored.type)) for each in (TRUE, FALSE))
    if 2 * (is_yes.true_count + is_no.true_count) > text.n_filled:
        return pc.if_else(pc.or_(is_yes, is_no), is_yes, None)
    return stored


def add_cost(reader: ColumnReader) -> None:
    policy, name = reader.policy, reader.policy.selection.cost
    if name is None or (stored := column_or_feature(reader, name)) is None:
        return
    if columns.is_text(stored):
        text = NumberText.of(stored)
        stored = text.values(reader.decimal_of(text))
    if not columns.is_number(stored) or pa.types.is_boolean(stored.type):
        raise DataError(
            f'{policy.where("selection")}: the cost "{name}" in table "{reader.table.name}" must '
            "hold amounts of money."
        )
    amounts = columns.read_numbers(stored)
    reader.frame |= {COST: amounts, IS_TOO_FINE: money.is_too_fine(amounts)}
