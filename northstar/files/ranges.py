"""Numbers written as ranges, such as `<20%`, `735-739` and `10+ years`, each read as one number."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from northstar.files.numbers import CURRENCY, Decimal, NumberText

_MOST_RANGES = 2_000  # a column with more different texts holds something else
_IN_DAYS = {"day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}
_UNIT_NAMES = {"yr": "year", "y": "year", "mo": "month", "mth": "month", "wk": "week"}
_MULTIPLES = {"k": 1e3, "m": 1e6}

_SIGN = re.compile(CURRENCY)
_NUMBER = re.compile(r"(?:(?<![\w%)\]])(?<![\w%] )-|(?<=to )-|(?<=- )-)?(\d+(?:[.,]\d+)*)([km]\b)?")
_BELOW = "<=?|under|below|(?:less|fewer) than|up to|at most|max(?:imum)?"
_ABOVE = ">=?|over|above|(?:more|greater) than|at least|min(?:imum)?|from"
_UNIT = r"(?: ?(?P<{}>%|(?!(?:to|and|or|x|plus)\b)[a-z]+\.?))?"
_ONE, _TWO = "#" + _UNIT.format("first"), "#" + _UNIT.format("second")
_FORMS = {
    "between": rf"(?:between |from )?{_ONE} ?(?:-|to|and|\.\.) ?(?:< ?|under )?{_TWO}"
    rf"|[\[(]# ?[,;] ?#[\])]|# ?<=? ?(?:x|\.\.\.) ?<=? ?#",
    "below": rf"(?:x ?|\.\.\. ?)?(?:{_BELOW}) ?{_ONE}|{_TWO} (?:or|and) (?:less|fewer|under|below)",
    "above": rf"(?:x ?|\.\.\. ?)?(?:{_ABOVE}) ?{_ONE}|{_TWO}"
    r"(?: ?\+| plus| (?:or|and) (?:more|over|above|higher|up))" + _UNIT.format("third"),
    "exactly": _ONE,
}


@dataclass(frozen=True)
class Range:
    """One cell. `place` is a range's middle, or half a last digit beyond an open one's bound."""

    place: float
    unit: str  # "%", a currency sign, a word in the singular, or nothing
    is_range: bool  # or else one number, perhaps with a unit


@dataclass(frozen=True)
class Units:
    """What a column's ranges are counted in. The history settles that for the applications."""

    is_percent_whole: bool | None = None  # 35% is 35 rather than 0.35
    time: str | None = None


def read_range(cell: str, decimal: Decimal | None = None) -> Range | None:
    """Read one cell, if it is a range or a number."""
    text = re.sub("[–—−]", "-", unicodedata.normalize("NFKC", cell))
    signs = set(_SIGN.findall(text))
    text = " ".join(_SIGN.sub("", text).lower().replace("≤", "<=").replace("≥", ">=").split())
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text)
    text = re.sub(r"^([\[(]-?[\d.]+),", r"\1;", text) if decimal != "," else text
    found, shape = list(_NUMBER.finditer(text)), _NUMBER.sub("#", text)
    for form, pattern in _FORMS.items():
        if not (match := re.fullmatch(pattern, shape)):
            continue
        units = signs | {_singular(word) for word in match.groupdict().values() if word}
        numbers = [_number(each, found[-1][2], decimal) for each in found]
        if len(units) > 1 and units <= _IN_DAYS.keys() and form == "between":  # 6 months - 1 year
            first, second = (_singular(match[each]) for each in ("first", "second"))
            numbers[0], units = (numbers[0][0] * _IN_DAYS[first] / _IN_DAYS[second], 0), {second}
        (low, step), (high, _) = numbers[0], numbers[-1]
        if len(units) > 1 or not (low < high if form == "between" else low == high):
            return None
        place = (low + high) / 2 + {"below": -step / 2, "above": step / 2}.get(form, 0)
        return Range(place, next(iter(units), ""), form != "exactly")
    return None


def has_ranges(column: pa.Array) -> bool:
    """Say whether a column of text has a range, or a length of time."""
    return bool(_ranges_in(column, None))


