"""The queries that give a run all its rows, of which it may have stored only some.

Any run can share feature values with an earlier one. A late run shares its decisions, its reasons
and the other tables of `tables.SHARED` too. With the first late run, a database is *split*: those
tables are renamed to `stored_<name>`, and views take their names. Until then, and in the published
copy, they are plain tables.
"""

from northstar import tables
from northstar.tables import Table

LISTS = tuple(name for name, kind, _ in tables.STORED_VALUES.columns if kind.endswith("[]"))


def stored_name(table: Table) -> str:
    return f"stored_{table.name}"


def whole_rows(table: Table, schema: str, runs: str = "true") -> str:
    """Return a query for a split table's rows, in the runs whose `run_id` meets a condition."""
    stored = f"{schema}{stored_name(table)}"
    shared = _of_earlier_runs(stored, schema, runs)
    if table == tables.DECISIONS:
        shared = f"""SELECT d.* REPLACE (d.rank + m.shift AS rank) FROM ({shared}) AS d
            ASOF JOIN (SELECT * FROM {schema}shared_rows WHERE {runs}) AS m ON d.run_id = m.run_id
                AND d.earlier_run_id = m.earlier_run_id AND d.rank >= m.from_rank"""
    return f"""SELECT * FROM {stored} WHERE {runs}
        UNION ALL SELECT * EXCLUDE (earlier_run_id) FROM ({shared})"""


def values_by_applicant(schema: str, *, is_split: bool, runs: str = "true") -> str:
    """Return the same for `stored_feature_values`."""
    lists = ", ".join(f"v.{name}" for name in LISTS)
    decisions = stored_name(tables.DECISIONS) if is_split else tables.DECISIONS.name

    def of(runs: str) -> str:
        return f"""SELECT * FROM {schema}stored_feature_values
            WHERE run_id IN (SELECT run_id FROM {schema}runs) AND {runs}
            UNION ALL
            SELECT d.run_id, d.policy, d.cohort, d.applicant_id, {lists}
            FROM {schema}{decisions} AS d
            JOIN (SELECT * FROM {schema}shared_values WHERE {runs}) AS s
                ON s.run_id = d.run_id AND s.rank = d.rank
            JOIN {schema}stored_feature_values AS v
                ON v.run_id = s.values_run_id AND v.applicant_id = d.applicant_id"""

    if not is_split:
        return of(runs)
    earlier = of(f"run_id IN (SELECT earlier_run_id FROM {schema}shared_rows WHERE {runs})")
    shared = _of_earlier_runs(f"({earlier})", schema, runs)
    return f"{of(runs)} UNION ALL SELECT * EXCLUDE (earlier_run_id) FROM ({shared})"


def feature_values(by_applicant: str) -> str:
    """Return a query with a row for each feature, from one with a row for each applicant."""
    entries = ", ".join(f"unnest({name}) AS {name}" for name in LISTS)
    return f"SELECT run_id, policy, cohort, applicant_id, {entries} FROM ({by_applicant})"


def _of_earlier_runs(stored: str, schema: str, runs: str) -> str:
    return f"""SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM {stored} AS s
        JOIN (SELECT * FROM {schema}shared_rows WHERE from_rank = 0 AND {runs}) AS late
            ON s.run_id = late.earlier_run_id"""
