"""The 2% rule: which groups are common enough to be compared with.

A rarer group is never the yardstick, as 6 RCNY 5-301 allows: one selected person in a group of
one would put every other group below four fifths.
"""

from typing import Any

_ONE_IN = 50


def is_common(n: Any, n_all: Any) -> Any:
    """Say whether a group of `n`, or each of an array of them, has 2% of `n_all` or more."""
    return _ONE_IN * n >= n_all


def is_common_sql(n: str, n_all: str) -> str:
    return f"{_ONE_IN} * {n} >= {n_all}"
