"""Read a user's file into a typed table, and say what was read and what was skipped."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from northstar import limits
from northstar.arrays import Ints
from northstar.errors import DataError, counted, did_you_mean
from northstar.files.archives import unpack
from northstar.files.dates import DateOrder
from northstar.files.delimited import DELIMITERS, split_text
from northstar.files.encoding import ASSUMED_CODE_PAGE, decode
from northstar.files.frames import frame_cells
from northstar.files.grid import Grid
from northstar.files.headers import HEAD_ROWS, find_header, policy_names
from northstar.files.kinds import ColumnTyper, Wanted
from northstar.files.layout import Layout, find_layout, on_lines
from northstar.files.numbers import Decimal
from northstar.files.workbooks import XLS_START, ZIP_START, Look, Sheet, open_sheets, sheet_cells
from northstar.spelling import find, has_repeats
from northstar.widening import loses_digits, widen


@dataclass(frozen=True)
class Options:
    """What the user has settled about a file. The rest is found out from the file itself."""

    sheet: str | None = None
    header_row: int | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    columns: Sequence[str] | None = None  # for a file with no header; if empty, they are numbered
    skip_hidden: bool = False


@dataclass(frozen=True)
class Loaded:
    """A file's table."""

    table: pa.Table = field(repr=False)
    form: str  # such as "semicolon-separated, utf-8"
    notes: list[str]
    # Of a text file: its encoding, and each record's first line and the line after its last.
    encoding: str | None = None
    spans: Ints | None = field(default=None, repr=False)
    written: dict[str, pa.Array] = field(default_factory=dict, repr=False)  # numbers, as text
    zoned: Sequence[str] = ()  # the columns of times that came with a zone

    def describe(self, name: str) -> str:
        n_rows, n_columns = self.table.shape
        size = f"{counted(n_rows, 'row')} and {counted(n_columns, 'column')}"
        return "\n  ".join([f"Read {size} from {name} ({self.form}).", *self.notes])


def name_of(source: Path | pd.DataFrame) -> str:
    """Return what messages call a source."""
    return source.name if isinstance(source, Path) else "DataFrame"


def read_file(source: Path | pd.DataFrame, options: Options, wanted: Wanted) -> Loaded:
    """Read a DataFrame, or CSV, TSV, other text, a workbook or Parquet, whatever its name."""
    try:
        if isinstance(source, Path):
            return _read(source, options, wanted)
        grid = frame_cells(source, wanted.text)
        return _read_grid(grid, "pandas", [], replace(options, header_row=1), wanted, None)
    except DataError as error:
        problem = str(error)
        raise DataError(
            f"{name_of(source)} {problem}{'' if problem[-1] in '.?' else '.'}"
        ) from None
    except OSError as error:
        raise DataError(f"Cannot read {source}: {error.strerror}.") from None


def _read(path: Path, options: Options, wanted: Wanted) -> Loaded:
    with path.open("rb") as file:
        start = file.read(8)
    if (size := path.stat().st_size) > limits.MAX_FILE_BYTES:
        raise DataError(
            f"is {size / 2**20:,.0f} MiB, and the limit is {limits.MAX_FILE_BYTES / 2**20:,.0f} "
            "MiB. Load it in parts"
        )
    if start.startswith(b"PAR1"):
        return _read_parquet(path, wanted)
    if packed := unpack(path):
        loaded = _read_text(packed[0], options, wanted)
        # Its lines are not the file's, so nothing may rewrite the file by them.
        return replace(loaded, form=f"{packed[1]}, {loaded.form}", encoding=None, spans=None)
    if start.startswith((XLS_START, ZIP_START)):
        return _read_workbook(path, options, wanted)
    return _read_text(path.read_bytes(), options, wanted)


def _read_text(content: bytes, options: Options, wanted: Wanted) -> Loaded:
    text, encoding = decode(content, options.encoding)
    del content
    grid, delimiter = split_text(text, options.delimiter)
    del text
    notes = []
    if encoding == ASSUMED_CODE_PAGE and not options.encoding:
        notes.append("Not UTF-8, so read as Windows-1252. If letters look wrong, use --encoding.")
    form = f"{DELIMITERS.get(delimiter, repr(delimiter))}-separated, {encoding}"
    return replace(_read_grid(grid, form, notes, options, wanted, delimiter), encoding=encoding)


def _read_workbook(path: Path, options: Options, wanted: Wanted) -> Loaded:
    with open_sheets(path) as sheets:
        name = _choose_sheet(sheets, options.sheet, wanted)
        look = sheets[name].look()
        grid = sheet_cells(sheets[name], merged=look.merged)
    others = (
        f'"{other}" (hidden)' if sheet.is_hidden else f'"{other}"'
        for other, sheet in sheets.items()
        if other != name
    )
    notes = [f"Skipped the other sheets: {listed}."] if (listed := ", ".join(others)) else []
    return _read_grid(grid, f'sheet "{name}"', notes, options, wanted, None, look)


