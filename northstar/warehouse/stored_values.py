"""Store feature values as one row for each applicant, and once for as long as they stay the same.

A row for each feature would repeat four keys, and compressing text is most of what a write costs.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.runs import Outcome, Rows, RunSummary
from northstar.warehouse.connection import literal
from northstar.warehouse.late_rows import owners_of
from northstar.warehouse.schema import Schema
from northstar.warehouse.shared_rows import LISTS


def rows_to_store(schema: Schema, outcome: Outcome, before: RunSummary | None) -> Rows:
    """Return a run's rows, with only those feature values that the run `before` lacks.

    `shared_values` says which run stored the others. It goes by rank, which takes next to no space.
    """
    run, rows = outcome.run, dict(outcome.details)
    if not len(rows.get(tables.FEATURE_VALUES, ())):
        return rows
    rows[tables.STORED_VALUES] = values = _by_applicant(rows.pop(tables.FEATURE_VALUES))
    if before is None or run.frozen_run_id or run.scored[:2] != before.scored[:2]:
        return rows  # these are a late run's own, or every contribution differs

    query = f"""SELECT applicant_id, coalesce(values_run_id, run_id) AS owner
        FROM {schema.stored(tables.DECISIONS)}
        LEFT JOIN {schema[tables.SHARED_VALUES]} USING (run_id, rank)
        WHERE run_id IN ({", ".join(map(literal, owners_of(schema, before)))})"""
    if run.scored != before.scored:
        hashed = f"SELECT applicant_id, hash({', '.join(LISTS)}) AS lists FROM"
        query += f""" AND applicant_id IN (
            SELECT applicant_id FROM ({hashed} northstar_values) JOIN (
                {hashed} ({schema.values_by_applicant(f"run_id = {literal(before.run_id)}")})
            ) USING (applicant_id, lists))"""
    schema.connection.register("northstar_values", values)
    same = schema.connection.sql(query).to_arrow_table()
    schema.connection.unregister("northstar_values")

    decisions = rows[tables.DECISIONS]
    owners = same["owner"].take(pc.index_in(decisions["applicant_id"], same["applicant_id"]))
    own = decisions["applicant_id"].filter(pc.is_null(owners)).combine_chunks()
    pointers = pa.table({"rank": decisions["rank"], "values_run_id": owners})
    rows[tables.SHARED_VALUES] = pointers.drop_null()
    rows[tables.STORED_VALUES] = values.filter(pc.is_in(values["applicant_id"], own))
    return rows


def drop_unshared(schema: Schema) -> None:
    """Delete the values of runs that are gone, but for those that another run shares."""
    schema.connection.execute(
        f"""DELETE FROM {schema[tables.STORED_VALUES]} AS v
        WHERE run_id NOT IN (SELECT run_id FROM {schema[tables.RUNS]}) AND NOT EXISTS (
            SELECT 1 FROM {schema.stored(tables.DECISIONS)} AS d
            JOIN {schema[tables.SHARED_VALUES]} AS s ON s.run_id = d.run_id AND s.rank = d.rank
            WHERE s.values_run_id = v.run_id AND d.applicant_id = v.applicant_id)"""
    )


def _by_applicant(values: pa.Table) -> pa.Table:
    """Gather each applicant's rows into lists. Where they lie together, nothing is copied."""
    ids = _whole(values["applicant_id"]).dictionary_encode()
    owners = ids.indices.to_numpy()
    if (owners[1:] < owners[:-1]).any():
        order = np.argsort(owners, kind="stable")
        values, owners = values.take(order), owners[order]
    starts = np.flatnonzero(np.r_[True, owners[1:] != owners[:-1], True])
    lists = {name: pa.LargeListArray.from_arrays(starts, _whole(values[name])) for name in LISTS}
    gathered = pa.table({"applicant_id": ids.dictionary.take(owners[starts[:-1]])} | lists)
    # DuckDB gives each batch to one thread, and compresses this many rows at a time.
    return pa.Table.from_batches(gathered.to_batches(122_880))


def _whole(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
