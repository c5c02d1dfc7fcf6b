"""The sheets of a workbook, with their cells as they are shown: xlsx, xls and ods."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from northstar import limits
from northstar.errors import DataError
from northstar.files.grid import Cell, Grid, Percent, collect

XLS_START, ZIP_START = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass(frozen=True)
class Look:
    """How a sheet differs on screen from its cells. Lines count from 1, and columns from 0."""

    hidden_lines: set[int] = field(default_factory=set)
    merged: list[tuple[range, range]] = field(default_factory=list)  # lines and columns


@dataclass(frozen=True)
class Sheet:
    is_hidden: bool
    rows: Callable[[], Iterable[list[Cell]]]
    look: Callable[[], Look]


@contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Sheet]]:
    """Yield the workbook's sheets by name, with formulas as their last saved results."""
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            if file.read(4) == XLS_START:
                yield _xls_sheets(path)
            else:
                yield _ods_sheets(path) if "content.xml" in _parts(path) else _xlsx_sheets(file)
    except DataError:
        raise
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError):
        raise DataError("is damaged, or is not a workbook. Save it as xlsx or CSV") from None


def sheet_cells(
    sheet: Sheet, n_rows: int | None = None, merged: Iterable[tuple[range, range]] = ()
) -> Grid:
    """Return a sheet's cells, or those of its first rows. A `merged` cell fills all it covers."""
    starts: dict[int, list[tuple[range, range]]] = {}
    for lines, columns in merged:
        starts.setdefault(lines.start, []).append((lines, columns))

    def filled() -> Iterator[tuple[int, list[Cell]]]:
        covering: list[tuple[range, range, Cell]] = []
        for line, cells in enumerate(sheet.rows(), start=1):
            for lines, columns in starts.get(line, ()):
                value = cells[columns.start] if columns.start < len(cells) else ""
                # Across, only in a record: a title or a heading spans columns that it is not in.
                is_record = (
                    any(isinstance(cell, float) for cell in cells) and len(set(cells) - {""}) > 1
                )
                covering.append((lines, columns if is_record else columns[:1], value))
            covering = [each for each in covering if line in each[0]]
            for _, columns, value in covering:
                cells += [""] * (columns.stop - len(cells))
                cells[columns.start : columns.stop] = [value] * len(columns)
            while cells and cells[-1] == "":
                cells.pop()
            yield line, cells

    return collect(islice(filled(), n_rows), has_numbers=True)


def _parts(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        if (
            unpacked := sum(part.file_size for part in archive.infolist())
        ) > limits.MAX_WORKBOOK_BYTES:
            raise DataError(
                f"unpacks to {unpacked / 2**20:,.0f} MiB, and the limit for a workbook is "
                f"{limits.MAX_WORKBOOK_BYTES / 2**20:,.0f} MiB. Save the sheet as CSV"
            )
        return archive.namelist()


def _xlsx_sheets(file: Any) -> dict[str, Sheet]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    def rows(sheet: Any) -> Iterator[list[Cell]]:
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the data short
        for row in sheet.iter_rows():
            yield [
                "" if cell.value is None else _cell(cell.value, cell.number_format) for cell in row
            ]

    def look(sheet: Any) -> Look:
        # In its streaming mode, openpyxl passes over both.
        with sheet._get_source() as source:
            xml, found, line = source.read(), Look(), 0
        for row in re.finditer(rb"<(?:\w+:)?row\b[^>]*>", xml):
            numbered = re.search(rb"""\sr=["'](\d+)""", row[0])
            line = int(numbered[1]) if numbered else line + 1
            if re.search(rb"""\shidden=["'](?:1|true)""", row[0]):
                found.hidden_lines.add(line)
        for name in re.findall(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""", xml):
            left, top, right, bottom = range_boundaries(name.decode())
            found.merged.append((range(top, bottom + 1), range(left - 1, right)))
        return found

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return {
        sheet.title: Sheet(
            sheet.sheet_state != "visible", partial(rows, sheet), partial(look, sheet)
        )
        for sheet in book.worksheets
    }


def _xls_sheets(path: Path) -> dict[str, Sheet]:
    import xlrd

    try:
        book = xlrd.open_workbook(path, formatting_info=True, logfile=io.StringIO())
    except Exception:  # it raises many kinds for a damaged file
        raise DataError("is damaged or password-protected. Save it as xlsx or CSV") from None

    def shown(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        if cell.ctype == xlrd.XL_CELL_DATE:
            value = xlrd.xldate_as_datetime(value, book.datemode)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _cell(value, style.format_str or "" if style else "")

    def rows(sheet: Any) -> Iterator[list[Cell]]:
        return (list(map(shown, row)) for row in sheet.get_rows())

    def look(sheet: Any) -> Look:
        hidden = {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden}
        return Look(
            hidden, [(range(a + 1, b + 1), range(c, d)) for a, b, c, d in sheet.merged_cells]
        )

    return {
        sheet.name: Sheet(bool(sheet.visibility), partial(rows, sheet), partial(look, sheet))
        for sheet in book.sheets()
    }


def _ods_sheets(path: Path) -> dict[str, Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
    except CalamineError:
        raise DataError("is damaged or password-protected. Save it as xlsx or CSV") from None

    def rows(name: str) -> Iterator[list[Cell]]:
        # The library gives a number without its format, so those shown otherwise are looked up.
        formats = _ods_layout(path, name)[1]
        for line, row in enumerate(book.get_sheet_by_name(name).to_python(False), start=1):
            yield [_cell(value, formats.get((line, at), "")) for at, value in enumerate(row)]

    return {
        each.name: Sheet(
            each.visible != SheetVisibleEnum.Visible,
            partial(rows, each.name),
            partial(lambda name: _ods_layout(path, name)[0], each.name),
        )
        for each in book.sheets_metadata
    }


def _ods_layout(path: Path, name: str) -> tuple[Look, dict[tuple[int, int], str]]:
    """Return a sheet's look, and a number format for each cell in per cent or padded with zeros."""
    look, line, is_ours = Look(), 1, False
    formats: dict[tuple[int, int], str] = {}
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if (event, element.tag) == ("start", f"{_TABLE}table"):
                is_ours = element.get(f"{_TABLE}name") == name
            if not (is_ours and (event, element.tag) == ("end", f"{_TABLE}table-row")):
                continue
            lines, column = range(line, line + _times(element, "rows-repeated")), 0
            for cell in element:
                if (spans := (_times(cell, "rows-spanned"), _times(cell, "columns-spanned"))) != (
                    1,
                    1,
                ):
                    look.merged.append(
                        (range(line, line + spans[0]), range(column, column + spans[1]))
                    )
                columns = range(column, column := column + _times(cell, "columns-repeated"))
                text = "".join(cell.itertext()).strip()
                if text.endswith("%") or re.fullmatch(r"0\d+", text):
                    style = "0%" if text.endswith("%") else "0" * len(text)
                    formats |= dict.fromkeys(product(lines, columns), style)
            if element.get(f"{_TABLE}visibility", "visible") != "visible" and any(
                element.itertext()
            ):
                look.hidden_lines.update(lines)
            line = lines.stop
            element.clear()
    return look, formats


def _times(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _cell(value: Any, number_format: str) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # An id such as 00456 is often the number 456 in a format that pads it.
        if value == int(value) and re.fullmatch("0{2,}", number_format):
            return f"{int(value):0{len(number_format)}d}"
        if "%" in number_format and not re.search(r'["\\] ?%', number_format):
            return Percent(value)  # a quoted sign is only decoration
        return float(value) if abs(value) < 2**53 or isinstance(value, float) else str(value)
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date | time) else str(value)
