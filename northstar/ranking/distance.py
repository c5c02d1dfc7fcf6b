"""Step 4: the distance to the ideal applicant, and between two applicants."""

from typing import Literal

import numpy as np

from northstar.allocation.order import DECIMALS
from northstar.arrays import Floats

Metric = Literal["taxicab", "euclidean"]

_ROWS_IN_CACHE = 2**15


def weighted_sum(columns: Floats, weights: Floats) -> Floats:
    """Return `columns @ weights`, with the same bits for identical rows.

    A matrix product adds in an order that depends on where a row sits. This adds column by
    column, which also means that a row no smaller in any column never has a smaller sum.
    """
    total = np.zeros(len(columns))
    for start in range(0, len(columns), _ROWS_IN_CACHE):
        rows = slice(start, start + _ROWS_IN_CACHE)
        for column, weight in zip(columns[rows].T, weights, strict=True):
            if weight:
                total[rows] += weight * column
    return total


def length(gaps: Floats, psi: Floats, metric: Metric) -> Floats:
    """Return the distance for `gaps` of shape (n, features): 1 − z, or |z − z′| for a pair."""
    is_taxicab = metric == "taxicab"
    exact: Floats = weighted_sum(gaps, psi) if is_taxicab else np.sqrt(weighted_sum(gaps**2, psi))
    return exact.round(DECIMALS)


def contributions(gaps: Floats, psi: Floats, metric: Metric) -> Floats:
    """Split each row's distance among its features; the parts sum to the distance."""
    if metric == "taxicab":
        return gaps * psi
    squares = gaps * gaps * psi
    total = np.sqrt(squares.sum(axis=1, keepdims=True))
    parts: Floats = squares / np.where(total > 0, total, 1)
    return parts
