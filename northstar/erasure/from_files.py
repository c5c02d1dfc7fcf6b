"""Copies of one person's record in the project's folder: the files that were loaded or exported."""

import mmap
import os
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar.arrays import Ints
from northstar.cohorts.keys import CohortKey
from northstar.erasure.source_rows import SourceRow, source_rows_of
from northstar.errors import NorthstarError
from northstar.files.delimited import without_lines
from northstar.files.encoding import decode
from northstar.files.kinds import Wanted
from northstar.files.reader import Options, read_file
from northstar.files.writer import distinct_file_name, first_names, replacing
from northstar.policy import Policy
from northstar.publishing.bi_copy import Published
from northstar.publishing.exports import FIRST_COLUMNS
from northstar.records.importing import wanted_by
from northstar.spelling import find
from northstar.warehouse.sources import EVENT

_DATA = {".csv", ".tsv", ".txt", ".dat", ".data", ".asc", ".json", ".xlsx", ".xls", ".ods"}
_LETTERS = {".txt", ".md", ".html", ".htm"}
_DATA |= {".parquet", ".duckdb", ".bak", *_LETTERS}
_MAX_FILES = 5_000  # a policy can lie in a home folder


@dataclass(frozen=True)
class Person:
    """Whose rows to take out. Elsewhere, the same id may be someone else's."""

    id: str = field(repr=False)
    cohorts: Collection[CohortKey]
    rows: Collection[SourceRow] = field(repr=False)
    run_ids: Collection[str]  # of the policy, by which its exports are known
    is_everywhere: bool


@dataclass(frozen=True)
class Cleared:
    changed: list[Path]
    remaining: list[Path]  # files that still hold the id, or could not be searched for it
    is_whole: bool  # every file was looked at


def erase_from_files(policy: Policy, person: Person) -> Cleared:
    """Take the person's rows out of text files and exports, and name the files that are left."""
    changed, remaining, files = [], [], list(islice(_data_files(policy), _MAX_FILES + 1))
    for path in files[:_MAX_FILES]:
        if _is_their_letter(path, policy, person):
            path.unlink()
            changed.append(path)
            continue
        if not _may_hold(path, person.id):
            continue
        with suppress(NorthstarError, OSError):
            if _take_out(policy, path, person):
                changed.append(path)
        if _may_hold(path, person.id):
            remaining.append(path)
    return Cleared(changed, remaining, len(files) <= _MAX_FILES)


def _data_files(policy: Policy) -> Iterator[Path]:
    published = Published.of(policy)
    ours = {policy.database_path, published.database, published.parquet, published.report}
    for folder, folders, names in os.walk(policy.path.parent):
        if "pyvenv.cfg" in names or Path(folder) in ours:
            folders.clear()
            continue
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
            if path.suffix.lower() in _DATA and path not in ours and not path.is_symlink():
                yield path


def _is_their_letter(path: Path, policy: Policy, person: Person) -> bool:
    """Say whether a file is named as `notices` names theirs, and is no table."""
    names = {distinct_file_name(person.id, is_taken=is_taken) for is_taken in (False, True)}
    folders = {distinct_file_name(key.name).casefold() for key in person.cohorts}
    is_there = path.parent.name.casefold() in folders or not policy.source.cohort
    is_letter = path.suffix.lower() in _LETTERS and path.stem in names and is_there
    return is_letter and _may_hold(path, person.id)


def _may_hold(path: Path, applicant: str) -> bool:
    """Say whether the id stands in a file as a word of its own, or the file cannot be searched."""
    word = re.escape(applicant.encode())
    narrow = rb"(?<![\w.])" + word + rb"(?![\w]|\.\d*[1-9])"
    wide = rb"(?<!\w\0)" + re.escape(applicant.encode("utf-16-le")[:-1]) + rb"(?!\0\w)"
    legacy = re.escape(applicant.encode("cp1252", "replace"))
    pattern = re.compile(b"|".join([narrow, wide, narrow.replace(word, legacy)]))
    try:
        if not path.stat().st_size:
            return False
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as book:
                return any(pattern.search(book.read(part)) for part in book.namelist())
        if path.suffix.lower() == ".parquet":
            columns = read_file(path, Options(), Wanted()).table.columns
            return any(_rows_with(column, applicant).size for column in columns)
        with (
            path.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
        ):
            if path.suffix.lower() == ".duckdb":  # which packs its texts with nothing between
                return content.find(applicant.encode()) >= 0
            return bool(pattern.search(content))
    except (NorthstarError, OSError, zipfile.BadZipFile):
        return True


def _rows_with(column: pa.ChunkedArray, applicant: str) -> Ints:
    if pa.types.is_nested(column.type):
        return np.empty(0, dtype=np.intp)
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    # An export puts an apostrophe before what could be a formula.
    return np.flatnonzero(pc.is_in(text, pa.array([applicant, f"'{applicant}"])).to_numpy())


def _take_out(policy: Policy, path: Path, person: Person) -> bool:
    source = policy.source
    options = Options(decimal=source.decimal, date_order=source.date_order)
    wanted = wanted_by(policy)
    if is_export := first_names(path) == FIRST_COLUMNS:
        options, wanted = Options(), Wanted(text=(*FIRST_COLUMNS, "run_id"))
    loaded = read_file(path, options, wanted)
    table, id_column = loaded.table, FIRST_COLUMNS[0] if is_export else source.id
    if id_column not in table.column_names or loaded.spans is None:
        return False
    rows = _rows_with(table[id_column], person.id)
    theirs = _in_export if is_export else _in_source
    rows = rows[np.array(theirs(policy, person, table.take(rows)), dtype=bool)]
    if not rows.size or not (loaded.encoding or is_export):
        return False  # a workbook of the user's could lose its formulas, charts or macros
    spans = loaded.spans[rows].tolist()
    with replacing(path) as partial:
        if loaded.encoding:
            text = without_lines(decode(path.read_bytes(), loaded.encoding)[0], spans)
            partial.write_bytes(text.encode(loaded.encoding))
        else:
            _without_sheet_rows(path, partial, [first for first, _ in spans])
        kept = np.delete(np.arange(len(table)), rows)
        if read_file(partial, options, wanted).table[id_column] != table[id_column].take(kept):
            raise NorthstarError("Other rows would change too.")
    return True


def _in_export(policy: Policy, person: Person, rows: pa.Table) -> list[bool]:
    return [
        (person.is_everywhere or CohortKey(row["cohort"].removeprefix("'")) in person.cohorts)
        and row.get("run_id") in (None, *person.run_ids)
        for row in rows.to_pylist()
    ]


def _in_source(policy: Policy, person: Person, rows: pa.Table) -> list[bool]:
    scored = (column for name in policy.features for column in policy.inputs(name))
    is_source = set(scored) <= set(rows.column_names) or find(EVENT, rows.column_names) is not None
    return [
        is_source and (person.is_everywhere or each.cohort in person.cohorts or each in person.rows)
        for each in source_rows_of(policy, rows)
    ]


def _without_sheet_rows(path: Path, to: Path, lines: list[int]) -> None:
    import openpyxl

    book = openpyxl.load_workbook(path)
    has_formulas = any(cell.data_type == "f" for row in book.active.iter_rows() for cell in row)
    if has_formulas or len(book.worksheets) > 1:
        raise NorthstarError("Someone has built on this export, and its formulas would shift.")
    for line in reversed(lines):
        book.worksheets[0].delete_rows(line)
    book.save(to)
