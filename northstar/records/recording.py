"""Add one event to the events table, for the next run to apply."""

import pyarrow as pa

from northstar.cohorts.events import CohortEvent
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.offers import Book
from northstar.errors import NorthstarError
from northstar.policy import Policy
from northstar.runs import utc_now
from northstar.warehouse.erasure import cohorts_with, forgotten
from northstar.warehouse.loading import store
from northstar.warehouse.results import Results
from northstar.warehouse.sources import ACTOR, EVENT, OCCURRED_AT, REASON


def record_event(
    results: Results, policy: Policy, event: CohortEvent
) -> tuple[CohortKey, str | None]:
    """Store an event, whose cohort may be blank. Return that, and why it cannot happen yet."""
    applicant = event.applicant_id or ""
    key = _cohort_of(results, policy, applicant, event.cohort)
    row = {policy.source.id: applicant} | (
        {policy.source.cohort: key.name} if policy.source.cohort else {}
    )
    texts = row | {EVENT: event.event.value, ACTOR: event.actor, REASON: event.reason}
    rows = pa.table({name: pa.array([text], pa.string()) for name, text in texts.items()})
    rows = rows.add_column(len(row) + 1, OCCURRED_AT, pa.array([utc_now()]))
    store(
        results.connection,
        policy,
        "events",
        rows,
        replace=False,
        number_rows=False,
        again=True,
        forgotten=forgotten(results),
    )
    return key, Book(results.ledger.story(key.name, applicant))[applicant].why_not(event.event)


def _cohort_of(results: Results, policy: Policy, applicant: str, named: str) -> CohortKey:
    standing = results.standing()
    known = cohorts_with(results, applicant, policy.source.cohort) if standing else set()
    theirs = [key for key in standing if key in known]
    if named:
        (run,) = results.choose(cohort=named)
        theirs = [key for key in theirs if key == run.key]
    if len(theirs) == 1:
        return theirs[0]
    if theirs:
        names = " and ".join(f'"{key}"' for key in sorted(theirs))
        raise NorthstarError(f'The id "{applicant}" is in {names}. Name one with --cohort.')
    where = f' in cohort "{named}"' if named else ""
    raise NorthstarError(
        f'No run{where} has met an applicant "{applicant}". Ids are matched exactly. Nothing was '
        "recorded."
    )
