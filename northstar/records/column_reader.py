"""Read the columns of a pulled table, each in the role that the policy gives it.

What cannot be read is kept as it is, or as text beside a gap, for the expectations to find.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.errors import DataError, RunWarning
from northstar.files.dates import read_dates
from northstar.files.numbers import Decimal, NumberText, shared_decimal
from northstar.files.ranges import Units, ranges_as_numbers
from northstar.policy import Feature, Policy, Protected
from northstar.records import columns
from northstar.records.meanings import answers_in_a_group, answers_in_a_label, no_answers
from northstar.records.records import Records, as_text
from northstar.spelling import NOTHINGS, Scalar, find, fold
from northstar.warehouse.sources import (
    SourceTable,
)
from northstar.warning_kinds.values import ANSWER_OR_BLANK


class ColumnReader:
    """Each `add_` method puts one column, in the policy's terms, into `frame`."""

    def __init__(self, policy: Policy, table: SourceTable, history: Records | None) -> None:
        self.policy, self.table = policy, table
        self.frame: dict[str, Any] = {}
        self.decimals: dict[str, Decimal | None] = {}
        self.given: dict[str, pa.ChunkedArray] = {}  # to expressions, named by `as_input`
        self.zoned = set(table.zoned)
        self.warnings: list[RunWarning] = []
        self.aliased = {
            found: columns.with_aliases(
                table.data[found].combine_chunks(),
                aliases,
                policy.source.decimal,
                is_group=find(name, policy.protected) is not None,
            )
            for name, aliases in policy.aliases.items()
            if (found := find(name, table.data.column_names))
        }
        self.units: dict[str, Units] = {}
        self.texts = {
            column: NumberText.of(self._unranged(column, stored, history))
            for name, feature in policy.features.items()
            for column in policy.inputs(name)
            if (feature.sql or not feature.levels)
            and (stored := self.stored(column)) is not None
            and columns.is_text(stored)
        }
        self.decimal = shared_decimal(self.texts.values())

    def stored(self, name: str) -> pa.Array | None:
        found = find(name, self.table.data.column_names)
        if found in self.aliased:
            return self.aliased[found]
        return None if found is None else self.table.data[found].combine_chunks()

    def _unranged(self, name: str, stored: pa.Array, history: Records | None) -> pa.Array:
        """Read the ranges of a feature that has a direction. An expression sees its text."""
        feature = self.policy.features.get(name)
        if feature is None or feature.sql or feature.levels:
            return stored
        units = history.units.get(name, Units()) if history else Units()
        if history and name in history.frame and history.frame[name].dtype == np.float64:
            units = replace(units, is_percent_whole=bool(history.frame[name].abs().median() >= 2))
        read, self.units[name] = ranges_as_numbers(stored, self.policy.source.decimal, units)
        return read

    def add_categories(self, name: str, declared: Sequence[Scalar], **how: Any) -> None:
        if (stored := self.stored(name)) is not None:
            self.frame[name] = _categories(stored, declared, **how)

    def add_label(self) -> None:
        source = self.policy.source
        assert source.label is not None and source.positive is not None
        declared = [*(source.negative or ()), source.positive]
        self.add_categories(source.label, declared, answers=answers_in_a_label)
        remedy = "If it means refused, list it under negative in [source]."
        self._doubt_blanks(source.label, self.stored(source.label), NOTHINGS, remedy)

    def _doubt_blanks(
        self, name: str, stored: pa.Array | None, words: Collection[str], remedy: str
    ) -> None:
        """Point out the cells that were read as blank, and may be answers."""
        if stored is None or not isinstance(read := self.frame[name], pd.Categorical):
            return
        if n := columns.count_words(stored.filter(read.isna()), words):
            what = '"None" or a dash' if len(words) > 1 else '"None"'
            self.warnings.append(
                ANSWER_OR_BLANK(n=n, table=self.table.name, name=name, what=what, remedy=remedy)
            )

    def add_feature(self, name: str, feature: Feature, stored: pa.Array | None) -> None:
        if stored is None:
            return
        if feature.levels:
            self.frame[name] = _categories(stored, feature.levels)
            self._doubt_blanks(name, stored, ["none"], "If it is a level, list it under levels.")
        elif columns.is_text(stored):
            text = NumberText.of(stored) if feature.sql else self.texts[name]
            self.frame[name] = columns.read_numbers(self.parse(name, text))
        elif columns.is_number(stored):
            self.frame[name] = columns.read_numbers(stored)
        else:
            self.frame[name] = _unreadable(stored)

    def add_protected(self, name: str, attribute: Protected) -> None:
        """Whatever cannot be read here is unknown: a protected value never blocks anyone."""
        stored = self.stored(name)
        if stored is None:
            return
        may_be_numeric = attribute.kind != "categorical" and not attribute.levels
        must_be_numeric = attribute.kind == "numeric" or attribute.bands
        if may_be_numeric and columns.is_text(stored):
            text = NumberText.of(stored)
            is_numeric = text.is_numeric("most" if must_be_numeric else "nearly all")
            is_tick = pc.count_distinct(text.distinct).as_py() < 2 and not must_be_numeric
            is_tick = is_tick and columns.count_words(stored, NOTHINGS)  # such as 1 and None
            if (is_numeric or not text.n_filled) and not is_tick:
                stored = text.values(self.decimal_of(text))
        if may_be_numeric and pa.types.is_temporal(stored.type):
            self.frame[name] = _unreadable(stored)
        elif may_be_numeric and columns.is_number(stored) and not pa.types.is_boolean(stored.type):
            numbers = columns.read_numbers(stored)
            self.frame[name] = np.where(np.isinf(numbers), np.nan, numbers)
        else:
            self.frame[name] = _categories(
                stored,
                attribute.levels or (),
                also_missing="unknown",
                answers=no_answers if attribute.levels else answers_in_a_group,
                is_group=True,
            )

    def updated_at(self) -> pd.Series | None:
        source = self.policy.source
        if not source.updated_at or (stored := self.stored(source.updated_at)) is None:
            return None
        if columns.is_text(stored):
            text = NumberText.of(stored)
            if text.is_numeric("all"):
                return pd.Series(columns.read_numbers(text.values(self.decimal_of(text))))
            stored = self.dates(source.updated_at, stored)
        return stored.to_pandas(date_as_object=False)

    def dates(self, name: str, text: pa.Array) -> pa.Array:
        """Return a column of text as times in UTC; null where a cell is none."""
        dates = read_dates(text, self.policy.source.date_order)
        if dates.first_ambiguous is not None:
            raise DataError(
                f'{self.policy.where("source")}: the dates in "{name}" of table '
                f'"{self.table.name}" could be day first or month first. '
                'Set date_order = "dmy" or "mdy".'
            )
        if dates.has_zones:
            self.zoned.add(name)
        return dates.values

    def decimal_of(self, text: NumberText) -> Decimal | None:
        return self.policy.source.decimal or text.decimal or self.decimal

    def parse(self, name: str, text: NumberText) -> pa.Array:
        self.decimals[name] = self.decimal_of(text)
        cells = pd.Series(text.bare, dtype="str")  # an expression leaves out words that it names
        earlier = self.frame.get(as_text(name))
        self.frame[as_text(name)] = cells if earlier is None else earlier.fillna(cells)
        return text.values(self.decimals[name])


def _categories(stored: pa.Array, declared: Sequence[Scalar], **how: Any) -> Any:
    if not columns.is_scalar(stored):
        return _unreadable(stored)
    distinct = list({fold(value): value for value in reversed(declared)}.values())[::-1]
    return columns.read_categories(stored, distinct, **how)


def _unreadable(stored: pa.Array) -> pd.Series:
    """Return a stand-in, of a type that no expectation accepts, for a list or the like."""
    return pd.Series(str(stored.type), index=range(len(stored)), dtype=object)
