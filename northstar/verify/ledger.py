"""Replay the whole ledger, and hold the views against it."""

from northstar.cohorts.state import replay
from northstar.errors import NorthstarError
from northstar.warehouse.invariants import season_faults
from northstar.warehouse.results import Results
from northstar.warehouse.views import CURRENT_RUNS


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
    for fault in season_faults(results.ledger, [key.name for key in states]):
        ids = ", ".join(f'"{each}"' for each in fault.ids)
        faults.append(f"{fault.message} Their ids: {ids}." if ids else fault.message)
    return faults + [
        f'Cohort "{run.cohort}" is current twice, under two spellings.'
        for run_id, run in shown.items()
        if run_id not in named
    ]
