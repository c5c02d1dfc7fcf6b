"""What can happen to stored results: a cohort is frozen, a person erased, old runs dropped."""

from datetime import timedelta

from northstar import tables
from northstar.errors import NorthstarError
from northstar.runs import RunSummary, utc_now
from northstar.tables import TABLES
from northstar.warehouse.connection import scalar
from northstar.warehouse.results import Results


def finalize(results: Results, cohort: str) -> RunSummary:
    """Freeze the decisions that stand for a cohort, and return their run."""
    (run,) = results.choose(cohort=cohort)
    if run.cohort not in results.final_cohorts():
        results.connection.execute(
            f"INSERT INTO {results.schema[tables.FINALIZATIONS]} VALUES (?, ?, ?, ?, NULL)",
            [run.run_id, run.policy, run.cohort, utc_now()],
        )
    return run


def reopen(results: Results, cohort: str) -> RunSummary:
    """Let the next run rank a final cohort anew."""
    (run,) = results.choose(cohort=cohort)
    if run.cohort not in results.final_cohorts():
        raise NorthstarError(f'The cohort "{run.cohort}" is not final.')
    results.connection.execute(
        f"UPDATE {results.schema[tables.FINALIZATIONS]} SET reopened_at = ? "
        "WHERE policy = ? AND cohort = ? AND reopened_at IS NULL",
        [utc_now(), run.policy, run.cohort],
    )
    return run


def forget(results: Results, applicant: str) -> int:
    """Delete an applicant's rows from every run of the policy; return how many runs had any."""
    schema, personal = results.schema, [t.name for t in TABLES.values() if t.is_personal]
    theirs = "policy = $policy AND applicant_id = $applicant"
    person = {"policy": results.policy, "applicant": applicant}
    appearances = " UNION ".join(
        f"SELECT run_id, policy, cohort FROM {schema[name]} WHERE {theirs}" for name in personal
    )
    n_runs: int = scalar(
        results.connection,
        f"INSERT INTO {schema[tables.ERASURES]} "
        "SELECT run_id, policy, cohort, $now, rank, is_selected "
        f"FROM ({appearances}) LEFT JOIN (SELECT * FROM {schema[tables.DECISIONS]} WHERE {theirs}) "
        "USING (run_id, policy, cohort)",
        person | {"now": utc_now()},
    )
    for name in personal:
        results.connection.execute(f"DELETE FROM {schema[name]} WHERE {theirs}", person)
    return n_runs


def other_policies_with(results: Results, applicant: str) -> list[str]:
    """Return the other policies in the database whose results hold the same id."""
    query = " UNION ".join(
        f"SELECT policy FROM {results.schema[table.name]} WHERE policy <> $1 AND applicant_id = $2"
        for table in TABLES.values()
        if table.is_personal
    )
    rows = results.connection.execute(query, [results.policy, applicant]).fetchall()
    return sorted(name for (name,) in rows)


def prunable(results: Results, keep_days: float) -> list[RunSummary]:
    """Return the runs older than `keep_days` that nothing rests on.

    A run that stands, was ever finalized, judged a late applicant or is its cohort's latest
    attempt is always kept.
    """
    kept = " UNION ".join(
        f"SELECT run_id FROM {results.schema[name]}"
        for name in ("current_runs", "latest_runs", "finalizations")
    )
    return results.runs(
        "runs",
        f"finished_at <= ? AND run_id NOT IN ({kept}) "
        "AND NOT (status = 'succeeded' AND n_late > 0)",
        utc_now() - timedelta(days=keep_days),
    )


def drop_runs(results: Results, runs: list[RunSummary]) -> None:
    """Delete runs from every table."""
    for name in TABLES:
        results.connection.execute(
            f"DELETE FROM {results.schema[name]} WHERE run_id IN (SELECT unnest(?::VARCHAR[]))",
            [[run.run_id for run in runs]],
        )
