"""Say why an expectation of the user's raised, without quoting an applicant's value."""

import builtins
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd
from great_expectations.expectations.expectation import Expectation
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

from northstar.errors import did_you_mean


@dataclass(frozen=True)
class Crash:
    """What an expectation raised. Its `message` may hold a value of the records."""

    kind: str
    message: str = field(repr=False)

    @classmethod
    def of(cls, errors: Mapping[str, Any]) -> Self:
        """Read a result's `exception_info`, which is one error's, or has one for each metric."""
        error = errors if "raised_exception" in errors else next(iter(errors.values()))
        names = re.findall(r"(?m)^\w+Error\b", error["exception_traceback"] or "")
        kind = next((name for name in names if hasattr(builtins, name)), "an error")
        return cls(kind, error["exception_message"] or "")


def cause_of(
    crash: Crash,
    rule: Expectation,
    frame: pd.DataFrame,
    stored_types: Mapping[str, str],
    try_on: Callable[[pd.DataFrame], Crash | None],
) -> str:
    """Return the cause of a rule's crash on `frame`. `try_on` runs the rule on another frame.

    The library's message is quoted only if a made-up row gets the same, since it can then hold
    nothing of the real ones.
    """
    named = [getattr(rule, key, None) for key in ("column", "column_A", "column_B")]
    names = list(filter(None, [*named, *(getattr(rule, "column_list", None) or ())]))
    for name in names:
        if name not in frame:
            return f'The table has no column "{name}".{did_you_mean(name, stored_types)}'
    made_up = pd.DataFrame({name: _made_up(frame[name]) for name in frame})
    if try_on(made_up) == crash:
        cause = f"Great Expectations says: {' '.join(crash.message.split()).rstrip('.')}."
    else:
        cause = f"It raised {crash.kind}, whose text is left out as it may quote a record."
    stored = [f'"{name}" is {stored_types[name]}' for name in names if name in stored_types]
    return cause + (f" In the table, {' and '.join(stored)}." if stored else "")


def _made_up(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return pd.Series(["?"], dtype="category")
    if is_numeric_dtype(column) or is_datetime64_any_dtype(column):
        return pd.Series([0]).astype(column.dtype)
    return pd.Series(["?" if column.dtype == "str" else None], dtype=column.dtype)
