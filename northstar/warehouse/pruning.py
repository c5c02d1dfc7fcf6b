"""Drop old runs that nothing rests on, and give their space back."""

import math
from datetime import timedelta

from northstar import tables
from northstar.policy import Policy
from northstar.runs import RunSummary, utc_now
from northstar.warehouse.compacting import rewrite_database
from northstar.warehouse.connection import open_database, scalar
from northstar.warehouse.results import Results
from northstar.warehouse.stored_values import drop_unshared
from northstar.warehouse.views import CURRENT_RUNS, LATEST_RUNS

# Up to this share of the file may be free, as the next runs fill it again.
_MOST_FREE = 0.3


def prunable(results: Results, keep_days: float, keep_runs: int = 0) -> list[RunSummary]:
    """Return the runs that are older than `keep_days`, and than a cohort's last `keep_runs`.

    A run that stands, was ever finalized or exported, judged a late applicant, made an offer or is
    its cohort's latest attempt is always kept.
    """
    if not results.exist:
        return []
    events = "'finalized', 'exported', 'offered', 'granted'"
    told = (
        f"{results.schema[tables.COHORT_EVENTS]} WHERE event IN ({events}) AND run_id IS NOT NULL"
    )
    shared = f"(SELECT earlier_run_id AS run_id FROM {results.schema[tables.SHARED_ROWS]})"
    sources = (results.schema[CURRENT_RUNS], results.schema[LATEST_RUNS], told, shared)
    kept = " UNION ".join(f"SELECT run_id FROM {source}" for source in sources)
    # Unchanged nights, trials and held runs would otherwise push the last real rankings out.
    worked = results.runs(tables.RUNS, "status = 'succeeded' AND NOT is_what_if AND NOT is_held")
    first_kept: dict[str, int] = {}
    for cohort in {run.cohort for run in worked} if keep_runs else ():
        first_kept[cohort] = [run.run_number or 0 for run in worked if run.cohort == cohort][
            -keep_runs:
        ][0]
    old = results.runs(
        tables.RUNS,
        f"finished_at <= ? AND run_id NOT IN ({kept}) "
        "AND NOT (status = 'succeeded' AND NOT is_held AND n_late > 0)",
        utc_now() - timedelta(days=keep_days),
    )
    old = [run for run in old if (run.run_number or 0) < first_kept.get(run.cohort, math.inf)]
    # The last rows about a ranking's offers hold its corrections, should it be frozen again.
    gone = {run.run_id for run in old}
    seasons = {
        run.run_id
        for cohort in {run.cohort for run in old}
        for ranking, run in results.last_seasons(cohort).items()
        if ranking not in gone
    }
    return [run for run in old if run.run_id not in seasons]


def drop_runs(results: Results, runs: list[RunSummary]) -> None:
    """Delete runs with all their rows. The ledger keeps its events."""
    for name in (tables.RUNS, *(each for each in tables.DETAILS if each != tables.FEATURE_VALUES)):
        results.connection.execute(
            f"DELETE FROM {results.schema.stored(name)} "
            "WHERE run_id IN (SELECT unnest(?::VARCHAR[]))",
            [[run.run_id for run in runs]],
        )
    drop_unshared(results.schema)


def give_space_back(policy: Policy) -> None:
    """Rewrite the database if much of it is free. DuckDB reuses that space, but keeps it."""
    with open_database(policy) as connection:
        free = scalar(connection, "SELECT free_blocks / total_blocks FROM pragma_database_size()")
    if free > _MOST_FREE:
        rewrite_database(policy)
