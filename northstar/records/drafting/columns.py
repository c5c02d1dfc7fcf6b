"""A table's columns, read as a run would read them."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.files.numbers import NumberText
from northstar.files.ranges import has_ranges, ranges_as_numbers
from northstar.records import columns, vocabulary
from northstar.records.codes import likely_codes
from northstar.records.meanings import answers_in_a_group
from northstar.spelling import spell
from northstar.widening import widen


@dataclass(frozen=True)
class Column:
    """A column as numbers, as categories, or as neither."""

    name: str
    values: pd.Series = field(repr=False)  # float, category, or something of no use as a feature
    stored: pa.Array = field(repr=False)
    is_ranged: bool = False  # its numbers are written as ranges
    codes: Collection[float] = ()  # numbers that stand for no value, and are blank in `values`

    @property
    def is_numeric(self) -> bool:
        return bool(self.values.dtype == np.float64)

    @property
    def is_categorical(self) -> bool:
        return isinstance(self.values.dtype, pd.CategoricalDtype)

    @property
    def distinct(self) -> list[str]:
        return [spell(value) for value in sorted(self.values.dropna().unique().tolist())]

    def is_called(self, words: str) -> bool:
        return vocabulary.is_called(self.name, words)

    def as_categories(self, answers: columns.Answers) -> Self:
        """Return the column with each value as it is written."""
        if not columns.is_scalar(self.stored):
            return self
        return replace(
            self, values=pd.Series(columns.read_categories(self.stored, answers=answers))
        )

    def take(self, rows: pd.Index) -> Self:
        return replace(self, values=self.values[rows])


def read_columns(table: pa.Table) -> dict[str, Column]:
    return {name: _read(name, table[name].combine_chunks()) for name in table.column_names}


def _read(name: str, stored: pa.Array) -> Column:
    read = widen(stored)
    is_ranged = columns.is_text(read) and has_ranges(read)
    if columns.is_text(read):
        text = NumberText.of(ranges_as_numbers(read, None)[0] if is_ranged else read)
        if text.is_numeric("nearly all"):
            read = text.values(text.decimal or ".")
    if columns.is_text(read) or pa.types.is_boolean(read.type):
        values = pd.Series(columns.read_categories(read, answers=answers_in_a_group))
        return Column(name, values, stored)
    if not columns.is_number(read):
        return Column(name, pd.Series(None, index=range(len(read)), dtype=object), stored)
    values = pd.Series(columns.read_numbers(read)).replace([np.inf, -np.inf], np.nan)
    codes = likely_codes(values.to_numpy())
    return Column(name, values.mask(values.isin(codes)), stored, is_ranged, codes)
