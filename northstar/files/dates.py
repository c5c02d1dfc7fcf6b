"""Dates and times written as text."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.files.numbers import blank_to_null
from northstar.files.zones import in_utc, split_zones

DateOrder = Literal["dmy", "mdy"]
YEARS_AHEAD = 5  # at most, for a year of two digits

_TIME = r"(?:(?:T|,? +)[0-9]{1,2}:[0-9]{2}.*)?$"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"[0-9]{1,2}(?:st|nd|rd|th|\.)?"
_YEAR = "(?:[0-9]{4}|[0-9]{2})"
_YEAR_FIRST = rf"^[0-9]{{4}}[-/.][0-9]{{1,2}}[-/.][0-9]{{1,2}}{_TIME}"
_YEAR_LAST = rf"^(?P<first>[0-9]{{1,2}})[-/.](?P<second>[0-9]{{1,2}})[-/.]{_YEAR}{_TIME}"
_NAMED = rf"(?i)^(?:[a-z]+,? )?(?:{_DAY}[- /]{_MONTH}|{_MONTH}[- ]{_DAY}),?[- /]{_YEAR}{_TIME}"
_SHORT_YEAR = rf"^(?P<before>[^:]*?\w[-/., ]+\w+[-/., ]+)(?P<year>[0-9]{{2}})(?P<after>{_TIME})"
_COMPACT = r"^(?:19|20)[0-9]{2}[01][0-9][0-3][0-9]$"


@dataclass(frozen=True)
class Dates:
    """What a column of text holds, read as dates."""

    values: pa.Array  # timestamps in UTC; null where a cell is missing, ambiguous or no date
    n_unread: int
    first_ambiguous: int | None  # a row such as 01/02/2026 that nothing in the column settles
    short_years: tuple[int, int] | None  # the first and the last of those with two digits
    has_zones: bool


def looks_like_dates(text: pa.Array) -> bool:
    """Say whether every filled cell has the shape of a date."""
    cells = blank_to_null(pc.unique(text)).drop_null()
    shapes = "|".join(f"(?:{shape})" for shape in (_YEAR_FIRST, _YEAR_LAST, _NAMED))
    return len(cells) > 0 and bool(pc.all(pc.match_substring_regex(cells, shapes)).as_py())


def holds_dates(text: pa.Array) -> bool:
    """Say whether most of a column's different values are dates."""
    cells = blank_to_null(pc.unique(text)).drop_null()[:1_000]
    return any(2 * read_dates(cells, order).n_unread < len(cells) for order in ("dmy", "mdy"))


def as_days_if_bare(times: pa.Array) -> pa.Array:
    """Return times as dates if all are midnight, as bare dates are when they have been read."""
    days = times.cast(pa.date32(), safe=False)
    return days if days.cast(times.type).equals(times) else times


def read_dates(text: pa.Array, order: DateOrder | None, *, zone: str = "UTC") -> Dates:
    """Read a column. Without `order`, a day above 12 in any cell settles it for all.

    `zone` is the IANA zone of the cells that name none; a bare date is its midnight. A time is
    unread if its zone is unknown, or if the clocks there skipped or repeated it.
    """
    encoded = pc.dictionary_encode(text)
    cells, zones = split_zones(blank_to_null(encoded.dictionary).to_pandas().astype("str"))
    cells, years = _with_centuries(cells)
    parts = cells.str.extract(_YEAR_LAST).astype("float64")
    is_year_last = parts["first"].notna()
    is_day_first, is_month_first = (parts["first"] > 12).any(), (parts["second"] > 12).any()
    if order is None and is_day_first != is_month_first:
        order = "dmy" if is_day_first else "mdy"

    is_ambiguous = is_year_last & (parts["first"] != parts["second"]) & (order is None)
    # pandas would quietly swap an impossible month with the day.
    is_year_last &= ~is_ambiguous & (parts["second" if order == "dmy" else "first"] <= 12)
    is_plain = cells.str.contains(f"{_YEAR_FIRST}|{_COMPACT}") | cells.str.contains(
        _NAMED.removeprefix("(?i)"), flags=re.IGNORECASE
    )
    moments = _parse(cells.where(is_plain), "ISO8601", False)
    for is_wanted, day_first in ((is_plain, False), (is_year_last, order == "dmy")):
        if (rest := is_wanted & moments.isna()).any():
            moments[rest] = _parse(cells[rest], "mixed", day_first)
    moments = in_utc(moments, zones, zone)

    row = pc.index(pa.array(is_ambiguous).take(encoded.indices), True).as_py()
    return Dates(
        values=pa.array(moments).take(encoded.indices),
        n_unread=pa.array(cells.notna() & moments.isna()).take(encoded.indices).true_count,
        first_ambiguous=None if row < 0 else row,
        short_years=(int(years.min()), int(years.max())) if len(years) else None,
        has_zones=bool((zones != "").any()),
    )


def _with_centuries(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Write out years of two digits, and return those years. pandas would read 62 as 2062."""
    parts = cells[~cells.str.contains("^[^:]*[0-9]{4}")].str.extract(_SHORT_YEAR).dropna()
    last = date.today().year + YEARS_AHEAD
    years = last - (last - parts["year"].astype("int64")) % 100
    cells = cells.copy()
    cells[parts.index] = parts["before"] + years.astype("str") + parts["after"]
    return cells, years


def _parse(cells: pd.Series, style: str, day_first: bool) -> pd.Series:
    moments = pd.to_datetime(cells, format=style, dayfirst=day_first, utc=True, errors="coerce")
    return moments.dt.tz_localize(None).astype("datetime64[us]")