def ranges_as_numbers(
    column: pa.Array,
    decimal: Decimal | None,
    units: Units = Units(),
) -> tuple[pa.Array, Units]:
    """Return a column of text with each range replaced by its number, and the units that it took.

    A range in another unit than the column's commonest is left as it is, and so is no number.
    """
    encoded = pc.dictionary_encode(column)
    cells = encoded.dictionary.to_pylist() if (found := _ranges_in(column, decimal)) else []
    if not found:
        return column, units
    tally = Counter[str]()
    for each in pc.value_counts(column).to_pylist():
        if (read := found.get(each["values"])) and read.unit:
            tally["time" if read.unit in _IN_DAYS else read.unit] += each["counts"]
    usual = max(sorted(tally), key=tally.__getitem__, default="")
    times = {each.unit for each in found.values()} & _IN_DAYS.keys()
    time = units.time or max(times, key=_IN_DAYS.__getitem__, default=None)
    is_whole = units.is_percent_whole
    if usual == "%" and is_whole is None:  # 35% alone is 0.35, so ranges beside it are too
        is_whole = not any(cell.endswith("%") and cell not in found for cell in cells)

    def written(cell: str) -> str:
        read = found.get(cell) or (read_range(cell, decimal) if usual == "%" else None)
        if read is None or ("time" if read.unit in _IN_DAYS else read.unit) not in (usual, ""):
            return cell
        place = (
            read.place * _IN_DAYS.get(read.unit, 0) / _IN_DAYS[time]
            if time and read.unit
            else read.place
        )
        if usual == "%" and not is_whole and (read.unit or abs(place) >= 2):
            place /= 100
        return f"{round(place * 1e9)}e-9"  # which reads the same with either decimal sign

    replaced = pa.array(map(written, cells), pa.string()).take(encoded.indices)
    return replaced, Units(is_whole, time)


def _ranges_in(column: pa.Array, decimal: Decimal | None) -> dict[str, Range]:
    distinct = pc.unique(column).drop_null()
    text = NumberText.of(distinct)
    is_other = pc.and_(pc.is_valid(text.bare), pc.invert(text.is_number))
    others = distinct.filter(is_other).to_pylist() if is_other.true_count <= _MOST_RANGES else []
    read = {cell: each for cell in others if (each := read_range(cell, decimal))}
    found = {cell: each for cell, each in read.items() if each.is_range or each.unit in _IN_DAYS}
    if pluses := [cell for cell in found if re.fullmatch(r"\d+\+", cell.strip())]:
        # "5+" tops a count. Below a 4, or beside a "3-", "2+" is a mark, and no number.
        plain = text.values(decimal or text.decimal or ".").drop_null().to_pylist()
        top = max([*plain, *(each.place for each in found.values())])
        is_marks = any(re.fullmatch(r"\d+-", cell.strip()) for cell in others)
        found = {
            c: r for c, r in found.items() if c not in pluses or (r.place == top and not is_marks)
        }
    return found


def _singular(word: str) -> str:
    word = word.rstrip(".").removesuffix("s")
    return _UNIT_NAMES.get(word, word)


def _number(
    match: re.Match[str], last_multiple: str | None, decimal: Decimal | None
) -> tuple[float, float]:
    """Return a number and the size of its last digit. `10-20k` begins at 10,000."""
    digits = match[1]
    if decimal is None:  # three digits after a sign are thousands: a range's ends are round
        is_grouped = re.fullmatch(r"[1-9]\d{0,2}(?:([.,])\d{3})(?:\1\d{3})*", digits)
        point = "" if is_grouped else "".join(re.findall("[.,]", digits)[-1:])
    else:
        point = decimal
    whole, _, fraction = digits.partition(point) if point else (digits, "", "")
    if not fraction.isdigit() and fraction:
        return float("nan"), 0
    value = float(f"{re.sub('[.,]', '', whole)}.{fraction or 0}")
    multiple = _MULTIPLES.get(match[2] or (last_multiple if value < 1000 else "") or "", 1)
    return (-value if match[0].startswith("-") else value) * multiple, 10.0 ** -len(fraction)
