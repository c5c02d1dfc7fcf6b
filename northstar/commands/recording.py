"""Add an event to the events table, and find those that wait there for a run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.cohorts.events import FROM_PEOPLE, OVERRIDES, CohortEvent, Event
from northstar.cohorts.forgotten import Forgotten
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.offer_status import CohortOffers, Offer
from northstar.errors import DataError, NorthstarError, counted
from northstar.offers.deadlines import local_time
from northstar.offers.event_owners import claim, own_events
from northstar.offers.events_table import KEY, LEEWAY, as_events, named_cohorts, read_events
from northstar.offers.season import taken_by_retired
from northstar.policy import Policy
from northstar.publishing.changing import changing
from northstar.records.records import ROW
from northstar.report.transcript import Result, Transcript
from northstar.runs import utc_now
from northstar.warehouse.connection import identifier
from northstar.warehouse.erasing import cohorts_with, forgotten
from northstar.warehouse.loading import Stored, store
from northstar.warehouse.results import Results
from northstar.warehouse.sources import (
    ACTOR,
    EVENT,
    OCCURRED_AT,
    REASON,
    SourceTable,
    has_events,
    locate,
    read_source,
)


def record(policy: Policy, out: Transcript, event: CohortEvent) -> Result:
    """Note an event for the next run to apply, and warn if it cannot happen as things are."""
    at = event.occurred_at or utc_now()
    with changing(policy, out, is_note=True) as results:
        key, offers = _store_event(results, policy, replace(event, occurred_at=at))
    # Of a person's several choices, the one that an answer is about.
    offer = min(offers, key=lambda each: (not each.is_live, each.offered_at is None))
    standing = [offer, *(each for each in offers if each.status == "moved_up")]
    first_offered = min((each.offered_at for each in standing if each.offered_at), default=None)
    who = f'"{event.applicant_id}"' + (f' of cohort "{key}"' if key else "")
    when = f" on {local_time(policy, at)}" if event.occurred_at else ""
    out.say(f"Recorded {who} as {event.event}{when}. The next run applies it.")
    is_answer = event.event in (Event.ACCEPTED, Event.DECLINED)
    is_carried = event.event == Event.ACCEPTED and offer.status == "moved_up"
    if is_answer and offer.expires_at and offer.has_lapsed(at):
        out.warn(
            f"The offer was to be answered by {local_time(policy, offer.expires_at)}, so the next "
            "run will let it expire and reject this answer. If the answer came in time, record it "
            "again before that run, with --at and the time when it came."
        )
    elif (key or is_answer) and not is_carried and (why_not := offer.why_not(event.event)):
        out.warn(
            f"The event {why_not}, as of the last run. If that still holds, it is quarantined."
        )
    elif is_answer and first_offered and at + LEEWAY < first_offered:
        made = local_time(policy, first_offered)
        out.warn(f"The offer was only made on {made}, so the next run will set this answer aside.")
    return out.result()


def _store_event(
    results: Results, policy: Policy, event: CohortEvent
) -> tuple[CohortKey | None, list[Offer]]:
    """Store an event, whose cohort may be blank. Return that, and the applicant's offers."""
    applicant = event.applicant_id or ""
    theirs = _cohorts_of(results, policy, applicant, event.cohort)
    offers = [
        CohortOffers(results.ledger.timeline(each.name, applicant))[applicant] for each in theirs
    ]
    # In a round, the run finds the programme of an event that names none.
    key = None if policy.has_choices and not event.cohort else theirs[0]
    if (
        key is None
        and event.event in OVERRIDES
        and len(theirs) > 1
        and not (any(each.is_live for each in offers) and event.event == Event.REVOKED)
    ):
        raise NorthstarError(f'"{applicant}" has {len(theirs)} choices. Name one with --cohort.')
    row: dict[str, str | None] = {policy.source.id: applicant}
    if policy.source.cohort:
        row[policy.source.cohort] = key.name if key else None
    texts = row | {EVENT: event.event.value, ACTOR: event.actor, REASON: event.reason}
    rows = pa.table({name: pa.array([text], pa.string()) for name, text in texts.items()})
    rows = rows.add_column(len(row) + 1, OCCURRED_AT, pa.array([event.occurred_at]))
    store_events(results, policy, rows, replace_table=False, again=True)
    return key, offers


