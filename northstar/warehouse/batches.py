"""Put many runs' rows together for one statement, and take one query's rows apart."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar.runs import Outcome, RunSummary
from northstar.tables import Table

# A batch is copied once, and this bounds the copy.
ROWS_AT_ONCE = 2_000_000

_Part = tuple[RunSummary, pa.Table]


def in_batches(outcomes: Iterable[Outcome]) -> Iterator[list[Outcome]]:
    """Yield the runs in order, as many at a time as have `ROWS_AT_ONCE`, and a larger one alone."""
    batch: list[Outcome] = []
    n_rows = 0
    for outcome in outcomes:
        n_own = sum(map(len, outcome.details.values()))
        if batch and n_rows + n_own > ROWS_AT_ONCE:
            yield batch
            batch, n_rows = [], 0
        batch.append(outcome)
        n_rows += n_own
    if batch:
        yield batch


def stacked(parts: Sequence[_Part]) -> list[pa.Table]:
    """Return the runs' rows of a table in order, with run_id and cohort, in few pieces."""
    if not (parts := [part for part in parts if len(part[1])]):
        return []
    try:
        return [_stack(parts)]
    except (pa.ArrowTypeError, pa.ArrowInvalid):  # such as text beside a dictionary of text
        return [_stack(list(alike)) for _, alike in groupby(parts, lambda part: part[1].schema)]


def _stack(parts: Sequence[_Part]) -> pa.Table:
    rows = pa.concat_tables([own for _, own in parts], promote_options="permissive")
    if len(parts) > 1:
        rows = rows.combine_chunks()  # DuckDB is slow on many small pieces
    owners = np.repeat(np.arange(len(parts), dtype=np.int32), [len(own) for _, own in parts])
    for key in ("run_id", "cohort"):
        names = pa.array([getattr(run, key) for run, _ in parts])
        rows = rows.append_column(key, pa.DictionaryArray.from_arrays(owners, names))
    return rows


def by_key(rows: pa.Table, column: pa.ChunkedArray, keys: Sequence[str]) -> list[pa.Table]:
    """Return for each of the distinct `keys` the rows that have it in `column`, in their order."""
    if len(keys) == 1:
        return [rows]
    owners = pc.index_in(column, pa.array(keys, column.type)).to_numpy()
    rows = rows.take(np.argsort(owners, kind="stable"))
    starts = np.cumsum([0, *np.bincount(owners, minlength=len(keys))]).tolist()
    return [rows.slice(start, end - start) for start, end in pairwise(starts)]


def append_rows(details: dict[Table, pa.Table], table: Table, rows: pa.Table) -> None:
    """Add rows to one of a run's tables, matching the columns by name."""
    parts = [details[table], rows] if table in details else [rows]
    details[table] = pa.concat_tables(parts, promote_options="permissive")
