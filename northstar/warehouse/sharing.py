"""Store an applicant's feature values once, for as long as they and the model stay the same."""

import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.runs import Outcome, Rows, RunSummary
from northstar.warehouse.schema import Schema

_VALUES = "sum(hash(feature::VARCHAR, value, level::VARCHAR, is_imputed, contribution))"


def shared(schema: Schema, outcome: Outcome, before: RunSummary | None) -> Rows:
    """Return a run's rows without the feature values that the run `before` has too.

    `shared_values` then says which run stored them. It goes by rank, which takes next to no space.
    """
    run, rows = outcome.run, dict(outcome.details)
    if before is None or tables.FEATURE_VALUES not in rows:
        return rows
    is_same_model = bool(run.frozen_run_id) or (
        run.policy_fingerprint,
        run.history_fingerprint,
    ) == (before.policy_fingerprint, before.history_fingerprint)
    if not is_same_model:
        return rows
    decisions, values = rows[tables.DECISIONS], rows[tables.FEATURE_VALUES]
    query = f"""SELECT applicant_id, coalesce(values_run_id, run_id) AS owner
        FROM {schema[tables.DECISIONS]}
        LEFT JOIN {schema[tables.SHARED_VALUES]} USING (run_id, rank)
        WHERE run_id = $run"""
    if run.frozen_run_id or run.scored != before.scored:
        query += f""" AND applicant_id IN (
            SELECT applicant_id FROM (
                SELECT applicant_id, {_VALUES} AS sum FROM northstar_values GROUP BY ALL
            ) JOIN (
                SELECT applicant_id, {_VALUES} AS sum FROM {schema[tables.FEATURE_VALUES]}
                WHERE run_id = $run GROUP BY ALL
            ) USING (applicant_id, sum))"""
    schema.connection.register("northstar_values", values)
    same = schema.connection.sql(query, params={"run": before.run_id}).to_arrow_table()
    schema.connection.unregister("northstar_values")

    owners = same["owner"].take(pc.index_in(decisions["applicant_id"], same["applicant_id"]))
    own = decisions["applicant_id"].filter(pc.is_null(owners)).combine_chunks()
    rows[tables.SHARED_VALUES] = pa.table(
        {"rank": decisions["rank"], "values_run_id": owners}
    ).drop_null()
    rows[tables.FEATURE_VALUES] = (
        values.filter(pc.is_in(values["applicant_id"], own)) if len(own) else values[:0]
    )
    return rows


def drop_unshared(schema: Schema) -> None:
    """Delete the values of runs that are gone, but for those that another run shares."""
    schema.connection.execute(
        f"""DELETE FROM {schema[tables.STORED_VALUES]} AS v
        WHERE run_id NOT IN (SELECT run_id FROM {schema[tables.RUNS]}) AND NOT EXISTS (
            SELECT 1 FROM {schema[tables.DECISIONS]} AS d
            JOIN {schema[tables.SHARED_VALUES]} AS s ON s.run_id = d.run_id AND s.rank = d.rank
            WHERE s.values_run_id = v.run_id AND d.applicant_id = v.applicant_id)"""
    )
