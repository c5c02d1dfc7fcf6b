"""The dominance scan in plain NumPy, for cohorts too small to be worth a compiler.

A scan takes integer points and queries whose last column is a place in a ranking. For each
query it finds the points that are no greater in any column.

Per column, a table holds one bitset for each prefix of a block's points in sorted order.
A query looks up one bitset per column; their intersection is its answer for the block.
"""

from typing import NamedTuple

import numpy as np

from northstar.arrays import Ints

_BLOCK = 2048
_QUERIES_AT_ONCE = 8192


class Found(NamedTuple):
    """What a scan found for each query."""

    below_limit: Ints  # how many points
    below_cut: Ints  # how many of them have a place below the cut
    best: Ints  # their lowest place; with none, the query's last column plus 1


def scan(points: Ints, queries: Ints, cut: int) -> Found:
    """Answer every query against every point."""
    n = len(queries)
    found = Found(np.zeros(n, np.int64), np.zeros(n, np.int64), queries[:, -1].astype(np.int64) + 1)
    points = points[np.argsort(points[:, -1])]
    for start in range(0, len(points), _BLOCK):
        block = points[start : start + _BLOCK]
        tables = [_prefix_table(column) for column in block.T]
        places, by_place = tables[-1]
        before_cut = by_place[np.searchsorted(places, cut)]
        reach = np.flatnonzero((queries >= block.min(axis=0)).all(axis=1))
        for first in range(0, len(reach), _QUERIES_AT_ONCE):
            rows = reach[first : first + _QUERIES_AT_ONCE]
            bits = np.full((len(rows), by_place.shape[1]), ~np.uint64(0))
            for (ordered, table), column in zip(tables, queries[rows].T, strict=True):
                bits &= table[np.searchsorted(ordered, column, side="right")]
            counts = np.bitwise_count(bits).sum(axis=1, dtype=np.int64)
            # Blocks come in order of place, so a query's first hit is its best.
            is_first_hit = (counts > 0) & (found.below_limit[rows] == 0)
            found.best[rows[is_first_hit]] = places[_lowest_bit(bits[is_first_hit])]
            found.below_limit[rows] += counts
            found.below_cut[rows] += np.bitwise_count(bits & before_cut).sum(axis=1, dtype=np.int64)
    return found


def _prefix_table(column: Ints) -> tuple[Ints, Ints]:
    order = np.argsort(column)
    table = np.zeros((len(column) + 1, -(-len(column) // 64)), dtype=np.uint64)
    table[np.arange(1, len(table)), order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
    return column[order], np.bitwise_or.accumulate(table, axis=0)


def _lowest_bit(bits: Ints) -> Ints:
    word = (bits != 0).argmax(axis=1)
    value = bits[np.arange(len(bits)), word]
    lowest: Ints = word * 64 + np.bitwise_count(~value & (value - 1))
    return lowest
