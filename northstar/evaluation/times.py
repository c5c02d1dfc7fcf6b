"""Dates and times as people mean them: a zone counts, and a bare date is its whole day."""

from dataclasses import dataclass
from datetime import date
from functools import cache

import duckdb
import pandas as pd
import pyarrow as pa

from northstar.evaluation.syntax import Node, quoted
from northstar.evaluation.terms import Term
from northstar.files.dates import looks_like_dates, read_dates
from northstar.files.zones import split_zones
from northstar.policy.expressions import open_sandbox

_WHOLE_DAYS = ("to_days", "to_weeks", "to_months", "to_quarters", "to_years", "to_decades")
_SPANS = ("age", "date_sub", "datesub")
_HOW = "Write it as '2027-03-01', '2027-03-01 17:00' or '2027-03-01 17:00+01:00'."


@dataclass(frozen=True)
class _Moment:
    utc: str
    day: str  # as written, which need not be the day in UTC
    has_time: bool


@cache
def is_date_like(literal: str) -> bool:
    has_digits = sum(map(str.isdigit, literal)) > 2
    return has_digits and len(literal) > 5 and looks_like_dates(pa.array([literal]))


def names_a_zone(tree: Node) -> bool:
    """Say whether an expression has a time with a zone, or moves one to a zone."""
    times = [each.value for each in tree.walk() if each.op == "text" and is_date_like(each.value)]
    has_zone = times and (split_zones(pd.Series(times, dtype="str"))[1] != "").any()
    return bool(has_zone) or any(each.op == "timezone" for each in tree.walk())


def compared(left: Term, right: Term) -> tuple[Term, Term]:
    """Return the two sides of a comparison, so that DuckDB compares what is meant."""
    # DuckDB holds 30 days to be a month, so count back on the calendar.
    if _is_span(left) and (right.kind == "interval" or right.literal) and not _is_span(right):
        end, start = left.parts
        length = right if right.kind == "interval" else right.written(f"{right.sql}::INTERVAL")
        sql = f"{end.sql} - {length.sql}"
        return _by_day(left.written(sql, day=_day_of(sql, end, length)), start)
    if _is_span(right) and (left.kind == "interval" or left.literal) and not _is_span(left):
        return compared(right, left)[::-1]
    if left.literal and right.is_temporal:
        left = _read(left)
    elif right.literal and left.is_temporal:
        right = _read(right)
    return _by_day(left, right)


def rewrite(term: Term, today: date | None) -> Term:
    """Return an operation on times as it is meant. `age(x)` counts up to `today`."""
    op, parts = term.op, term.parts
    if op == "cast" and parts[0].literal and term.is_temporal:
        return _cast(term)
    if op == "age" and len(parts) == 1 and today:
        return term.written(f"age(TIMESTAMP '{today}', {parts[0].sql})")
    if op in ("coalesce", "case", "least", "greatest", "-", *_SPANS, "date_diff", "datediff"):
        has_time = any(each.is_temporal for each in parts)
        parts = tuple(_read(p) if has_time and is_date_like(p.literal or "") else p for p in parts)
    if op in _SPANS and len(parts) > 1:
        parts = (*parts[:-2], *_by_day(*parts[-2:]))
    term = term.with_parts(*parts)
    if op in ("+", "-") and len(parts) == 2:
        day = _day_of(term.sql, *parts) or _day_of(term.sql, *parts[::-1])
        return term.written(term.sql, day=day) if day else term
    return term


def _is_span(term: Term) -> bool:
    parts = term.parts
    return term.op in ("age", "-") and len(parts) == 2 and all(p.is_temporal for p in parts)


def _is_day(term: Term) -> bool:
    """Say whether a term stands for a whole day, and not for a moment."""
    return term.kind == "date" or (term.day is not None and term.op in ("+", "-", "age"))


def _day_of(sql: str, start: Term, length: Term) -> str | None:
    """Return the day that `sql` gives, if it moves a day by a number of whole days."""
    if not (_is_day(start) and length.kind == "interval"):
        return None
    if length.op not in _WHOLE_DAYS:
        if any(each.op == "column" for each in length.node.walk()):
            return None
        if _constant(f"(DATE '2000-01-01' + {length.sql})::TIME = TIME '00:00'") != "true":
            return None
    return f"({sql})::DATE"


def _by_day(left: Term, right: Term) -> tuple[Term, Term]:
    """Where a time meets a bare date, return both as days."""
    if not (left.is_temporal and right.is_temporal) or _is_day(left) == _is_day(right):
        return left, right
    first, second = (each.written(each.day or f"{each.sql}::DATE") for each in (left, right))
    return first, second


def _read(term: Term) -> Term:
    """Return a literal as the date or the time that it names."""
    if (moment := _moment(term.node.value)) is None:
        raise ValueError(f"{term.sql} is no clear date or time. {_HOW}")
    day = f"DATE '{moment.day}'"
    return (
        term.written(f"TIMESTAMP '{moment.utc}'", day=day) if moment.has_time else term.written(day)
    )


def _cast(term: Term) -> Term:
    """Return a literal such as TIMESTAMP '2027-03-01 17:00-05:00', whose offset DuckDB drops."""
    (literal,) = term.parts
    is_zoned = "ZONE" in term.type_of(term.sql)
    if is_zoned and not _moment(literal.node.value) and _constant(term.sql):
        return term  # in which a name such as EST is DuckDB's to read
    read = _read(literal)
    if term.kind == "date":
        return term.written(read.day or read.sql)
    return term.written(term.with_parts(read).sql, day=read.day)


@cache
def _moment(literal: str) -> _Moment | None:
    (local,), (zone,) = split_zones(pd.Series([literal.strip()], dtype="str"))
    utc, written = (
        read_dates(pa.array([each]), None).values[0].as_py() for each in (literal, local)
    )
    if utc and written:
        return _Moment(str(utc), str(written.date()), has_time=":" in local)
    # DuckDB knows a few more, such as 24:00. It would take 01/03/27 for the year 1.
    is_year_first = literal.strip()[:4].isdigit() or not is_date_like(literal)
    if not zone and is_year_first and (time := _constant(f"{quoted(literal)}::TIMESTAMP")):
        return _Moment(time, _constant(f"{quoted(literal)}::DATE") or "", has_time=":" in local)
    return None


@cache
def _constant(sql: str) -> str | None:
    """Return the value of an expression with no column, as text. None if it has none."""
    with open_sandbox() as sandbox:
        try:
            value: str | None = sandbox.sql(f"SELECT ({sql})::VARCHAR").fetchall()[0][0]
        except duckdb.Error:
            return None
    return value
