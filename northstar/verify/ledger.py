"""Replay the whole ledger, and hold the views against it."""

from northstar.cohorts.state import CohortState, replay
from northstar.errors import NorthstarError
from northstar.warehouse.results import Results
from northstar.warehouse.views import CURRENT_OFFERS, CURRENT_RUNS


def ledger_faults(results: Results) -> list[str]:
    """Replay the whole ledger, and name what does not fit it."""
    try:
        states = replay(results.ledger.events())
    except (NorthstarError, ValueError) as error:
        return [f"The ledger holds an event that cannot have happened. {error}"]
    named = {state.standing_run_id: key for key, state in states.items() if state.standing_run_id}
    shown = {run.run_id: run for run in results.runs(CURRENT_RUNS)}
    faults = [
        f'The ledger has run {run_id[:8]} stand for "{key}", and no such run can.'
        for run_id, key in named.items()
        if not (run_id in shown and shown[run_id].can_stand and shown[run_id].key == key)
    ]
    for state in states.values():
        faults += _offer_faults(results, state)
    return faults + [
        f'Cohort "{run.cohort}" stands twice, under two spellings.'
        for run_id, run in shown.items()
        if run_id not in named
    ]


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
    n_off = sum(offers[applicant].status != status for applicant, status in shown)
    if n_off:
        return [f'current_offers differs from the ledger for {n_off:,} of "{state.key}".']
    return []
