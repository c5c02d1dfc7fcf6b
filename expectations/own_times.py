"""Make a rule of the user's own suite comparable with the dates and times that it is about.

A suite's JSON holds them as text, and pandas compares a column of times with neither that nor a
date, nor a time that has a zone with one that has none. Here a time with no zone is in UTC, and
a bare date stands for its whole day.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Any

import pandas as pd
from great_expectations.expectations import row_conditions as conditions
from great_expectations.expectations.expectation import Expectation
from pandas.api.types import is_datetime64_any_dtype

_METHODS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


class NotATimeError(ValueError):
    """A rule compares a column of times with something else."""


def with_comparable_times(
    rule: Expectation, frame: pd.DataFrame, dates: Collection[str]
) -> tuple[Expectation, pd.DataFrame]:
    """Return the rule and its frame, with times alike in both. `dates` names columns of days."""
    frame, changes = frame.copy(deep=False), dict[str, Any]()
    if isinstance(condition := getattr(rule, "row_condition", None), conditions.Condition):
        changes["row_condition"] = _worked_out(condition, frame, dates)
    pair = getattr(rule, "column_A", ""), getattr(rule, "column_B", "")
    if _hold_times(frame, *pair):
        frame[pair[0]], frame[pair[1]] = _aligned(frame, *pair, dates)
    if _hold_times(frame, name := getattr(rule, "column", "")):
        if "dateutil" in rule.expectation_type:  # which takes only text
            frame[name] = frame[name].astype("str")
        elif (value_set := getattr(rule, "value_set", None)) is not None:
            frame[name], changes["value_set"] = _beside(frame[name], value_set)
        else:
            changes |= _bounds(rule, frame[name])
    return rule.copy(update=changes), frame


def _bounds(rule: Expectation, column: pd.Series) -> dict[str, datetime]:
    """Return the bounds as moments. A day begins or ends so as to be wholly in, or wholly out."""
    is_at_end = {
        "min_value": getattr(rule, "strict_min", False),
        "max_value": not getattr(rule, "strict_max", False),
    }
    bounds = {}
    for key in is_at_end:
        if isinstance(given := getattr(rule, key, None), str | date):  # a number is a count
            moment = _moment(_read(given, column), time.max if is_at_end[key] else time.min)
            bounds[key] = moment.replace(tzinfo=UTC) if column.dt.tz else moment
    return bounds


def _worked_out(condition: Any, frame: pd.DataFrame, dates: Collection[str]) -> Any:
    """Put each comparison of times into a new column of `frame`, and have the condition read it."""
    if isinstance(condition, conditions.AndCondition | conditions.OrCondition):
        parts = [_worked_out(each, frame, dates) for each in condition.conditions]
        return condition.copy(update={"conditions": parts})
    if not hasattr(condition, "operator") or not _hold_times(frame, name := condition.column.name):
        return condition
    method = _METHODS.get(condition.operator)
    if isinstance(condition, conditions.ColumnComparisonCondition):
        if not _hold_times(frame, condition.other_column.name):
            return condition
        column, other = _aligned(frame, name, condition.other_column.name, dates)
        is_met = getattr(column, str(method))(other) & column.notna() & other.notna()
    elif method:
        column, (moment,) = _beside(frame[name], [condition.parameter])
        is_met = getattr(column, method)(moment)
    else:
        column, moments = _beside(frame[name], condition.parameter)
        is_met = column.isin(moments) == (condition.operator == conditions.Operator.IN)
    frame[result := f"condition {len(frame.columns)}"] = is_met.astype(int)
    return conditions.Column(result) == 1


def _beside(column: pd.Series, given: Iterable[object]) -> tuple[pd.Series, list[datetime]]:
    """Return a column and moments to compare it with. A time on a named day becomes that day."""
    read = [_read(each, column) for each in given if each is not None]
    days = [_moment(each) for each in read if not isinstance(each, datetime)]
    column = _in_utc(column)
    day = column.dt.normalize()
    return column.mask(day.isin(days), day), list(map(_moment, read))


def _aligned(
    frame: pd.DataFrame, first: str, second: str, dates: Collection[str]
) -> list[pd.Series]:
    """Return two columns in UTC. If one holds days, so does the other."""
    both = [_in_utc(frame[first]), _in_utc(frame[second])]
    return [each.dt.normalize() for each in both] if {first, second} & {*dates} else both


def _hold_times(frame: pd.DataFrame, *names: str) -> bool:
    return all(name in frame and is_datetime64_any_dtype(frame[name]) for name in names)


def _in_utc(column: pd.Series) -> pd.Series:
    return column.dt.tz_convert(None) if column.dt.tz else column


def _read(given: object, column: pd.Series) -> date:
    if isinstance(given, date):
        return given
    for kind in (date, datetime) if isinstance(given, str) else ():
        with suppress(ValueError):
            return kind.fromisoformat(str(given))
    raise NotATimeError(
        f'"{column.name}" holds dates or times, and the suite compares it with {given!r}. Write '
        'them as "2027-03-01" or "2027-03-01T17:00:00+01:00"'
    )


def _moment(given: date, of_day: time = time.min) -> datetime:
    """Return a time in UTC, with no zone attached."""
    if not isinstance(given, datetime):
        return datetime.combine(given, of_day)
    return given.astimezone(UTC).replace(tzinfo=None) if given.tzinfo else given
