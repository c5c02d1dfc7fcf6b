"""Which row of a file names its columns, if any does, and what the policy calls them."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from northstar.errors import DataError
from northstar.files.grid import Grid
from northstar.files.numbers import NumberText
from northstar.spelling import DASHES, MISSING, find, fold, tidy

HEAD_ROWS = 100
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|in .*|[%$€£¥]\S*|\d+ ?[-–] ?\d+|years?|yrs?|months?|days?|hours?|points?|pts"
    r"|percent|usd|eur|gbp|chf|k?m|cm|kg|euros?|dollars?"
    r"|out of \d+|/ ?\d+|max\.? ?\d+|[kmt](?:eur|usd|[$€£])|(?:eur|usd|gbp|chf)(?: ?/ ?| per )\w+"
)
# What stands in a record in place of a number, and never in a header: "7O", "#REF!", "absent".
_FAULT = re.compile(
    r"(?i)(?!\d+ ?(?:[-–]|to) ?\d+$|\d+(?:st|nd|rd|th)\b)[<>~]?\d\S*|#\S+[!?]"
    r"|[(\[]?(?:absent|pending|tb[acd]|unknown|error|withdrawn|exempt|waived|incomplete"
    r"|not \w+|see \w+)[)\]]?"
)
_PLACEHOLDER = re.compile(r"[A-Z]{1,3}\d*|(?i:(?:var|col|column|field) ?_?\d+)|Unnamed: \d+")


def find_header(grid: Grid, expected: Collection[str]) -> tuple[int, int] | None:
    """Return the header's row, and how many of the `expected` names it has.

    It is the row with most of them. Failing that, it is the first row of words that is nearly as
    wide as the rows below it, which passes over a title; or the next, if that names them better.
    """
    head = [list(filter(None, grid.row(index))) for index in range(min(len(grid.lines), HEAD_ROWS))]
    wanted = set(map(_bare, expected))
    matches = [len(wanted & set(map(_bare, cells))) for cells in head]
    if max(matches, default=0) > 1:
        return int(np.argmax(matches)), max(matches)
    usual = np.median([len(cells) for cells in head if len(cells) > 1] or [1])
    for index, cells in enumerate(head):
        if len(cells) < max(0.7 * usual, min(usual, 2)):
            continue
        n_words = sum(bool(re.search(r"[^\W\d_]", cell)) for cell in cells)
        if 2 * n_words <= len(cells) or _is_record(grid, index):
            return None
        if is_subheader(grid, index) and _names_better(grid.row(index), grid.row(index + 1)):
            index += 1
        return index, matches[index]
    return None


def is_subheader(grid: Grid, header: int) -> bool:
    """Say whether the row below a header holds more names or units, rather than a record."""
    if header + 3 > len(grid.lines):
        return False
    cells, below = grid.row(header + 1), _columns_below(grid, header + 1)
    filled = [(cell, column) for cell, column in zip(cells, below, strict=True) if cell]
    worded = [(cell, column) for cell, column in filled if fold(cell) not in MISSING]
    if any(_fits(cell, column) for cell, column in worded):
        return False
    above_numbers = [cell for cell, column in filled if _are_numbers(column)]
    said = [cell for cell in above_numbers if fold(cell) not in MISSING]
    if not above_numbers or any(map(_FAULT.fullmatch, said)):
        return False
    if not worded:  # a dash stands for "no unit", and a record would at least say whose it is
        return set(above_numbers) <= DASHES and not all(map(_are_numbers, below))
    n_units = sum(bool(_UNIT.fullmatch(cell)) for cell in said)
    if len(worded) == len(said):
        return n_units > 0 or len(set(said)) > 1
    # The other words may be someone's name, so a blank among the numbers then speaks for a record.
    if len(said) < len(above_numbers):
        return n_units == len(said) > 0 and not any(cell[0].isdigit() for cell in said)
    return n_units == len(said) or len(set(said)) == len(said) > 1


def policy_names(names: Sequence[str], expected: Collection[str]) -> list[str]:
    """Return a file's names in the policy's spelling, where one is meant: `Applicant Id` too."""
    exact = [find(name, expected) for name in names]
    unmet = [name for name in expected if name not in exact]
    bare = list(map(_bare, names))

    def loosely(key: str) -> str | None:
        meant = [name for name in unmet if _bare(name) == key]
        return meant[0] if len(meant) == 1 == bare.count(key) else None

    return [
        known or loosely(key) or tidy(name)
        for name, known, key in zip(names, exact, bare, strict=True)
    ]


def name_columns(header: Sequence[str], expected: Collection[str]) -> dict[str, int]:
    """Return the place of each column that has a name."""
    columns: dict[str, int] = {}
    taken: set[str] = set()
    for index, first in enumerate(policy_names(header, expected)):
        if not first or re.fullmatch(r"Unnamed: \d+", first):
            continue
        if first in expected and fold(first) in taken:
            raise DataError(f'has two columns called "{first}". Rename the one that is not meant')
        name, copy = first, 1
        while fold(name) in taken:
            copy += 1
            name = f"{first} ({copy})"
        columns[name] = index
        taken.add(fold(name))
    if not columns:
        raise DataError("has no names in its header row")
    return columns


def _bare(name: str) -> str:
    return re.sub(r"[ _.-]", "", fold(name))


def _columns_below(grid: Grid, row: int) -> list[list[str]]:
    """Return the filled cells under a row, by column, less any copy of that row."""
    own, end = grid.row(row), min(len(grid.lines), row + 1 + HEAD_ROWS)
    rows = [cells for index in range(row + 1, end) if (cells := grid.row(index)) != own]
    return [
        [cells[at] for cells in rows if fold(cells[at]) not in MISSING] for at in range(len(own))
    ]


def _are_numbers(cells: Sequence[str]) -> bool:
    return bool(cells) and NumberText.of(pa.array(cells)).n_numbers >= 0.9 * len(cells)


def _fits(cell: str, column: Sequence[str]) -> bool:
    """Say whether a cell is like those in its column: a number, a repeat, or an id of one shape."""
    if _are_numbers(column):
        return _are_numbers([cell]) or fold(cell) in MISSING
    shapes = {re.sub(r"\d+", "0", each) for each in column}
    return cell in column or (len(shapes) < 4 and re.sub(r"\d+", "0", cell) in shapes)


def _is_record(grid: Grid, row: int) -> bool:
    pairs = zip(grid.row(row), _columns_below(grid, row), strict=True)
    fitting = [_fits(cell, column) for cell, column in pairs if cell and column]
    return 2 * sum(fitting) > len(fitting) + 1


def _names_better(first: Sequence[str], second: Sequence[str]) -> bool:
    """Say whether the second of two header rows has the names, and the first only headings."""
    names = list(filter(None, second))
    if len(names) < len(list(filter(None, first))) or any(map(_UNIT.fullmatch, names)):
        return False
    is_partial = len(set(filter(None, first))) < len(set(names))
    return is_partial or all(map(_PLACEHOLDER.fullmatch, filter(None, first)))
