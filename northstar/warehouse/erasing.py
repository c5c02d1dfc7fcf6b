"""Take one person out of the results, and keep the totals true."""

from collections.abc import Collection

from northstar import tables
from northstar.cohorts.events import THE_JOB, CohortEvent, Event
from northstar.cohorts.forgotten import Forgotten, caseless_hashes, hashes_of
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.offer_status import CohortOffers
from northstar.runs import utc_now
from northstar.tables import Table
from northstar.warehouse.connection import scalar
from northstar.warehouse.results import Results
from northstar.warehouse.sources import without_id

_PERSONAL = tuple(table for table in tables.DETAILS if table.is_personal)
_THEIRS = "policy = $policy AND applicant_id = $applicant"


def forgotten(results: Results) -> Forgotten:
    """Return who has been erased under the policy."""
    if not results.exist:
        return Forgotten()
    query = f"SELECT cohort, id_hash FROM {results.schema[tables.FORGOTTEN]} WHERE policy = ?"
    hashes: dict[CohortKey, set[int]] = {}
    for cohort, id_hash in results.connection.execute(query, [results.policy]).fetchall():
        hashes.setdefault(CohortKey(cohort), set()).add(id_hash)
    return Forgotten(hashes)


def cohorts_with(results: Results, applicant: str, cohort_column: str | None) -> set[CohortKey]:
    """Return the cohorts to which, by the results, someone with this id has applied."""
    # An application with no cohort is in the quarantine of every cohort, but belongs to none.
    query = f"""
        SELECT cohort FROM {results.schema[tables.DECISIONS]} WHERE {_THEIRS} UNION
        SELECT cohort FROM {results.schema[tables.INELIGIBLE]} WHERE {_THEIRS} UNION
        SELECT cohort FROM {results.schema[tables.DECISION_CHANGES]} WHERE {_THEIRS} UNION
        SELECT cohort FROM {results.schema[tables.COHORT_EVENTS]}
        WHERE {_THEIRS} AND event <> 'rejected' UNION
        SELECT cohort FROM {results.schema[tables.QUARANTINE]}
        WHERE {_THEIRS} AND source = 'applications' GROUP BY cohort, run_id
        HAVING NOT bool_and(coalesce(has_no_cohort, false)) AND NOT bool_or(has_no_cohort IS NULL
            AND column_name IS NOT DISTINCT FROM $column
            AND expectation IS NOT DISTINCT FROM 'expect_column_values_to_not_be_null')"""
    given = {"policy": results.policy, "applicant": applicant, "column": cohort_column}
    return {CohortKey(name) for (name,) in results.connection.execute(query, given).fetchall()}


def is_in_ledger(results: Results, applicant: str, only: CohortKey | None) -> bool:
    """Say whether an event names the id. The ledger outlasts the runs that are pruned."""
    query = f"SELECT DISTINCT cohort FROM {results.schema[tables.COHORT_EVENTS]} WHERE {_THEIRS}"
    given = {"policy": results.policy, "applicant": applicant}
    names = results.connection.execute(query, given).fetchall()
    return any(only in (None, CohortKey(name)) for (name,) in names)


