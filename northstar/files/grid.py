"""The cells of a file or a sheet, before anything is known about its layout."""

from collections.abc import Iterable, Iterator, Sequence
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
    """Gather numbered rows."""
    return joined(in_batches(rows, has_numbers=has_numbers), has_numbers=has_numbers)


def in_batches(
    rows: Iterable[tuple[int, Sequence[Cell]]], *, has_numbers: bool = False
) -> Iterator[pa.Table]:
    """Yield numbered rows a batch at a time, so that few cells are ever Python objects."""
    remaining = iter(rows)
    while some := list(islice(remaining, _ROWS_AT_ONCE)):
        lines, cells = zip(*some, strict=True)
        widths, text, numbers = list(map(len, cells)), [], []
        _require_narrow(max(widths))
        for column in zip_longest(*cells, fillvalue=""):
            if has_numbers:
                exact = [cell if isinstance(cell, float) else None for cell in column]
                numbers.append(pa.array(exact, pa.float64()))
                column = tuple(cell if isinstance(cell, str) else _shown(cell) for cell in column)
            text.append(pa.array(column, pa.string()))
        yield batch(np.array(lines), np.array(widths), text, numbers)


def batch(
    lines: Ints, widths: Ints, text: Sequence[pa.Array], numbers: Sequence[pa.Array] = ()
) -> pa.Table:
    """Return some rows in the form that `joined` takes."""
    _require_narrow(len(text))
    columns = {"lines": lines, "widths": widths}
    for index, cells in enumerate(map(pc.utf8_trim_whitespace, text)):
        is_empty = pc.equal(cells, "")
        columns[f"text {index}"] = (
            pc.if_else(is_empty, None, cells) if pc.any(is_empty).as_py() else cells
        )
    return pa.table(columns | {f"number {index}": each for index, each in enumerate(numbers)})


def joined(parts: Iterable[pa.Table], *, has_numbers: bool = False) -> Grid:
    """Return the grid of all the batches."""
    batches, n_rows = [], 0
    for part in parts:
        batches.append(part)
        if (n_rows := n_rows + len(part)) > limits.MAX_ROWS:
            raise DataError(f"has over {limits.MAX_ROWS:,} rows, which is the limit")
    if not batches:
        return Grid([], None, np.empty(0, np.int64), np.empty(0, np.int64))
    table = pa.concat_tables(batches, promote_options="default")
    widths = table["widths"].to_numpy()

    def stacked(kind: str) -> list[pa.Array]:
        return [table[f"{kind} {index}"].combine_chunks() for index in range(widths.max())]

    numbered = stacked("number") if has_numbers else None
    return Grid(stacked("text"), numbered, table["lines"].to_numpy(), np.asarray(widths))


def _require_narrow(width: int) -> None:
    if width > limits.MAX_FILE_COLUMNS:
        raise DataError(f"has over {limits.MAX_FILE_COLUMNS:,} columns, which is the limit")


def _shown(number: float) -> str:
    return f"{100 * number:.12g}%" if isinstance(number, Percent) else spell(number)
