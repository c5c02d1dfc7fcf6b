"""Numbers written as text, with the signs and separators that spreadsheets give them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from northstar.spelling import MISSING

Decimal = Literal[".", ","]
Enough = Literal["all", "nearly all", "most", "half"]

# The patterns serve both Arrow and Great Expectations, so they keep to what RE2 and re share.
_GAP = "[ '’\u00a0\u202f\u2009]"
CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|BRL|kr\.?|zł)"
_TWO_READINGS = r"^-?[1-9][0-9]{0,2}[.,][0-9]{3}%?$"


def _unsigned(point: str, comma: str) -> str:
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?:{comma}[0-9]{{3}})+|[1-9][0-9]?(?:{comma}[0-9]{{2}})+{comma}[0-9]{{3}}"
        rf"|[1-9][0-9]{{0,2}}(?:{_GAP}[0-9]{{3}})+"
    )
    return rf"(?:(?:{grouped}|[0-9]+)(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+|%)?"


def number_pattern(decimal: Decimal | None) -> str:
    """Return the regular expression of a bare number. With no `decimal`, a whole one."""
    if decimal is None:
        body = rf"(?:[1-9][0-9]{{0,2}}(?:{_GAP}[0-9]{{3}})+|[0-9]+)(?:[eE][-+]?[0-9]+|%)?"
    else:
        body = _unsigned(r"\.", ",") if decimal == "." else _unsigned(",", r"\.")
    return rf"^-?(?:{body}|[iI][nN][fF](?:inity)?)$"


def blank_to_null(text: pa.Array) -> pa.Array:
    """Trim text, and make the usual spellings of a missing value null."""
    text = pc.utf8_trim_whitespace(text)
    return pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(sorted(MISSING))), None, text)


@dataclass(frozen=True)
class NumberText:
    """A column of text that may be numbers. Each distinct cell is looked at once."""

    distinct: pa.Array  # without currency signs and the like; null for a missing value
    indices: pa.Array

    @classmethod
    def of(cls, column: pa.Array | pa.ChunkedArray) -> "NumberText":
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks()
        encoded = pc.dictionary_encode(column.cast(pa.string()))
        bare = _undress(blank_to_null(encoded.dictionary), encoded.indices)
        return cls(bare, encoded.indices)

    @property
    def bare(self) -> pa.Array:
        """Each cell as it is matched against `number_pattern`."""
        return self.distinct.take(self.indices)

    @property
    def is_number(self) -> pa.Array:
        """Which cells are numbers by one convention or the other."""
        return pc.or_(*self._matches).fill_null(False).take(self.indices)

    @cached_property
    def n_filled(self) -> int:
        return _cells(pc.is_valid(self.distinct), self.indices)

    @cached_property
    def n_numbers(self) -> int:
        """How many cells are numbers by one convention or the other."""
        return _cells(pc.or_(*self._matches), self.indices)

    def is_numeric(self, needs: Enough) -> bool:
        return is_numeric(self.n_numbers, self.n_filled, needs)

    @cached_property
    def decimal(self) -> Decimal | None:
        """The decimal sign that most of the telling cells show, if any cell tells."""
        point, comma = self._matches
        n_point = _cells(pc.and_not(point, comma), self.indices)
        n_comma = _cells(pc.and_not(comma, point), self.indices)
        return None if not n_point + n_comma else "." if n_point >= n_comma else ","

    def first_ambiguous(self) -> int | None:
        """Return the first row with a cell such as 1,234, which has two readings."""
        row = pc.index(pc.match_substring_regex(self.bare, _TWO_READINGS), True).as_py()
        return None if row < 0 else int(row)

    def plain(self, decimal: Decimal | None) -> pa.Array:
        """Return each cell in a programmer's spelling; null if it is missing or no number."""
        text = self.distinct
        text = pc.if_else(pc.match_substring_regex(text, number_pattern(decimal)), text, None)
        text = pc.replace_substring_regex(text, _GAP + (r"|\." if decimal == "," else "|,"), "")
        text = pc.replace_substring(pc.replace_substring(text, ",", "."), "%", "e-2")
        return text.take(self.indices)

    def values(self, decimal: Decimal | None) -> pa.Array:
        """Return the numbers; null where a cell is missing or no number."""
        return self.plain(decimal).cast(pa.float64())

    @cached_property
    def _matches(self) -> tuple[pa.Array, pa.Array]:
        return (
            pc.match_substring_regex(self.distinct, number_pattern(".")),
            pc.match_substring_regex(self.distinct, number_pattern(",")),
        )