def erase(results: Results, applicant: str, only: CohortKey | None, *, from_history: bool) -> int:
    """Delete a person's rows, in `only` that cohort or in all. Return how many runs had any."""
    schema, execute = results.schema, results.connection.execute
    ledger, scope = schema[tables.COHORT_EVENTS], "list_contains($cohorts::VARCHAR[], cohort)"
    names = execute(f"SELECT cohort FROM {schema[tables.RUNS]} UNION SELECT cohort FROM {ledger}")
    cohorts = [name for (name,) in names.fetchall() if only in (None, CohortKey(name))]
    given = {"policy": results.policy, "applicant": applicant, "cohorts": cohorts}

    def theirs(table: Table, name: str | None = None) -> str:
        is_past = {tables.HISTORY_LABELS: "true", tables.QUARANTINE: "source = 'history'"}
        wanted = f"if({is_past.get(table, 'false')}, {from_history}, {scope})"
        return f"FROM {name or schema[table]} WHERE {_THEIRS} AND {wanted}"

    appearances = " UNION ".join(
        f"SELECT run_id, policy, cohort {theirs(t)}"
        for t in _PERSONAL
        if t != tables.FEATURE_VALUES
    )
    n_runs: int = scalar(
        results.connection,
        f"INSERT INTO {schema[tables.ERASURES]} "
        f"SELECT run_id, policy, cohort, $now, rank, is_selected FROM ({appearances}) "
        f"LEFT JOIN ({theirs(tables.DECISIONS)}) USING (run_id, policy, cohort)",
        given | {"now": utc_now()},
    )
    for table in _PERSONAL:
        execute(f"DELETE {theirs(table, schema.stored(table))}", given)
    execute(
        f"DELETE FROM {schema[tables.EVENT_CLAIMS]} WHERE {_THEIRS} AND "
        f"(cohort IS NULL OR $is_all OR {scope})",
        given | {"is_all": only is None},
    )
    for name in cohorts:
        if (offer := CohortOffers(results.ledger.timeline(name, applicant))[applicant]).is_live:
            kept = CohortEvent(cohort=name, event=Event.SEAT_KEPT, actor=THE_JOB, cost=offer.cost)
            results.ledger.append([kept])
    execute(
        f"UPDATE {ledger} SET applicant_id = NULL, reason = NULL, source_key = NULL, cost = NULL, "
        f"actor = if(event IN ('accepted', 'declined', 'withdrawn', 'rejected'), NULL, actor) "
        f"WHERE {_THEIRS} AND {scope}",
        given,
    )
    for table, more in (
        (tables.OVERRIDES, ""),
        (tables.PASSED_OVER, ", other_row = NULL, better_on = NULL"),
    ):
        execute(
            f"UPDATE {schema.stored(table)} SET other_id = NULL{more} "
            f"WHERE policy = $policy AND other_id = $applicant AND {scope}",
            given,
        )
    execute(
        f"UPDATE {ledger} SET reason = {without_id('reason')} "
        f"WHERE policy = $policy AND {scope} AND reason <> {without_id('reason')}",
        given,
    )
    return n_runs


def keep_out(results: Results, applicant: str, cohorts: Collection[CohortKey]) -> list[CohortKey]:
    """Have runs leave the id out of the cohorts. Return those of which that is news."""
    known, states = forgotten(results).hashes, results.ledger.states()
    id_hash = int(caseless_hashes([applicant])[0])
    news = [key for key in sorted(cohorts) if id_hash not in known.get(key, ())]
    store_hashes(results, Forgotten({key: [id_hash] for key in news}))
    for key in news:
        if key in states:
            results.ledger.note(Event.ERASED, states[key].key.name, None)
    return news


def store_hashes(results: Results, new: Forgotten) -> None:
    """Add hashes that the table `forgotten` does not have yet."""
    for key, hashes in new.hashes.items():
        results.connection.execute(
            f"INSERT INTO {results.schema[tables.FORGOTTEN]} "
            "SELECT NULL, ?, ?, unnest(?::UBIGINT[])",
            [results.policy, key.name, sorted(hashes)],
        )


def let_in(results: Results, applicant: str, only: CohortKey | None) -> list[CohortKey]:
    """Undo `keep_out`, and return the cohorts that it had been done for."""
    table, execute = results.schema[tables.FORGOTTEN], results.connection.execute
    theirs = f"FROM {table} WHERE policy = ? AND list_contains(?::UBIGINT[], id_hash)"
    given = [results.policy, list(hashes_of(applicant))]
    names = [name for (name,) in execute(f"SELECT cohort {theirs}", given).fetchall()]
    chosen = [CohortKey(name) for name in names if only in (None, CohortKey(name))]
    for key in chosen:
        execute(f"DELETE {theirs} AND cohort = ?", [*given, key.name])
    return chosen


def other_policies_with(results: Results, applicant: str) -> list[str]:
    """Return the other policies in the database whose results hold the same id."""
    query = " UNION ".join(
        f"SELECT policy FROM {results.schema[table]} WHERE policy <> $1 AND applicant_id = $2"
        for table in (*_PERSONAL, tables.COHORT_EVENTS)
    )
    rows = results.connection.execute(query, [results.policy, applicant]).fetchall()
    return sorted(name for (name,) in rows)
