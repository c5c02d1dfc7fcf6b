"""Give each column of text its type, from all of its cells and never by a guess."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar.arrays import Ints
from northstar.errors import DataError, counted
from northstar.files.dates import (
    YEARS_AHEAD,
    DateOrder,
    as_days_if_bare,
    looks_like_dates,
    read_dates,
)
from northstar.files.layout import on_lines
from northstar.files.numbers import (
    Decimal,
    NumberText,
    blank_to_null,
    is_numeric,
    shared_decimal,
    with_decimal,
    with_one_reading,
)
from northstar.files.ranges import has_ranges
from northstar.spelling import MISSING, NOTHINGS

# Such as 00456, or too long for a double to hold.
_CODE = r"^-?(?:0[0-9]+|[0-9]{16,})$"


@dataclass(frozen=True)
class Wanted:
    """What a policy needs of a file's columns."""

    text: Collection[str] = ()  # kept as written: ids, cohorts, labels and levels
    numbers: Collection[str] = ()  # plain numeric features
    others: Collection[str] = ()  # of whatever type they turn out to be
    decimal: Decimal | None = None  # the sign by which a run will read numbers stored as text
    aliased: Collection[str] = ()  # in which even "N/A" may mean something

    @property
    def names(self) -> list[str]:
        return [*self.text, *self.numbers, *self.others]


