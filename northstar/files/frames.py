"""A DataFrame as the cells of a sheet, to be read by the rules for a file, or as a typed table."""

import decimal
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.errors import DataError
from northstar.files.grid import Grid, batch, joined
from northstar.files.headers import policy_names
from northstar.spelling import spell
from northstar.widening import widen_series

_FLOATS = (float, np.floating, decimal.Decimal)


def frame_cells(frame: pd.DataFrame, codes: Collection[str]) -> Grid:
    """Return a frame under its header, on line 1. Every digit matters in the columns of `codes`."""
    if frame.columns.nlevels > 1:
        raise DataError("has several levels of column names. Give each column one name")
    if named := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(named)
    names, text, numbers = list(map(str, frame.columns)), [], []
    for name, meant, (_, column) in zip(
        names, policy_names(names, codes), frame.items(), strict=True
    ):
        try:
            cells, exact = _cells(column)
            text.append(pa.array([name, *cells], pa.string(), from_pandas=True))
        except UnicodeError:
            raise DataError(f'has bytes that are no text in "{name}". Decode them') from None
        if meant in codes and (abs(exact) >= (2**24 if column.dtype == "float32" else 2**53)).any():
            raise DataError(
                f'holds "{name}" as floats that are too long to be exact, so digits may be lost. '
                "Read that column as text, with dtype=str"
            )
        numbers.append(pa.array(np.append(np.nan, exact), from_pandas=True))
    lines = np.arange(1, len(frame) + 2)
    return joined([batch(lines, np.full(len(lines), len(names)), text, numbers)], has_numbers=True)


def frame_table(frame: pd.DataFrame) -> pa.Table:
    """Return a frame as Parquet would hold it: every row, and each column in its own type.

    A column of mixed types is text.
    """
    if not frame.columns.is_unique:
        raise DataError("The table has two columns of one name. Rename one.")
    return pa.table({str(name): _typed(column) for name, column in frame.items()})


def _typed(column: pd.Series) -> pa.Array | pa.ChunkedArray:
    column = widen_series(column)
    if column.dtype not in ("object", "category"):
        return pa.array(column, from_pandas=True)
    cells, exact = _cells(column)
    # As text, a Decimal's 1.250 could be a thousand and more.
    known = exact[column.notna().to_numpy()]
    if len(known) and (abs(known) < 2**53).all():
        return pa.array(exact, from_pandas=True)
    return pa.array(cells, pa.string(), from_pandas=True)


def _cells(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return a column as `to_csv` would write it, and its floats, which need no reading."""
    column = widen_series(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    cells = column.astype("str").to_numpy(object, copy=True)
    is_float = np.full(len(column), pd.api.types.is_float_dtype(column))
    if not isinstance(column.dtype, pd.StringDtype) and column.dtype.kind == "O":
        is_float = np.array([isinstance(cell, _FLOATS) for cell in column], dtype=bool)
    exact = np.full(len(column), np.nan)
    exact[is_float] = cells[is_float].astype(float)  # by their text, or a float32 would gain digits
    exact[np.isinf(exact)] = np.nan
    # pandas makes floats of whole numbers with a gap, but the id 7 is not "7.0".
    is_whole = (exact == np.floor(exact)) & (abs(exact) < 2**53)
    cells[is_whole] = list(map(spell, exact[is_whole].tolist()))
    return cells, exact
