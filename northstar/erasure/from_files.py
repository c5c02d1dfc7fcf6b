"""Copies of one person's record in the project's folder: the files that were loaded or exported."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar.arrays import Ints
from northstar.cohorts.keys import CohortKey
from northstar.commands.search.write_search import plot_path
from northstar.erasure.searching import Searched, mentions, search_file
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
from northstar.records.wanted import wanted_by
from northstar.spelling import find, fold, is_address
from northstar.warehouse.sources import EVENT, policy_column

MAX_FILES = 20_000  # a policy can lie in a home folder
# What follows the id in a letter's name, and then what an editor or a user adds to that of a copy.
_LETTER_ENDS = r"(?i:\.(txt|md|html?))([~#]|\.[\w.~-]+)?"
_REPOSITORIES = {".git", ".hg", ".svn"}


@dataclass(frozen=True)
class Person:
    """Whose rows to take out. Elsewhere, the same id may be someone else's."""

    id: str = field(repr=False)
    cohorts: Collection[CohortKey]
    rows: Collection[SourceRow] = field(repr=False)
    run_ids: Collection[str]  # of the policy, by which its exports are known
    is_everywhere: bool
    is_id_shared: bool  # another policy has the id too


@dataclass(frozen=True)
class Cleared:
    changed: list[Path]
    remaining: list[Path]  # files that still hold the id
    unchecked: dict[Path, str]  # files and folders that could not be searched, and why
    is_whole: bool  # every file was looked at


def erase_from_files(policy: Policy, person: Person) -> Cleared:
    """Take the person's rows out of text files and exports, and name the files that are left."""
    changed, remaining = [], []
    unchecked: dict[Path, str] = {}
    files = list(islice(_files(policy, unchecked), MAX_FILES + 1))
    # Links come last, when what they lead to may have been cleared.
    for path in sorted(files[:MAX_FILES], key=os.path.islink):
        searched = search_file(path, person.id)
        if searched.is_found and not path.is_symlink():
            with suppress(NorthstarError, OSError):
                if _clear(policy, path, person, searched):
                    changed.append(path)
                    if not path.exists():
                        continue
                    searched = search_file(path, person.id)
        if searched.is_found or mentions(path.name, person.id):
            remaining.append(path)
        elif searched.doubt:
            unchecked[path] = searched.doubt
    return Cleared(changed, remaining, unchecked, len(files) <= MAX_FILES)


def _files(policy: Policy, unchecked: dict[Path, str]) -> Iterator[Path]:
    """Yield the files that are not the policy's own, and note the folders that are passed by."""
    published, root = Published.of(policy), policy.path.parent
    ours = {policy.database_path, plot_path(policy), *astuple(published)}

    def note(error: OSError) -> None:
        unchecked[Path(error.filename)] = "not readable"

    for folder, folders, names in os.walk(root, onerror=note):
        inner = [Path(folder, name) for name in sorted(folders) if Path(folder, name) not in ours]
        for path in inner:
            if path.is_symlink() and not path.resolve().is_relative_to(root.resolve()):
                unchecked[path] = "linked from elsewhere"
            elif path.name in _REPOSITORIES or os.access(path / "pyvenv.cfg", os.F_OK):
                unchecked[path] = "a repository's history or a Python environment"
        folders[:] = [path.name for path in inner if path not in unchecked]
        for path in (Path(folder, name) for name in sorted(names)):
            try:
                if path not in ours and path.is_file():  # reading a pipe would never end
                    yield path
            except OSError as error:
                note(error)


def _clear(policy: Policy, path: Path, person: Person, searched: Searched) -> bool:
    """Delete a letter or take rows out, and say if that was done. An archive is never changed."""
    if searched.is_text and _is_their_letter(path, policy, person):
        path.unlink()
        return True
    is_workbook = path.suffix.lower() == ".xlsx"
    can_change = first_names(path) == FIRST_COLUMNS if is_workbook else searched.is_text
    return can_change and _take_out(policy, path, person)


def _is_their_letter(path: Path, policy: Policy, person: Person) -> bool:
    """Say whether a file is named as `notices` names theirs, or as a copy of that would be."""
    names = {distinct_file_name(person.id, is_taken=is_taken) for is_taken in (False, True)}
    folders = {distinct_file_name(key.name).casefold() for key in person.cohorts}
    if policy.has_choices:
        folders = {distinct_file_name(policy.name).casefold()}
    is_there = path.parent.name.casefold() in folders or not policy.source.cohort
    return is_there and any(
        re.fullmatch(f"[.#]?{re.escape(name)}{_LETTER_ENDS}", path.name) for name in names
    )


def _rows_with(column: pa.ChunkedArray, applicant: str) -> Ints:
    if pa.types.is_nested(column.type):
        return np.empty(0, dtype=np.intp)
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    # An export puts an apostrophe before what could be a formula.
    if is_address(applicant):
        text, applicant = pc.utf8_lower(text), applicant.lower()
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
    is_anywhere = person.is_everywhere or policy.has_choices  # an id is one person in a round
    return [
        (is_anywhere or CohortKey(row["cohort"].removeprefix("'")) in person.cohorts)
        and row.get("run_id") in (None, *person.run_ids)
        for row in rows.to_pylist()
    ]


def _in_source(policy: Policy, person: Person, rows: pa.Table) -> list[bool]:
    scored = (column for name in policy.features for column in policy.inputs(name))
    is_source = set(scored) <= set(rows.column_names)
    is_events = not is_source and find(EVENT, rows.column_names) is not None
    column = find(policy_column(policy), rows.column_names) if is_events else None
    named = rows[column].to_pylist() if column else [None] * len(rows)

    def is_theirs(row: SourceRow, owner: str | None) -> bool:
        is_others = fold(owner) != fold(policy.name) if owner else is_events and person.is_id_shared
        is_same = policy.has_choices or row.cohort in person.cohorts or row in person.rows
        return not is_others and is_same

    return [
        (is_source or is_events) and (person.is_everywhere or is_theirs(row, owner))
        for row, owner in zip(source_rows_of(policy, rows), named, strict=True)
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
