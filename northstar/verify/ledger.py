"""Replay the whole ledger, and hold the views against it."""

from northstar import tables
from northstar.cohorts.state import CohortState, replay
from northstar.errors import NorthstarError, counted
from northstar.offers.status import ELSEWHERE
from northstar.warehouse.connection import scalar
from northstar.warehouse.results import Results
from northstar.warehouse.views import CURRENT_OFFERS, CURRENT_RUNS, current


def ledger_faults(results: Results) -> list[str]:
    """Replay the whole ledger, and name what does not fit it."""
    try:
        states = replay(results.ledger.events())
    except (NorthstarError, ValueError) as error:
        return [f"The ledger holds an event that cannot have happened. {error}"]
    named = {state.standing_run_id: key for key, state in states.items() if state.standing_run_id}
    shown = {run.run_id: run for run in results.runs(CURRENT_RUNS)}
    faults = [
        f'The ledger names run {run_id[:8]} as current for "{key}", and no such run can be.'
        for run_id, key in named.items()
        if not (run_id in shown and shown[run_id].can_stand and shown[run_id].key == key)
    ]
    for state in states.values():
        faults += _offer_faults(results, state)
    if any(run.n_elsewhere is not None for run in shown.values()):
        faults += _round_faults(results)
    return faults + [
        f'Cohort "{run.cohort}" is current twice, under two spellings.'
        for run_id, run in shown.items()
        if run_id not in named
    ]


def _round_faults(results: Results) -> list[str]:
    """Check across the programmes. That each took the best who wanted it is checked in its run."""
    schema = results.schema
    n_twice = scalar(
        results.connection,
        f"""SELECT count(*) FROM (SELECT 1 FROM {schema[CURRENT_OFFERS]}
        WHERE policy = ? AND status IN ('offered', 'accepted')
        GROUP BY applicant_id HAVING count(*) > 1)""",
        [results.policy],
    )
    n_off = scalar(
        results.connection,
        f"""SELECT count(DISTINCT applicant_id) FROM (
            SELECT applicant_id, is_placed_elsewhere, is_late,
                min(preference) FILTER (is_selected) OVER (PARTITION BY applicant_id) < preference
                    AS is_below
            FROM {schema[current(tables.DECISIONS)]}
            LEFT JOIN {schema[current(tables.CHOICES)]} USING (run_id, policy, cohort, applicant_id)
            WHERE policy = ?
        ) WHERE NOT is_late AND is_placed_elsewhere IS DISTINCT FROM coalesce(is_below, false)""",
        [results.policy],
    )
    faults = {
        f"{counted(n_twice, 'applicant')} of the round hold two offers.": n_twice,
        f"The places of {counted(n_off, 'applicant')} do not follow from their choices.": n_off,
    }
    return [fault for fault, n in faults.items() if n]


def _offer_faults(results: Results, state: CohortState) -> list[str]:
    try:
        offers = results.ledger.offers(state.key.name)
    except NorthstarError as error:
        return [f'The offers of "{state.key}" cannot have happened. {error}']
    if not state.is_final:
        return []
    query = f"SELECT applicant_id, status FROM {results.schema[CURRENT_OFFERS]}"
    given = [results.policy, state.key.name]
    shown = results.connection.execute(f"{query} WHERE policy = ? AND cohort = ?", given).fetchall()
    n_off = sum(
        offers[each].status != status.replace(ELSEWHERE, "waiting") for each, status in shown
    )
    if n_off:
        return [f'current_offers differs from the ledger for {n_off:,} of "{state.key}".']
    return []