def is_numeric(n_numbers: int, n_filled: int, needs: Enough) -> bool:
    """Say whether a column of text holds numbers. The less is known of it, the more it `needs`.

    With no role it needs all its filled cells to be numbers. Where either kind would do, nearly
    all, so that one stray word does not make every age its own category. Where numbers are
    expected, most; and half where nothing else could work, as in arithmetic.
    """
    return {
        "all": n_numbers == n_filled,
        "nearly all": n_numbers > 0.95 * n_filled,
        "most": 2 * n_numbers > n_filled,
        "half": 2 * n_numbers >= n_filled,
    }[needs]


def shared_decimal(columns: Iterable[NumberText]) -> Decimal | None:
    """Return the decimal sign on which all the columns of numbers that show one agree."""
    shown = {each.decimal for each in columns if each.is_numeric("most")} - {None}
    return shown.pop() if len(shown) == 1 else None


def with_decimal(text: pa.Array, own: Decimal | None, wanted: Decimal | None) -> pa.Array:
    """Return text whose numbers have the `wanted` decimal sign in place of their `own`."""
    if own is None or wanted in (None, own):
        return text
    swapped = text
    for old, new in ((r"\.", "\0"), (",", "."), (r"\x00", ",")):
        swapped = pc.replace_substring_regex(swapped, old + r"(\d)", new + r"\1")
    return pc.if_else(pc.is_valid(NumberText.of(text).plain(own)), swapped, text)


def with_one_reading(text: pa.Array, decimal: Decimal) -> pa.Array:
    """Return text in which no number could be a thousand or more, and also a decimal."""
    is_twofold = pc.match_substring_regex(NumberText.of(text).bare, _TWO_READINGS).fill_null(False)
    thousands = "," if decimal == "." else r"\."
    mended = pc.replace_substring_regex(text, rf"(\d[{decimal}]\d{{3}})", r"\10")
    mended = pc.replace_substring_regex(mended, rf"(\d){thousands}(\d)", r"\1\2")
    return pc.if_else(is_twofold, mended, text)


def _cells(is_match: pa.Array, indices: pa.Array) -> int:
    return int(is_match.take(indices).true_count)


def _undress(text: pa.Array, indices: pa.Array) -> pa.Array:
    if pc.all(pc.match_substring_regex(text, r"^-?[0-9.,]+$"), min_count=0).as_py():
        return text
    is_wide = pc.match_substring_regex(text, "[０-９]")
    text = pc.if_else(is_wide, pc.utf8_normalize(text, "NFKC"), text)
    space = "[ \u00a0\u202f]*"
    text = pc.replace_substring_regex(text, "^[−–]", "-")
    text = pc.replace_substring_regex(text, r"^(?:\+|')", "")
    # Only the commonest currency sign is dropped: dollars among euros are not comparable.
    signs = pc.struct_field(pc.extract_regex(text, f"(?P<sign>{CURRENCY})"), 0)
    if signs.null_count < len(signs):
        tally = pc.value_counts(signs.take(indices).drop_null()).to_pylist()
        sign = max((each["counts"], each["values"]) for each in tally)[1]
        text = pc.replace_substring_regex(text, rf"^([-(]?)\Q{sign}\E{space}", r"\1")
        text = pc.replace_substring_regex(text, rf"{space}\Q{sign}\E(\)?)$", r"\1")
    text = pc.replace_substring_regex(text, r"^\((.*)\)$", r"-\1")
    # Accounts put a minus after an amount. Among small numbers, 3- is a mark.
    is_amount = pc.match_substring_regex(text, r"[0-9]{3}|[2-9][0-9]|[0-9]e[0-9]|[.,][0-9]{2}-$")
    has_plus = pc.any(pc.match_substring_regex(text, r"^[0-9]+\+$")).as_py()
    if (pc.any(is_amount).as_py() or signs.null_count < len(signs)) and not has_plus:
        text = pc.replace_substring_regex(text, r"^([0-9].*)-$", r"-\1")
    text = pc.replace_substring_regex(text, f"{space}%$", "%")

    # 35% is 0.35, but beside a bare 40 someone means 35. The rarer form is made unreadable.
    is_percent = pc.match_substring_regex(text, "[0-9]%$")
    is_large = pc.match_substring_regex(text, r"^-?(?:[2-9]|[1-9][0-9]+)(?:[.,][0-9]*)?$")
    n_percent, n_large = _cells(is_percent, indices), _cells(is_large, indices)
    if n_percent and n_large:
        is_odd = is_large if n_percent >= n_large else is_percent
        text = pc.if_else(is_odd, pc.binary_join_element_wise(text, "?", ""), text)
    return text
