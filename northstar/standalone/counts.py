"""A table of counts, in which a row stands for several people."""

from collections.abc import Mapping, Sequence
from math import prod

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar import limits
from northstar.arrays import Floats, Ints
from northstar.errors import DataError, counted
from northstar.files.numbers import Decimal, NumberText
from northstar.records import columns
from northstar.records.vocabulary import is_called, words_of
from northstar.spelling import find
from northstar.standalone.question import Question

_NAMES = {
    "n",
    "count",
    "counts",
    "freq",
    "frequency",
    "headcount",
    "anzahl",
    "applicants",
    "people",
}
_ROWS_LOOKED_AT, _MOST_COLUMNS, _MOST_SUSPECTS = 2000, 30, 5
# Among this many people, it is under 1 in 100 that each has a cell of a well-filled table alone.
_ENOUGH_ROWS, _WELL_FILLED = 12, 0.75


def rows_of_people(name: str, stored: pa.Array, decimal: Decimal | None) -> Ints:
    """Return each row's place as often as its count says."""
    counts = _numbers(stored, decimal)
    for is_wrong, what in (
        (np.isnan(counts), "is blank or no number"),
        (counts < 0, "is negative"),
        (counts != np.floor(counts), "is not a whole number"),
    ):
        if is_wrong.any():
            raise DataError(
                f'The count "{name}" {what} in {counted(int(is_wrong.sum()), "row")}, first in '
                f"row {is_wrong.argmax() + 1:,} of the data. Give each row its number of people, "
                "or 0 for none."
            )
    if not 0 < (total := counts.sum()) <= limits.MAX_ROWS:
        raise DataError(
            f'"{name}" adds up to {total:,.0f} people, and an audit takes from 1 to '
            f"{limits.MAX_ROWS:,}."
        )
    return np.repeat(np.arange(len(counts)), counts.astype(np.int64))


def likely_count(table: pa.Table, question: Question) -> str | None:
    """Return the column of counts, if the rows are plainly combinations and not people."""
    if table.num_columns > _MOST_COLUMNS or len(table) < 3:
        return None
    head: dict[str, pa.Array] = {
        name: table[name][:_ROWS_LOOKED_AT].combine_chunks() for name in table.column_names
    }
    head = {name: cells for name, cells in head.items() if columns.is_scalar(cells)}
    spare = [name for name in head if not find(name, question.columns)]
    suspects = [name for name in reversed(spare) if _could_count(name, head[name])]
    suspects.sort(key=lambda name: words_of(name) not in _NAMES)
    codes = {name: _codes(cells) for name, cells in head.items()} if suspects else {}
    asked = {name: codes[found] for name in question.columns if (found := find(name, codes))}
    if len(asked) < len(question.columns):
        return None
    for suspect in suspects[:_MOST_SUSPECTS]:
        others = [codes[name] for name in spare if name != suspect]
        if _is_crossed(asked, others, question):
            return suspect
        # With such a name, it is enough that rows are distinct though nothing names a person.
        labels = [
            codes[name] for name in spare if name != suspect and columns.is_text(head[name])
        ] + list(asked.values())
        n = len(codes[suspect])
        is_distinct = _n_distinct(labels) == n and all(each.max() + 1 < n for each in labels)
        if words_of(suspect) in _NAMES and is_distinct:
            return suspect
    return None


def _is_crossed(asked: Mapping[str, Ints], others: Sequence[Ints], question: Question) -> bool:
    """Say whether most combinations of some columns' values occur, and each of them only once."""
    n = len(asked[question.rule.column])
    # A job's title adds nothing to its code, and would make the table look sparse.
    keys: list[Ints] = []
    for rest in (list(asked.values()), list(others)):
        while (n_now := _n_distinct(keys)) < n:
            found = [(_n_distinct([*keys, each]), each) for each in rest]
            if not (useful := [pair for pair in found if pair[0] > n_now]):
                break
            keys.append(max(useful, key=lambda pair: pair[0] / (pair[1].max() + 1))[1])
    n_cells = prod(int(each.max()) + 1 for each in keys)
    if _n_distinct(keys) < n or n < n_cells * (_WELL_FILLED if n >= _ENOUGH_ROWS else 1):
        return False

    def is_axis(name: str) -> bool:
        return 3 * _n_distinct([each for each in keys if each is not asked[name]]) <= 2 * n

    # In a study of matched pairs, each combination is one person, and has one decision.
    return is_axis(question.rule.column) and any(map(is_axis, question.protected))


def _could_count(name: str, stored: pa.Array) -> bool:
    """A few cells may be no numbers, as where small counts are published as "<5"."""
    numbers = _numbers(stored, None)
    known = numbers[np.isfinite(numbers)]
    if 2 * len(known) <= len(numbers) or (known < 0).any() or (known % 1).any():
        return False
    is_counter = (np.diff(known) == 1).all() and words_of(name) not in _NAMES
    return known.max() > 1 and not is_counter and not is_called(name, "id|year")


def _numbers(stored: pa.Array, decimal: Decimal | None) -> Floats:
    if columns.is_text(stored):
        text = NumberText.of(stored)
        stored = text.values(decimal or text.decimal)
    if not columns.is_number(stored) or pa.types.is_boolean(stored.type):
        return np.full(len(stored), np.nan)
    return columns.read_numbers(stored)


def _codes(stored: pa.Array) -> Ints:
    codes: Ints = pd.factorize(stored.to_pandas(), use_na_sentinel=False)[0]
    return codes


def _n_distinct(keys: Sequence[Ints]) -> int:
    """Count the combinations of values that occur."""
    joint = np.zeros(1, dtype=np.int64)
    for each in keys:
        joint = pd.factorize(joint * (each.max() + 1) + each)[0]
    return int(joint.max()) + 1
