"""What must always hold of a policy's offers."""

from northstar import tables
from northstar.cohorts.state import CohortState
from northstar.errors import NorthstarError, counted
from northstar.offers.status import ELSEWHERE
from northstar.warehouse.connection import scalar
from northstar.warehouse.ledger import Ledger
from northstar.warehouse.views import CURRENT_OFFERS, current


def round_faults(ledger: Ledger) -> list[str]:
    """Check across the programmes. That each took the best who wanted it is checked in its run."""
    schema = ledger.schema
    n_twice = scalar(
        ledger.connection,
        f"""SELECT count(*) FROM (SELECT 1 FROM {schema[CURRENT_OFFERS]}
        WHERE policy = ? AND status IN ('offered', 'accepted')
        GROUP BY applicant_id HAVING count(*) > 1)""",
        [ledger.policy],
    )
    n_off = scalar(
        ledger.connection,
        f"""SELECT count(DISTINCT applicant_id) FROM (
            SELECT applicant_id, is_placed_elsewhere, is_late,
                min(preference) FILTER (is_selected) OVER (PARTITION BY applicant_id) < preference
                    AS is_below
            FROM {schema[current(tables.DECISIONS)]}
            LEFT JOIN {schema[current(tables.CHOICES)]} USING (run_id, policy, cohort, applicant_id)
            WHERE policy = ?
        ) WHERE NOT is_late AND is_placed_elsewhere IS DISTINCT FROM coalesce(is_below, false)""",
        [ledger.policy],
    )
    faults = {
        f"{counted(n_twice, 'applicant')} of the round hold two offers.": n_twice,
        f"The places of {counted(n_off, 'applicant')} do not follow from their choices.": n_off,
    }
    return [fault for fault, n in faults.items() if n]


def offer_faults(ledger: Ledger, state: CohortState) -> list[str]:
    try:
        offers = ledger.offers(state.key.name)
    except NorthstarError as error:
        return [f'The offers of "{state.key}" cannot have happened. {error}']
    if not state.is_final:
        return []
    query = f"SELECT applicant_id, status FROM {ledger.schema[CURRENT_OFFERS]}"
    given = [ledger.policy, state.key.name]
    shown = ledger.connection.execute(f"{query} WHERE policy = ? AND cohort = ?", given).fetchall()
    n_off = sum(
        offers[each].status != status.replace(ELSEWHERE, "waiting") for each, status in shown
    )
    if n_off:
        return [f'current_offers differs from the ledger for {n_off:,} of "{state.key}".']
    return []