class ColumnTyper:
    """Types the columns of one file, and notes what a reader should know about that."""

    def __init__(
        self,
        text: Mapping[str, pa.Array],
        exact: Mapping[str, pa.Array],
        lines: Ints,
        wanted: Wanted,
        decimal: Decimal | None,
        date_order: DateOrder | None,
    ) -> None:
        self.text, self.exact, self.lines, self.wanted = text, exact, lines, wanted
        self.decimal, self.date_order = decimal, date_order
        self.notes: list[str] = []
        self.zoned: list[str] = []
        self.as_text: dict[str, pa.Array] = {}  # the columns of numbers, for a table that has text
        # A workbook's number cells need no reading, and say nothing about how its text reads.
        self.written = {
            name: NumberText.of(
                pc.if_else(pc.is_null(exact[name]), cells, None) if exact else cells
            )
            for name, cells in text.items()
            if name not in wanted.text
        }
        self.shared = shared_decimal(self.written.values())

    def column(self, name: str) -> pa.Array:
        """Return numbers, dates or booleans if all cells agree on it, and else text."""
        cells = self.text[name]
        if name in self.wanted.text or cells.null_count == len(cells):
            return cells
        written = self.written[name]
        if not written.is_numeric("all") and has_ranges(cells):
            if name in self.wanted.numbers:
                self.notes.append(
                    f'Kept "{name}" as written. A run reads each range as one number.'
                )
            return self._beside_ranges(name)
        n_exact = len(cells) - self.exact[name].null_count if self.exact else 0
        n_numbers, n_filled = written.n_numbers + n_exact, written.n_filled + n_exact
        is_feature = name in self.wanted.numbers
        is_code = pc.any(pc.match_substring_regex(written.distinct, _CODE)).as_py()
        is_enough = is_numeric(n_numbers, n_filled, "most" if name in self.wanted.others else "all")
        if n_numbers and (is_feature or (is_enough and not is_code)):
            return self._numbers(name, written)
        if looks_like_dates(cells):
            return self._dates(name)
        words = pc.utf8_lower(blank_to_null(cells))
        is_boolean = pc.all(pc.is_in(words.drop_null(), pa.array(["true", "false"]))).as_py()
        return pc.equal(words, "true") if is_boolean and not self._has_words(name) else cells

    def _beside_ranges(self, name: str) -> pa.Array:
        """Return the cells as written, but for plain numbers that only this file can settle."""
        cells, written = self.text[name], self.written[name]
        values = written.values(self.decimal or written.decimal or self.shared)
        if self.exact:
            values = pc.coalesce(self.exact[name], values)
        is_plain = pc.match_substring_regex(cells, "^-?[0-9]*[.,][0-9.,]+$")
        return pc.coalesce(
            pc.if_else(is_plain, unambiguous(values, self.wanted.decimal), None), cells
        )

    def _has_words(self, name: str) -> bool:
        """Say whether a column has words for nothing, whose meaning is for a run to decide."""
        words = MISSING if name in self.wanted.aliased else NOTHINGS
        return bool(pc.is_in(pc.utf8_lower(self.text[name]), pa.array(sorted(words))).true_count)

    def _numbers(self, name: str, written: NumberText) -> pa.Array:
        decimal = self.decimal or written.decimal or self.shared
        if decimal is None and (row := written.first_ambiguous()) is not None:
            remedy = 'Say which sign is the decimal one with --decimal "." or --decimal ","'
            return self._ambiguous(name, row, "a thousand or more, or a decimal", remedy)
        values = written.values(decimal)
        is_filled, is_percent = pc.is_valid(written.bare), pc.ends_with(self.text[name], "%")
        if self.exact:
            is_filled = pc.or_(is_filled, pc.is_valid(self.exact[name]))
            values = _in_one_unit(pc.coalesce(self.exact[name], values), is_percent)
        if is_percent.true_count:
            self.notes.append(f'Read the per cent in "{name}" as fractions: 35% is 0.35.')
        if decimal == "," and pc.any(pc.match_substring_regex(written.distinct, "[.,]")).as_py():
            cells = "the text cells of " if self.exact else ""
            self.notes.append(f'Read {cells}"{name}" with a decimal comma.')

        is_unread = pc.and_(is_filled, pc.is_null(values))
        if is_unread.true_count:
            lines = self.lines[is_unread.to_numpy(zero_copy_only=False)]
            self.notes.append(
                f'Stored "{name}" as text, since it has {counted(len(lines), "cell")} with no '
                f"number in it ({on_lines(lines)})."
                + (" A run will quarantine those." if name in self.wanted.numbers else "")
            )
        self.as_text[name] = self._as_written(name, decimal)
        if is_unread.true_count or self._has_words(name):
            return self.as_text[name]
        known = values.drop_null().to_numpy()
        is_whole = np.all(abs(known) < 2**53) and np.all(known == np.floor(known))
        return values.cast(pa.int64()) if is_whole else values

    def _as_written(self, name: str, decimal: Decimal | None) -> pa.Array:
        """Return numbers as the user wrote them, but for signs that a run would read otherwise."""
        cells, wanted = self.text[name], self.wanted.decimal
        if self.exact:  # a workbook's number cells have no sign of their own
            signed = with_decimal(with_one_reading(cells, "."), ".", decimal or wanted)
            cells = pc.if_else(pc.is_valid(self.exact[name]), signed, cells)
        if decimal and not wanted and (shown := NumberText.of(cells).decimal) != decimal:
            if shown:
                self.notes.append(
                    f'A run goes by the cells of "{name}", and takes "{shown}" for their decimal '
                    f'sign. If it is "{decimal}", set decimal in [source].'
                )
            return with_one_reading(cells, decimal)
        return with_decimal(cells, decimal, wanted)

    def _dates(self, name: str) -> pa.Array:
        dates = read_dates(self.text[name], self.date_order)
        if dates.first_ambiguous is not None:
            remedy = "Say which with --date-order dmy or --date-order mdy"
            return self._ambiguous(name, dates.first_ambiguous, "day first or month first", remedy)
        if dates.short_years:
            first, last = dates.short_years
            years = f"{first}" if first == last else f"{first} to {last}"
            self.notes.append(
                f'Read the years of two digits in "{name}" as {years}. None is taken to be more '
                f"than {YEARS_AHEAD} years ahead; write four digits if one is."
            )
        if dates.has_zones and not dates.n_unread:
            self.zoned.append(name)
            self.notes.append(
                f'Stored the times in "{name}" in UTC. In a rule, give a deadline its zone too, '
                "as in '2027-03-01 23:59:59-05:00'."
            )
        if dates.n_unread:
            is_filled = pc.is_valid(blank_to_null(self.text[name]))
            is_unread = pc.and_(is_filled, pc.is_null(dates.values)).to_numpy(zero_copy_only=False)
            self.notes.append(
                f'Stored "{name}" as text: {counted(dates.n_unread, "cell")} is no date, or has an '
                f"unclear time zone ({on_lines(self.lines[is_unread])}). Write a time as "
                "2026-03-25 14:00+02:00."
            )
            return self.text[name]
        return as_days_if_bare(dates.values)

    def _ambiguous(self, name: str, row: int, readings: str, remedy: str) -> pa.Array:
        cell = self.text[name][row].as_py()
        problem = f'"{cell}" in column "{name}" (line {self.lines[row]}) could be {readings}'
        if name in self.wanted.names:
            raise DataError(f"is ambiguous: {problem}. {remedy}")
        self.notes.append(f"Stored a column as text, since {problem}. {remedy}.")
        return self.text[name]


def _in_one_unit(numbers: pa.Array, is_percent: pa.Array) -> pa.Array:
    """Where 35% stands beside a bare 40, make the rarer form null."""
    is_large = pc.and_not(pc.greater_equal(pc.abs(numbers), 2), is_percent)
    if not (is_percent.true_count and is_large.true_count):
        return numbers
    is_odd = is_large if is_percent.true_count >= is_large.true_count else is_percent
    return pc.if_else(is_odd, None, numbers)


def unambiguous(numbers: pa.Array, decimal: Decimal | None) -> pa.Array:
    """Write numbers as text that has one reading: 1.234 becomes 1.2340."""
    text = pc.replace_substring_regex(numbers.cast(pa.string()), r"^(-?\d{1,3}\.\d{3})$", r"\10")
    return pc.replace_substring(text, ".", decimal or ".")
