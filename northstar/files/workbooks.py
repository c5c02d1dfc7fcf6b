"""The sheets of an xlsx workbook, as cells."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from northstar import limits
from northstar.errors import DataError
from northstar.files.grid import Cell, Grid, Percent, collect


@contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Any]]:
    """Yield the workbook's sheets by name, with formulas as their last saved results."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > limits.MAX_WORKBOOK_BYTES:
            raise DataError(
                f"unpacks to {unpacked / 2**20:,.0f} MiB, and the limit for a workbook is "
                f"{limits.MAX_WORKBOOK_BYTES / 2**20:,.0f} MiB. Save the sheet as CSV"
            )
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield {sheet.title: sheet for sheet in book.worksheets}
    except DataError:
        raise
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError):
        raise DataError("is damaged, or is not an xlsx workbook. Save it as xlsx or CSV") from None


def sheet_cells(sheet: Any, n_rows: int | None = None) -> Grid:
    """Return a sheet's cells, or those of its first rows."""
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the data short
    return collect(islice(_rows(sheet), n_rows), has_numbers=True)


def _rows(sheet: Any) -> Iterator[tuple[int, list[Cell]]]:
    for line, row in enumerate(sheet.iter_rows(), start=1):
        cells = [_cell(cell) for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        yield line, cells


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # An id such as 00456 is often the number 456 in a format that pads it.
        if value == int(value) and re.fullmatch("0{2,}", cell.number_format):
            return f"{int(value):0{len(cell.number_format)}d}"
        if "%" in cell.number_format and not re.search(r'["\\] ?%', cell.number_format):
            return Percent(value)  # a quoted sign is only decoration
        return float(value) if abs(value) < 2**53 or isinstance(value, float) else str(value)
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date | time) else str(value)
