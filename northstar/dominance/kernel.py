"""The dominance scan of `bitsets`, compiled, pruned and spread over all cores.

Points and queries each go into a k-d tree. A leaf of points is a cell, small enough for its
prefix bitsets to stay in cache. Each cell walks the tree of queries, skips every branch whose
bounds rule it out, and compares only the columns that the bounds leave open. The worst case is
still quadratic in time.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numba
import numpy as np

from northstar.arrays import Ints
from northstar.dominance.bitsets import Found
from northstar.dominance.vectors import WORDS, count_bits, intersect, trailing_zeros

CELL = 64 * WORDS
LEAF = 128
BUCKETS = 4 * CELL
_MAX_THREADS = 16  # each keeps its own totals for every query
_SCRATCH = 1  # the row of the bitset table that intersections are built in; row 0 stays empty


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # nowhere to keep the compiled code
        return numba.njit(nogil=True)(function)


class Tree(NamedTuple):
    """A k-d tree, with its nodes in depth-first order."""

    columns: Ints  # the rows in tree order, transposed
    origin: Ints  # where each came from
    start: Ints  # a node holds rows start to stop
    stop: Ints
    after: Ints  # the first node past this one's descendants
    low: Ints
    high: Ints


def scan(points: Ints, queries: Ints, cut: int) -> Found:
    """Answer every query against every point. Both arrays are reordered in place."""
    n_threads = min(os.cpu_count() or 1, _MAX_THREADS)
    unfound = queries[:, -1] + 1
    with ThreadPoolExecutor(n_threads) as pool:
        cells, asked = pool.map(_grow, (points, queries), (CELL, LEAF))
        leaves = np.flatnonzero(cells.after == np.arange(len(cells.after)) + 1)
        shares = [leaves[thread::n_threads].copy() for thread in range(n_threads)]
        parts = list(pool.map(lambda share: _scan_cells(cells, share, asked, cut), shares))
    totals = np.array([part[:, :2] for part in parts]).sum(axis=0, dtype=np.int64)
    best = np.min([part[:, 2] for part in parts], axis=0)
    found = Found(*np.empty((3, len(queries)), dtype=np.int64))
    found.below_limit[asked.origin], found.below_cut[asked.origin] = totals.T
    found.best[asked.origin] = np.minimum(best, unfound[asked.origin])
    return found


def _grow(rows: Ints, leaf_size: int) -> Tree:
    origin, *nodes = _split(np.ascontiguousarray(rows, dtype=np.int32), leaf_size)
    return Tree(np.ascontiguousarray(rows.T), origin, *nodes)


@_compiled
def _split(rows: Any, leaf_size: int) -> Any:
    n, width = rows.shape
    capacity = 16 * n // leaf_size + 2  # no leaf is less than an eighth full
    origin = np.arange(n).astype(np.int32)
    start, stop = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    low, high = np.empty((capacity, width), np.int32), np.empty((capacity, width), np.int32)
    n_nodes, pending = 0, [(0, n)]
    while pending:
        first, last = pending.pop()
        node, n_nodes = n_nodes, n_nodes + 1
        start[node], stop[node] = first, last
        lows, highs = low[node], high[node]
        lows[:], highs[:] = 2**31 - 1, -1
        for row in range(first, last):
            for column in range(width):
                lows[column] = min(lows[column], rows[row, column])
                highs[column] = max(highs[column], rows[row, column])
        if last - first > leaf_size:
            spread = highs - lows
            spread[width - 2] = 0  # the strict sum only echoes the other columns
            middle = _partition(rows, origin, first, last, np.argmax(spread))
            margin = (leaf_size + 7) // 8 if middle != last else (last - first) // 2
            middle = min(max(middle, first + margin), last - margin)
            pending.append((middle, last))
            pending.append((first, middle))
    after = np.searchsorted(start[:n_nodes], stop[:n_nodes])
    return origin, start[:n_nodes], stop[:n_nodes], after, low[:n_nodes], high[:n_nodes]


@_compiled
def _partition(rows: Any, origin: Any, first: int, last: int, column: int) -> int:
    """Move the rows at or below the column's mean to the front; return where they end."""
    total = 0
    for row in range(first, last):
        total += rows[row, column]
    mean = total // (last - first)
    left, right = first, last - 1
    while True:
        while left <= right and rows[left, column] <= mean:
            left += 1
        while left <= right and rows[right, column] > mean:
            right -= 1
        if left > right:
            return left
        origin[left], origin[right] = origin[right], origin[left]
        for each in range(rows.shape[1]):
            rows[left, each], rows[right, each] = rows[right, each], rows[left, each]


