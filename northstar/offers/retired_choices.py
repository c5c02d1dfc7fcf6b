"""The retired programmes that people had chosen, which no current run knows of."""

from northstar import tables
from northstar.cohorts.events import Event
from northstar.warehouse.results import Results


def retired_choices(results: Results) -> dict[str, list[str]]:
    """Return them by applicant, from each one's last ranking and from its offers."""
    names = [key.name for key, state in results.ledger.states().items() if state.phase == "retired"]
    if not names:
        return {}
    ledger = f"{results.schema[tables.COHORT_EVENTS]} WHERE policy = $policy"
    query = f"""SELECT applicant_id, list(DISTINCT cohort ORDER BY cohort) FROM (
            SELECT cohort, applicant_id FROM {results.schema[tables.CHOICES]}
            WHERE run_id IN (SELECT run_id FROM {ledger} AND event = '{Event.RETIRED}')
            UNION ALL SELECT cohort, applicant_id FROM {ledger} AND event = '{Event.OFFERED}'
        ) WHERE list_contains($names, cohort) AND applicant_id IS NOT NULL GROUP BY applicant_id"""
    given = {"policy": results.policy, "names": names}
    return dict(results.connection.execute(query, given).fetchall())
