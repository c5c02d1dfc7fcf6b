"""Find the table among a file's cells: its header, its columns and its records."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar.arrays import Flags, Ints
from northstar.errors import DataError, counted
from northstar.files.grid import Grid
from northstar.files.headers import HEAD_ROWS, find_header, is_subheader, name_columns
from northstar.files.numbers import NumberText

_TAIL_ROWS = 10
_TOTAL = (
    r"(?i)^(?:(?:grand |sub-?)?(?:totals?|totaal|totale|totaux|sum|summe|suma|soma|somme|gesamt"
    r"|gesamtsumme|ergebnis|average|avg|mean|mittelwert|moyenne|count|median|minimum|maximum)"
    r"|\pL+ (?:totals?|average)|(?:max|min)(?:imum)?\.? (?:possible|points|score))\b[^\pL]*$"
)


@dataclass(frozen=True)
class Layout:
    """Where the table lies in a grid."""

    columns: dict[str, int]
    rows: Ints
    notes: list[str]


def find_layout(
    grid: Grid,
    expected: Collection[str],
    *,
    header_line: int | None,
    delimiter: str | None,
    names: Sequence[str] | None = None,
) -> Layout:
    """Return the table's layout, with a note on everything that is left out of it.

    With `names` the file has no header; if they are none, its columns are numbered.
    """
    if not any(column.null_count < len(column) for column in grid.text):
        raise DataError("is empty")
    notes = []
    if names is not None:
        header, last, width = -1, -1, int(np.median(grid.widths[grid.widths > 0]))
        width = width if delimiter else len(grid.text)
        if names and len(names) != width:
            raise DataError(f"has {counted(width, 'column')}, and --columns names {len(names)}")
        columns = name_columns(names or [f"column_{n + 1}" for n in range(width)], expected)
    else:
        header = _header(grid, expected, header_line)
        columns, width = name_columns(grid.row(header), expected), int(grid.widths[header])
        if (last := header + is_subheader(grid, header)) > header:
            notes.append(f"Skipped line {grid.lines[last]}, which describes the columns.")

    is_below = np.arange(len(grid.lines)) > last
    has_cell = np.array([_flags(pc.is_valid(column)) for column in grid.text])
    n_filled = has_cell[list(columns.values())].sum(axis=0)
    is_record = is_below & (n_filled > 0)
    is_title = has_cell.any(axis=0) & (np.arange(len(grid.lines)) < header)
    skipped = {"above the header": is_title, "empty": is_below & ~is_record}
    for what, test in (
        ("repeating the header", _headers),
        ("of notes", _notes),
        ("of totals", _totals),
    ):
        skipped[what] = is_record & test(grid, columns, is_record, n_filled)
        is_record &= ~skipped[what]
    for what, is_skipped in skipped.items():
        if n := int(is_skipped.sum()):
            rows = counted(n, "empty row") if what == "empty" else f"{counted(n, 'row')} {what}"
            notes.append(f"Skipped {rows} ({on_lines(grid.lines[is_skipped])}).")

    notes += _stragglers(grid, is_record, skipped["empty"])
    if delimiter is not None:
        notes += _check_widths(grid, has_cell, is_record, width, delimiter)
    is_side = np.asarray(has_cell[:, is_below].any(axis=1))
    is_side[list(columns.values())] = False
    if is_side.any():
        places = ", ".join(str(place + 1) for place in np.flatnonzero(is_side))
        notes.append(f"Skipped {counted(int(is_side.sum()), 'column')} with no name (at {places}).")
    return Layout(columns, np.flatnonzero(is_record), notes)


def _header(grid: Grid, expected: Collection[str], line: int | None) -> int:
    if line is not None and line in grid.lines:
        return int(np.flatnonzero(grid.lines == line)[0])
    if line is None and (found := find_header(grid, expected)):
        return found[0]
    raise DataError(
        "has no row that reads as a header. If it has no header, name its columns with --columns "
        "a,b,c or number them with --no-header. If it has one, give its line with --header-row"
    )


def on_lines(lines: Iterable[int]) -> str:
    """Return "line 4" or "lines 4, 9, 12 and more"."""
    shown = [str(line) for line in list(lines)[:4]]
    more = " and more" if len(shown) > 3 else ""
    return f"line{'s' * (len(shown) > 1)} {', '.join(shown[:3])}{more}"


def _flags(array: pa.Array) -> Flags:
    flags: Flags = array.fill_null(False).to_numpy(zero_copy_only=False)
    return flags


def _headers(grid: Grid, columns: dict[str, int], is_record: Flags, n_filled: Ints) -> Flags:
    """Mark the header where it comes again, as when exports are pasted together."""
    is_same = is_record
    for name, index in columns.items():
        if is_same.any():
            is_same = is_same & _flags(pc.equal(pc.utf8_lower(grid.text[index]), name.lower()))
    return is_same


def _notes(grid: Grid, columns: dict[str, int], is_record: Flags, n_filled: Ints) -> Flags:
    """Mark the remarks at the end: rows with one cell, of several words."""
    is_note = np.zeros(len(is_record), dtype=bool)
    for row in np.flatnonzero(is_record)[::-1][:_TAIL_ROWS]:
        if len(columns) < 3 or n_filled[row] > 1 or " " not in "".join(grid.row(row)):
            break
        is_note[row] = True
    return is_note


def _totals(grid: Grid, columns: dict[str, int], is_record: Flags, n_filled: Ints) -> Flags:
    """Mark rows of figures that are labelled as totals, and a last row that sums the others."""
    is_total, is_blank_so_far = np.zeros(len(is_record), dtype=bool), is_record
    for index in columns.values():
        if is_blank_so_far.any():
            column = grid.text[index]
            is_total |= is_blank_so_far & _flags(pc.match_substring_regex(column, _TOTAL))
            is_blank_so_far = is_blank_so_far & _flags(pc.is_null(column))
    records = np.flatnonzero(is_record)
    for row in np.flatnonzero(is_total)[: 10 * HEAD_ROWS]:
        # A firm called Total has words in its other cells, as its neighbours do.
        cells = grid.row(row)
        figures = NumberText.of(pa.array([cells[index] for index in columns.values()]))
        is_total[row] = figures.n_filled - figures.n_numbers <= 1
    if len(records) > 3 and not is_total.any():
        is_total[records[-1]] = _is_sum(grid, columns, records)
    return is_total


def _is_sum(grid: Grid, columns: dict[str, int], records: Ints) -> bool:
    last = grid.row(records[-1])
    filled = [index for index in columns.values() if last[index]]
    if len(filled) == len(columns):
        return False
    for index in filled:
        if not NumberText.of(pa.array([last[index]])).n_numbers:
            return False
        text = NumberText.of(grid.text[index].take(records))
        numbers = text.values(text.decimal or ".").to_numpy(zero_copy_only=False)
        is_sum = np.isclose(np.nansum(numbers[:-1]), numbers[-1], rtol=1e-4, atol=0)
        if not (is_sum and abs(numbers[-1]) > np.nanmax(abs(numbers[:-1]), initial=0)):
            return False
    return True


def _stragglers(grid: Grid, is_record: Flags, is_empty: Flags) -> list[str]:
    """Point out a few rows that stand apart below the table, as a footer does."""
    records = np.flatnonzero(is_record)
    gaps = np.flatnonzero(np.diff(np.cumsum(is_empty)[records]))
    if len(gaps) != 1 or len(tail := records[gaps[0] + 1 :]) > min(_TAIL_ROWS, gaps[0]):
        return []
    rows, where = counted(len(tail), "row"), on_lines(grid.lines[tail])
    return [
        f"Kept {rows} below a gap ({where}). Delete any that is no applicant, and use --replace."
    ]


def _check_widths(
    grid: Grid, has_cell: Flags, is_record: Flags, width: int, delimiter: str
) -> list[str]:
    """Refuse rows whose cells have slid into other columns."""
    is_short = is_record & (grid.widths < width)
    is_wrong = is_record & has_cell[width:].any(axis=0)
    # An extra, empty cell is harmless if every row has it; in one row, it is a slide.
    usual = np.median(grid.widths[is_record]) if is_record.any() else width
    is_wrong |= is_record & (grid.widths > max(usual, width))
    if delimiter == " ":
        is_wrong |= is_short
    if is_wrong.any():
        raise DataError(
            f"has {counted(width, 'column')} in its header, but another number of cells on "
            f"{on_lines(grid.lines[is_wrong])}. Put quotes around a cell that holds the "
            "delimiter, or name the right one with --delimiter"
        )
    if is_short.any():
        rows, where = counted(int(is_short.sum()), "short row"), on_lines(grid.lines[is_short])
        return [f"Read the last cells of {rows} as empty ({where})."]
    return []
