"""What can happen to stored results: a cohort is frozen, a person erased, old runs dropped."""

import getpass
from contextlib import suppress
from datetime import timedelta

from northstar import tables
from northstar.cohorts.events import CohortEvent, Event
from northstar.cohorts.state import CohortState
from northstar.runs import RunSummary, utc_now
from northstar.tables import TABLES
from northstar.warehouse.connection import scalar
from northstar.warehouse.results import Results
from northstar.warehouse.views import CURRENT_RUNS, FINALIZATIONS, LATEST_RUNS


def finalize(results: Results, cohort: str) -> RunSummary:
    """Freeze the decisions that stand for a cohort, and return their run."""
    (run,) = results.choose(cohort=cohort)
    if not results.ledger.state(cohort).is_final:
        note(results, Event.FINALIZED, run.cohort, run.run_id)
    return run


def reopen(results: Results, cohort: str) -> CohortState:
    """Let the next run rank a final cohort anew."""
    state = results.ledger.state(cohort)
    return note(results, Event.REOPENED, state.key.name, state.standing_run_id)


def retire(results: Results, cohort: str, reason: str | None = None) -> RunSummary | None:
    """End an open cohort with no decisions. Return the run that stood until now, if one did."""
    state = results.ledger.state(cohort)
    stood = results.standing().get(state.key)
    if state.phase != "retired":
        note(results, Event.RETIRED, state.key.name, state.standing_run_id, reason)
    return stood


def restore(results: Results, cohort: str, reason: str | None = None) -> CohortState:
    """Let the next run rank a retired cohort again."""
    return note(results, Event.RESTORED, results.ledger.state(cohort).key.name, None, reason)


def note(
    results: Results, event: Event, cohort: str, run_id: str | None, reason: str | None = None
) -> CohortState:
    """Record what the user who is logged in has done to a cohort."""
    actor = None
    with suppress(KeyError, OSError):  # a container may have no name for its user
        actor = getpass.getuser()
    return results.ledger.record(
        CohortEvent(cohort=cohort, event=event, run_id=run_id, actor=actor, reason=reason)
    )


def forget(results: Results, applicant: str) -> int:
    """Delete an applicant's rows from every run of the policy; return how many runs had any."""
    schema, personal = results.schema, [table for table in tables.DETAILS if table.is_personal]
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
        for name in (CURRENT_RUNS, LATEST_RUNS, FINALIZATIONS)
    )
    return results.runs(
        tables.RUNS,
        f"finished_at <= ? AND run_id NOT IN ({kept}) "
        "AND NOT (status = 'succeeded' AND n_late > 0)",
        utc_now() - timedelta(days=keep_days),
    )


def drop_runs(results: Results, runs: list[RunSummary]) -> None:
    """Delete runs with all their rows. The ledger keeps its events."""
    for name in (tables.RUNS, *tables.DETAILS):
        results.connection.execute(
            f"DELETE FROM {results.schema[name]} WHERE run_id IN (SELECT unnest(?::VARCHAR[]))",
            [[run.run_id for run in runs]],
        )
