"""Compare what a release and today's code make of the same folder."""

import json
import shutil

import duckdb

from tests.compatibility.release import TODAY


def carry_out(installation, program, step, folder, api):
    installation.python(program, step, cwd=folder, PREFECT_API_URL=api)
    return json.loads((folder / f"{step}.json").read_text())


def assert_alike(release, program, step, folder, api):
    then, now = (
        carry_out(
            each, program, step, shutil.copytree(folder, folder.with_name(f"{step}-{name}")), api
        )
        for name, each in (("then", release), ("now", TODAY))
    )
    assert now.keys() == then.keys()
    for key in then:
        assert now[key] == then[key], key
    return now


def everything(folder, columns=None):
    """Return each table's and view's columns, and its rows in `columns` or in all of them."""
    with duckdb.connect(folder / "school.duckdb", read_only=True) as connection:
        columns = columns or dict(
            connection.sql(
                """SELECT schema_name || '.' || table_name, string_agg(
                    format(CASE
                        -- Under reserves, 4b65684 told of ties that decided nothing.
                        WHEN table_name = 'current_applicants'
                            AND column_name IN ('is_tied_at_cutoff', 'review_reason')
                        THEN 'CASE WHEN (run_id, applicant_id) NOT IN (
                            SELECT (run_id, applicant_id) FROM northstar.decisions
                            JOIN northstar.runs USING (run_id)
                            WHERE is_tied_at_cutoff AND policy_text LIKE ''%[reserves.%'')
                            THEN "{}"' || if(column_name = 'review_reason', ' IS NULL', '')
                            || ' END'
                        -- A view words these itself, and may come to word them otherwise.
                        WHEN column_name IN ('method_name', 'review_reason')
                            OR (table_name, column_name) = ('current_results', 'reason')
                        THEN '"{}" IS NULL'
                        -- 4b65684 called some selected who only queued for a budget.
                        WHEN (table_name, column_name) = ('current_applicants', 'decision')
                        THEN 'CASE WHEN is_late AND rank > 0 AND run_id IN (SELECT run_id
                            FROM northstar.runs WHERE capacity LIKE ''%budget%'') THEN ''queued''
                            ELSE "{}" END'
                        ELSE '"{}"' END, column_name), ', ' ORDER BY column_index)
                FROM duckdb_columns() WHERE NOT internal AND table_name <> 'schema_version'
                AND column_name <> 'cohort_fingerprint'  -- a hash, which loses its prefix
                GROUP BY ALL"""
            ).fetchall()
        )
        return columns, {
            name: connection.sql(f"SELECT {listed} FROM {name} ORDER BY ALL").fetchall()
            for name, listed in columns.items()
        }


def assert_opens_whole(folder, copy):
    """Today's code must leave every row of every table and view as it was."""
    columns, before = everything(folder)
    assert "match" in TODAY.python(
        "-m", "northstar_cli", "verify", cwd=shutil.copytree(folder, copy)
    )
    after = everything(copy, columns)[1]
    for name, rows in before.items():
        assert after[name] == rows, name
