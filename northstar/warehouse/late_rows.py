"""Store a late run as what it adds, and as where it moves the ranks that are stored already."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.runs import Outcome, RunSummary
from northstar.warehouse.connection import literal
from northstar.warehouse.schema import Schema


def owners_of(schema: Schema, run: RunSummary) -> list[str]:
    """Return the runs that have stored a run's rows: first the ranking, and last itself."""
    query = f"""SELECT earlier_run_id FROM {schema[tables.SHARED_ROWS]} AS s
        JOIN {schema[tables.RUNS]} AS r ON r.run_id = s.earlier_run_id
        WHERE s.run_id = ? AND from_rank = 0 ORDER BY run_number"""
    earlier = schema.connection.execute(query, [run.run_id]).fetchall()
    return [*(run_id for (run_id,) in earlier), run.run_id]


def only_additions(schema: Schema, late: Outcome, before: RunSummary) -> Outcome:
    """Return a late run without the rows that it has taken over from the run `before`."""
    schema.split()
    owners, rows, decisions = owners_of(schema, before), dict(late.details), late[tables.DECISIONS]
    of_owners = f"run_id IN ({', '.join(map(literal, owners))})"
    stored = schema.connection.sql(
        f"SELECT run_id, applicant_id, rank FROM {schema.stored(tables.DECISIONS)} "
        f"WHERE {of_owners} ORDER BY rank"
    ).to_arrow_table()
    ids = decisions["applicant_id"]
    added = ids.filter(pc.invert(pc.is_in(ids, stored["applicant_id"]))).combine_chunks()
    # A run that decided on nobody has no rows to share. One that only found people ineligible has.
    sharing = {owners[0], *stored["run_id"].unique().to_pylist()}
    if tables.INELIGIBLE in rows:
        query = f"SELECT DISTINCT run_id FROM {schema.stored(tables.INELIGIBLE)} WHERE {of_owners}"
        sharing |= {run_id for (run_id,) in schema.connection.execute(query).fetchall()}
        query = f"SELECT applicant_id FROM {schema[tables.INELIGIBLE]} WHERE run_id = ?"
        told = schema.connection.sql(query, params=[before.run_id]).to_arrow_table()["applicant_id"]
        refused = rows[tables.INELIGIBLE]["applicant_id"]
        added = pa.concat_arrays(
            [added, *refused.filter(pc.invert(pc.is_in(refused, told))).chunks]
        )
    for table in {*tables.SHARED, tables.FEATURE_VALUES} & rows.keys():
        # A past applicant may have had the same id as a late one.
        theirs = added[:0] if table == tables.HISTORY_LABELS else added
        rows[table] = rows[table].filter(pc.is_in(rows[table]["applicant_id"], theirs))

    now = decisions["rank"].take(pc.index_in(stored["applicant_id"], ids.combine_chunks()))
    stored = stored.append_column("shift", pc.subtract(now, stored["rank"]))
    rows[tables.SHARED_ROWS] = pa.concat_tables(
        _stretches(owner, stored.filter(pc.field("run_id") == owner))
        for owner in owners
        if owner in sharing
    )
    return replace(late, details=rows)


def _stretches(owner: str, stored: pa.Table) -> pa.Table:
    """Return rows of `shared_rows`: one wherever the shift differs from that of the rank above."""
    rank, shift = (np.append(0, stored[name].to_numpy()) for name in ("rank", "shift"))
    starts = np.flatnonzero(np.append(True, np.diff(shift) != 0))
    return pa.table(
        {"earlier_run_id": [owner] * len(starts), "from_rank": rank[starts], "shift": shift[starts]}
    )
