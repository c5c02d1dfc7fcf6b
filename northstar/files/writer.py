"""Write a table as CSV or xlsx, in which no cell can become a formula."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from northstar.errors import DataError, NorthstarError
from northstar.files.permissions import access_for, create_private, make_folders
from northstar.files.workbooks import open_sheets, sheet_cells

_DEVICES = r"(?i)con|prn|aux|nul|(com|lpt)\d"  # which Windows keeps for itself
_SHEET_ROWS = 1_048_575
_FORMULA_START = r"^([\s\pZ]*[-=+@－＝＋＠]|[\t\r])"


@contextmanager
def replacing(path: Path, *, like: Path | None = None) -> Iterator[Path]:
    """Yield a private file to write to, which takes the place of `path` once it is whole.

    It gets the access of the file that it replaces. A new one is no more open than `like`, which
    is where its data come from.
    """
    models = [like] if like and like.exists() else []
    partial = path.with_name(f".{path.name[:50]}.{os.getpid()}.partial")
    try:
        make_folders(path.parent, *models)
        try:
            yield create_private(partial)
            access_for(path, *models).give(partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise NorthstarError(f"Cannot write {path}: {error.strerror or error}.") from None


def safe_file_name(text: str) -> str:
    """Return text as a file name that leads to no other folder."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:100] or "cohort"


def distinct_file_name(text: str, *, is_taken: bool = False) -> str:
    """Return a safe file name that no other text gets: the text itself, or else with a hash."""
    name = safe_file_name(text)
    is_plain = name == text and name.isascii() and not re.fullmatch(_DEVICES, name)
    suffix = hashlib.sha256(text.encode()).hexdigest()[:8]
    return name if is_plain and not is_taken else f"{name[:50]}~{suffix}"


def write_table(table: pa.Table, path: Path, *, like: Path | None = None) -> None:
    """Write a workbook if `path` ends in .xlsx, and else CSV. Only its like is replaced."""
    with replacing(path, like=like) as partial:
        if path.is_file() and path.stat().st_size and first_names(path) != table.column_names[:3]:
            raise NorthstarError(
                f"{path} exists and is no export. Name another file, or delete it."
            )
        (_write_xlsx if path.suffix.lower() == ".xlsx" else _write_csv)(table, partial)


def first_names(path: Path) -> list[str]:
    """Return the first three names in a file's header, by which an export is known."""
    try:
        if path.suffix.lower() == ".xlsx":
            with open_sheets(path) as sheets:
                head = sheet_cells(next(iter(sheets.values())), 1)
            return head.row(0)[:3]
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return re.findall(r"\w+", file.readline(200))[:3]
    except (DataError, OSError):
        return []


def _write_csv(table: pa.Table, path: Path) -> None:
    # CSV cannot mark a cell as text; a leading apostrophe is what spreadsheets respect.
    columns = [
        pc.replace_substring_regex(column, _FORMULA_START, r"'\1")
        if pa.types.is_string(column.type)
        else column
        for column in table.columns
    ]
    with path.open("wb") as file:
        file.write("\ufeff".encode())  # or Excel takes UTF-8 for a code page
        pyarrow.csv.write_csv(pa.table(columns, table.column_names), file)


def _write_xlsx(table: pa.Table, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    if len(table) > _SHEET_ROWS:
        raise DataError(f"A sheet holds {_SHEET_ROWS:,} rows, not {len(table):,}. Export as CSV.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("decisions")
    sheet.freeze_panes = "B2"
    for place, name in enumerate(table.column_names, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = max(len(name) + 2, 13)

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type, text.quotePrefix = "s", True  # the latter keeps it text when edited
        return text

    sheet.append(table.column_names)
    for batch in table.to_batches(10_000):
        for row in zip(*batch.to_pydict().values(), strict=True):
            sheet.append([cell(value) for value in row])
    book.save(path)