def store_events(
    results: Results, policy: Policy, rows: pa.Table, *, replace_table: bool, again: bool
) -> Stored:
    """Add rows to the events table as this policy's. Replacing leaves other policies' rows."""
    connection, erased = results.connection, forgotten(results)
    others = _rows_of_others(results, policy) if replace_table else None
    stored = store(
        connection,
        policy,
        "events",
        rows,
        replace=replace_table,
        number_rows=False,
        again=again,
        forgotten=erased,
    )
    if others is not None and len(others):
        kept = store(
            connection,
            policy,
            "events",
            others,
            replace=False,
            number_rows=False,
            again=False,
            forgotten=erased,
        )
        stored.n_total = kept.n_total
        stored.notes.append(f"Kept {counted(len(others), 'row')} for other policies.")
    ids = rows[policy.source.id].cast(pa.string())
    rows = rows.set_column(rows.column_names.index(policy.source.id), policy.source.id, ids)
    new = SourceTable("events", policy.source.events, {}, rows, ids)
    claim(results, policy, read_events(policy, new, results.ledger.states(), erased))
    return stored


def _rows_of_others(results: Results, policy: Policy) -> pa.Table | None:
    if (table := locate(results.connection, policy.source.events)) is None:
        return None
    events = read_events(policy, read_source(results.connection, policy, "events"), (), Forgotten())
    theirs = np.setdiff1d(events.frame[ROW], own_events(results, policy, events).frame[ROW])
    return results.connection.sql(f"FROM {identifier(*table)}").to_arrow_table().take(theirs - 1)


def _cohorts_of(results: Results, policy: Policy, applicant: str, named: str) -> list[CohortKey]:
    standing = results.standing()
    known = cohorts_with(results, applicant, policy.source.cohort) if standing else set()
    theirs = [key for key in standing if key in known]
    if named:
        (run,) = results.choose(cohort=named)
        theirs = [key for key in theirs if key == run.key]
    if len(theirs) == 1 or (theirs and policy.has_choices):
        return theirs
    if theirs:
        names = " and ".join(f'"{key}"' for key in sorted(theirs))
        raise NorthstarError(f'The id "{applicant}" is in {names}. Name one with --cohort.')
    where = f' in cohort "{named}"' if named else ""
    if policy.has_choices and not named:
        where = " of a current programme"
    raise NorthstarError(
        f'No run{where} has met an applicant "{applicant}". Ids are matched exactly. Nothing was '
        "recorded."
    )


def unapplied(results: Results, policy: Policy) -> dict[CohortKey, list[str]]:
    """Return the rows of the events table that no run has applied, as "A0017 declined"."""
    if not (results.exist and has_events(results.connection, policy)):
        return {}
    try:
        table = read_source(results.connection, policy, "events")
    except DataError:
        return {}  # the next run says what is wrong with it
    cohorts = list(results.standing())
    events = own_events(results, policy, read_events(policy, table, cohorts, forgotten(results)))
    found = {}
    taken = {
        key: results.ledger.offers(key.name).taken_up for key in cohorts if KEY in events.frame
    }
    named = named_cohorts(policy, events)
    if policy.has_choices and taken:  # whose events are all listed under its first programme
        ledgers = [*taken.values(), taken_by_retired(results)]
        taken = {min(taken): {key: each for own in ledgers for key, each in own.items()}}
        named = pd.Series(min(taken).name, index=named.index)
    for key, known in taken.items():
        rows = events.frame[named == key.name].dropna(subset=EVENT)
        # `forget` may have changed the words of a row with no time, and so its key.
        told = {(e.applicant_id, e.event, e.actor, e.reason) for e in known.values()}
        found[key] = [
            f"{event.applicant_id} {event.event}"
            for _, event in as_events(policy, rows[rows[EVENT].isin(FROM_PEOPLE)], key.name)
            if event.source_key not in known
            and (
                event.occurred_at
                or (event.applicant_id, event.event, event.actor, event.reason) not in told
            )
        ]
    return {key: rows for key, rows in found.items() if rows}


def describe_unapplied(pending: dict[CohortKey, list[str]]) -> list[str]:
    return [
        f'Cohort "{key}" has {counted(len(rows), "event")} that no run has applied.'
        for key, rows in pending.items()
    ]