def _as_shown(layout: Layout, grid: Grid, look: Look, *, skip_hidden: bool) -> Layout:
    """Say what merged cells and hidden rows did to the records, and drop the latter if asked."""
    lines, rows, notes = grid.lines[layout.rows], layout.rows, list(layout.notes)
    present = set(lines.tolist()) if look.merged else set()
    if merged := sorted(each.start for each, _ in look.merged if each.start in present):
        where = on_lines(dict.fromkeys(merged))
        notes.append(
            f"Gave each of {counted(len(merged), 'merged cell')} to all it covers ({where})."
        )
    if (is_hidden := np.isin(lines, list(look.hidden_lines))).any():
        n_hidden, where = counted(int(is_hidden.sum()), "hidden row"), on_lines(lines[is_hidden])
        hidden = f"{n_hidden} ({where})"
        kept = f"Kept {hidden}. To leave them out, load with --skip-hidden --replace."
        notes.append(f"Skipped {hidden}." if skip_hidden else kept)
    return replace(layout, rows=rows[~is_hidden] if skip_hidden else rows, notes=notes)


def _read_grid(
    grid: Grid,
    form: str,
    notes: list[str],
    options: Options,
    wanted: Wanted,
    delimiter: str | None,
    look: Look | None = None,
) -> Loaded:
    layout = find_layout(
        grid,
        wanted.names,
        header_line=options.header_row,
        delimiter=delimiter,
        names=options.columns,
    )
    if look is not None:
        layout = _as_shown(layout, grid, look, skip_hidden=options.skip_hidden)

    def records(columns: list[pa.Array]) -> dict[str, pa.Array]:
        return {name: _taken(columns[index], layout.rows) for name, index in layout.columns.items()}

    exact = records(grid.numbers) if grid.numbers else {}
    lines = grid.lines[layout.rows]
    typer = ColumnTyper(
        records(grid.text), exact, lines, wanted, options.decimal, options.date_order
    )
    table = pa.table({name: typer.column(name) for name in layout.columns})
    spans = np.column_stack([lines, np.append(grid.lines, 2**62)[layout.rows + 1]])
    notes = [*notes, *layout.notes, *typer.notes]
    return Loaded(table, form, notes, spans=spans, written=typer.as_text, zoned=typer.zoned)


def _taken(column: pa.Array, rows: Ints) -> pa.Array:
    is_unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return column.slice(rows[0], len(rows)) if is_unbroken else column.take(rows)


def _choose_sheet(sheets: dict[str, Sheet], named: str | None, wanted: Wanted) -> str:
    listed = ", ".join(f'"{name}"' for name in sheets)
    if named is not None:
        if found := find(named, sheets):
            return found
        raise DataError(
            f'has no sheet "{named}".{did_you_mean(named, sheets) or f" It has {listed}."}'
        )

    def fit(name: str) -> tuple[int, int]:
        """Score a sheet by the policy's columns in its header, or else by how full it is."""
        head = sheet_cells(sheets[name], HEAD_ROWS)
        header = find_header(head, wanted.names)
        n_cells = sum(len(column) - column.null_count for column in head.text)
        return (0, 0) if header is None else (header[1], 0 if header[1] else n_cells)

    scores = {name: fit(name) for name, sheet in sheets.items() if not sheet.is_hidden}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) != 1:
        raise DataError(
            f"has {counted(len(best), 'sheet')} that could be meant. "
            f"Name one of {listed} with --sheet"
        )
    return best[0]


def _read_parquet(path: Path, wanted: Wanted) -> Loaded:
    try:
        with pq.ParquetFile(path) as file:
            shape = file.metadata.num_rows, len(file.schema_arrow)
            if shape[0] > limits.MAX_ROWS or shape[1] > limits.MAX_FILE_COLUMNS:
                raise DataError(
                    f"has {shape[0]:,} rows and {shape[1]:,} columns, and the limits are "
                    f"{limits.MAX_ROWS:,} and {limits.MAX_FILE_COLUMNS:,}"
                )
            table = file.read()
    except (pa.ArrowException, OSError):
        raise DataError("is a damaged Parquet file") from None
    table = table.select(
        [i for i, name in enumerate(table.column_names) if "__index_level" not in name]
    )
    names = policy_names(table.column_names, wanted.names)
    if has_repeats(names):
        raise DataError("has two columns whose names differ only in case or spaces. Rename one")
    columns = [
        _plain(column, is_code=name in wanted.text)
        for name, column in zip(names, table.columns, strict=True)
    ]
    return Loaded(pa.table(columns, names), "Parquet", [])


def _plain(column: pa.ChunkedArray, *, is_code: bool) -> pa.ChunkedArray:
    """Return a Parquet column in the type that the same numbers would get in a CSV."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    # An id or a cohort keeps its stored type, since its spelling may be in the database already.
    if (is_code and not pa.types.is_float16(column.type)) or any(map(loses_digits, column.chunks)):
        return column
    return pa.chunked_array(list(map(widen, column.chunks))) if column.chunks else column
