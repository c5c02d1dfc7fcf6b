"""The cells of a file or a sheet, before anything is known about its layout."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import limits
from northstar.arrays import Ints
from northstar.errors import DataError
from northstar.spelling import spell

Cell = str | float
_ROWS_AT_ONCE = 20_000


class Percent(float):
    """A workbook's number that is shown as per cent."""


@dataclass(frozen=True)
class Grid:
    """Columns of cells, all of one length."""

    text: list[pa.Array]  # trimmed; null where empty
    numbers: list[pa.Array] | None  # of a workbook: the cells that are stored as numbers
    lines: Ints  # where each row begins in the file, from 1
    widths: Ints  # how many cells each row has, the empty ones included

    def row(self, index: int) -> list[str]:
        return [column[index].as_py() or "" for column in self.text]


def collect(rows: Iterable[tuple[int, Sequence[Cell]]], *, has_numbers: bool = False) -> Grid:
    """Gather numbered rows a batch at a time, so that few cells are ever Python objects."""
    batches: list[pa.Table] = []
    remaining, n_rows = iter(rows), 0
    while batch := list(islice(remaining, _ROWS_AT_ONCE)):
        lines, cells = zip(*batch, strict=True)
        widths, n_rows = list(map(len, cells)), n_rows + len(batch)
        if max(widths) > limits.MAX_FILE_COLUMNS:
            raise DataError(f"has over {limits.MAX_FILE_COLUMNS:,} columns, which is the limit")
        if n_rows > limits.MAX_ROWS:
            raise DataError(f"has over {limits.MAX_ROWS:,} rows, which is the limit")
        columns = {"lines": pa.array(lines), "widths": pa.array(widths)}
        for index, column in enumerate(zip_longest(*cells, fillvalue="")):
            if has_numbers:
                numbers = [cell if isinstance(cell, float) else None for cell in column]
                columns[f"number {index}"] = pa.array(numbers, pa.float64())
                column = tuple(cell if isinstance(cell, str) else _shown(cell) for cell in column)
            text = pc.utf8_trim_whitespace(pa.array(column, pa.string()))
            columns[f"text {index}"] = pc.if_else(pc.equal(text, ""), None, text)
        batches.append(pa.table(columns))
    if not batches:
        return Grid([], None, np.empty(0, np.int64), np.empty(0, np.int64))
    table = pa.concat_tables(batches, promote_options="default")
    widths = table["widths"].to_numpy()

    def stacked(kind: str) -> list[pa.Array]:
        return [table[f"{kind} {index}"].combine_chunks() for index in range(max(widths))]

    numbered = stacked("number") if has_numbers else None
    return Grid(stacked("text"), numbered, table["lines"].to_numpy(), np.asarray(widths))


def _shown(number: float) -> str:
    return f"{100 * number:.12g}%" if isinstance(number, Percent) else spell(number)