@_compiled
def _scan_cells(cells: Tree, share: Ints, asked: Tree, cut: int) -> Any:
    """Return, for each query in tree order, the two counts and the best place."""
    width, n_queries = asked.columns.shape
    totals = np.zeros((n_queries, 3), np.int32)
    totals[:, 2] = 2**31 - 1
    n_rows = 2 + width * (CELL + 1)
    memory = np.zeros((n_rows + 1) * WORDS, np.uint64)
    aligned = (-np.intp(memory.ctypes.data) % 64) // 8
    bits = memory[aligned : aligned + n_rows * WORDS].reshape(n_rows, WORDS)
    values = np.zeros(n_rows, np.int32)
    buckets = np.zeros((width, BUCKETS + 1), np.uint16)
    shifts = np.zeros(width, np.int32)
    is_open, reached = np.empty(LEAF, np.int32), np.empty(LEAF, np.uint32)
    lookups = np.empty((width, LEAF), np.uint32)

    for cell in share:
        low, high = cells.low[cell], cells.high[cell]
        points = cells.columns[:, cells.start[cell] : cells.stop[cell]]
        by_place = np.argsort(points[-1])  # bit b is the point with the b-th best place
        places = points[-1][by_place]
        for column in range(width):
            shifts[column] = _index(points[column][by_place], column, bits, values, buckets[column])
        before_cut = _base(width - 1)
        while values[before_cut] < cut:
            before_cut += 1

        node = 0
        while node < len(asked.after):
            is_ruled_out = False
            for column in range(width):
                is_ruled_out |= asked.high[node, column] < low[column]
            if is_ruled_out:
                node = asked.after[node]
                continue
            node += 1
            leaf = node - 1
            if asked.after[leaf] != node:
                continue

            first, size = np.uint32(asked.start[leaf]), asked.stop[leaf] - asked.start[leaf]
            is_open[:] = 1
            for column in range(width):
                bound = low[column]
                if asked.low[leaf, column] < bound:
                    for query in range(np.uint32(size)):
                        is_open[query] &= asked.columns[column, first + query] >= bound
            n_reached = np.uint32(0)
            for query in range(np.uint32(size)):
                reached[n_reached] = first + query
                n_reached += np.uint32(is_open[query])

            n_open = 0
            for column in range(width):
                is_settled = asked.low[leaf, column] >= high[column] or low[column] == high[column]
                if is_settled and (n_open or column < width - 1):
                    continue
                base, shift = np.uint32(_base(column)), shifts[column]
                bottom, top = low[column], high[column]
                for index in range(n_reached):
                    value = min(asked.columns[column, reached[index]], top)
                    row = base + buckets[column, np.uint32((value - bottom) >> shift)]
                    row += np.uint32(values[row] <= value)  # the usual case, without a branch
                    while values[row] <= value:
                        row += np.uint32(1)
                    lookups[n_open, index] = row
                n_open += 1

            for index in range(n_reached):
                intersect(bits, _SCRATCH, lookups[0, index], lookups[n_open - 1, index])
                for column in range(1, n_open - 1):
                    intersect(bits, _SCRATCH, _SCRATCH, lookups[column, index])
                count, query = count_bits(bits, _SCRATCH), reached[index]
                totals[query, 0] += count
                if (count > 0) & (low[width - 1] < totals[query, 2]):
                    word = 0
                    while not bits[_SCRATCH, word]:
                        word += 1
                    place = places[64 * word + trailing_zeros(bits[_SCRATCH, word])]
                    totals[query, 2] = min(totals[query, 2], place)
                if high[width - 1] < cut:
                    totals[query, 1] += count
                elif low[width - 1] < cut:
                    intersect(bits, _SCRATCH, _SCRATCH, before_cut)
                    totals[query, 1] += count_bits(bits, _SCRATCH)
    return totals


@_compiled
def _base(column: int) -> int:
    return 2 + column * (CELL + 1)


@_compiled
def _index(points: Any, column: int, bits: Any, values: Any, buckets: Any) -> int:
    """Build one column's prefix bitsets for a cell, and return the shift of its buckets.

    With `base` the column's first row, `values[base + k]` is its k-th distinct value and
    `bits[base + k]` holds the points below that. `buckets[(v - lowest) >> shift]` is a k at or
    just before the first value above v, which spares a binary search.
    """
    lowest, shift = points.min(), 0
    while (points.max() - lowest) >> shift >= BUCKETS:
        shift += 1
    n_buckets = ((points.max() - lowest) >> shift) + 1

    # A counting sort by bucket leaves next to nothing for the insertion sort.
    buckets[: n_buckets + 1] = 0
    for value in points:
        buckets[((value - lowest) >> shift) + 1] += 1
    for bucket in range(n_buckets):
        buckets[bucket + 1] += buckets[bucket]
    order: Any = np.empty(len(points), np.int32)
    for point, value in enumerate(points):
        bucket = (value - lowest) >> shift
        order[buckets[bucket]] = point
        buckets[bucket] += 1
    for done in range(1, len(order)):
        point, slot = order[done], done
        while slot and points[order[slot - 1]] > points[point]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = point

    base = row = _base(column)
    bucket = 0
    for point in order:
        value = points[point]
        if row == base or value != values[row - 1]:
            while bucket <= (value - lowest) >> shift:
                buckets[bucket] = row - base
                bucket += 1
            values[row] = value
            intersect(bits, row + 1, row, row)
            row += 1
        bits[row, point >> 6] |= np.uint64(1) << np.uint64(point & 63)
    values[row] = 2**31 - 1
    return shift
