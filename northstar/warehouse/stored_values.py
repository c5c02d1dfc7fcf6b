"""Store feature values as one row for each applicant, and once for as long as they stay the same.

A row for each feature would repeat four keys, and compressing text is most of what a write costs.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.runs import Outcome, Rows, RunSummary
from northstar.tables import Table
from northstar.warehouse.batches import by_key, stacked
from northstar.warehouse.connection import literal
from northstar.warehouse.late_rows import owners_of
from northstar.warehouse.schema import Schema
from northstar.warehouse.shared_rows import LISTS


def rows_to_store(schema: Schema, runs: Sequence[tuple[Outcome, RunSummary | None]]) -> list[Rows]:
    """Return each run's rows, with only those feature values that the run before it lacks.

    `shared_values` says which run stored the others. It goes by rank, which takes next to no space.
    """
    found, sharing = [], []
    for outcome, before in runs:
        run, rows = outcome.run, dict(outcome.details)
        found.append(rows)
        if not len(rows.get(tables.FEATURE_VALUES, ())):
            continue
        rows[tables.STORED_VALUES] = _by_applicant(rows.pop(tables.FEATURE_VALUES))
        # Otherwise these are a late run's own, or every contribution differs.
        if before and not run.frozen_run_id and run.scored[:2] == before.scored[:2]:
            sharing.append(_Sharing(before, run.scored == before.scored, rows))
    for each, same in zip(sharing, _stored_already(schema, sharing), strict=True):
        decisions, values = each.rows[tables.DECISIONS], each.rows[tables.STORED_VALUES]
        owners = same["owner"].take(pc.index_in(decisions["applicant_id"], same["applicant_id"]))
        own = decisions["applicant_id"].filter(pc.is_null(owners)).combine_chunks()
        pointers = pa.table({"rank": decisions["rank"], "values_run_id": owners})
        each.rows[tables.SHARED_VALUES] = pointers.drop_null()
        each.rows[tables.STORED_VALUES] = values.filter(pc.is_in(values["applicant_id"], own))
    return list(found)


class _Sharing(NamedTuple):
    before: RunSummary
    has_same_records: bool
    rows: dict[Table, pa.Table]


def _stored_already(schema: Schema, sharing: Sequence[_Sharing]) -> list[pa.Table]:
    """Return for each run the applicants whose values are as before, and the run that has them."""
    if not sharing:
        return []
    links = [
        {"run_id": owner, "before": each.before.run_id, "is_same": each.has_same_records}
        for each in sharing
        # Only a late run has rows that another has stored.
        for owner in (
            owners_of(schema, each.before) if each.before.frozen_run_id else [each.before.run_id]
        )
    ]
    views = {"northstar_links": pa.Table.from_pylist(links)}
    ranked = f"""SELECT "before", applicant_id, coalesce(values_run_id, run_id) AS owner
        FROM {schema.stored(tables.DECISIONS)}
        LEFT JOIN {schema[tables.SHARED_VALUES]} USING (run_id, rank)
        JOIN northstar_links USING (run_id) WHERE {_among(link["run_id"] for link in links)}"""
    queries = [f"{ranked} AND is_same"] if any(each.has_same_records for each in sharing) else []
    if changed := [each for each in sharing if not each.has_same_records]:
        parts = [(each.before, each.rows[tables.STORED_VALUES]) for each in changed]
        (views["northstar_values"],) = stacked(parts)
        earlier = schema.values_by_applicant(_among(each.before.run_id for each in changed))
        hashed = f"""SELECT run_id::VARCHAR AS "before", applicant_id,
            hash({", ".join(LISTS)}) AS lists FROM"""
        queries.append(
            f"""FROM ({ranked}) SEMI JOIN (
                FROM ({hashed} northstar_values) JOIN ({hashed} ({earlier}))
                USING ("before", applicant_id, lists)
            ) USING ("before", applicant_id)"""
        )
    for name, rows in views.items():
        schema.connection.register(name, rows)
    same = schema.connection.sql(" UNION ALL ".join(queries)).to_arrow_table()
    for name in views:
        schema.connection.unregister(name)
    return by_key(same, same["before"], [each.before.run_id for each in sharing])


def _among(run_ids: Iterable[object]) -> str:
    return f"run_id IN ({', '.join(literal(str(each)) for each in run_ids)})"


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
