"""What has happened to one applicant since their cohort was finalized, in order."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from northstar import tables
from northstar.allocation import money
from northstar.cohorts.events import THE_JOB, CohortEvent, Event
from northstar.cohorts.terms import COST
from northstar.errors import counted
from northstar.findings.unchecked import has_reserves
from northstar.offers.deadlines import local_time
from northstar.offers.set_aside import held_in_words
from northstar.policy import Policy
from northstar.report import formula, own_reserves
from northstar.report.explanation import as_written
from northstar.report.rule_sentences import changed_term, queues_late
from northstar.runs import Outcome, RunSummary, utc_now
from northstar.warehouse.answers import Answer
from northstar.warehouse.causes import Cause
from northstar.warehouse.results import Results
from northstar.warehouse.views import CURRENT_OFFERS

_READ = (
    CURRENT_OFFERS,
    tables.RECORD_CHANGES,
    tables.RESERVE_CHANGES,
    tables.CORRECTIONS,
    tables.OVERRIDES,
    tables.QUARANTINE,
    tables.HELD_OFFERS,
    tables.INELIGIBLE,
    *formula.TABLES,
)
_NOW = {
    "offered": "has an offer",
    "accepted": "has accepted a place",
    "declined": "has declined",
    "expired": "let their offer expire",
    "withdrawn": "has withdrawn",
    "revoked": "has had their place revoked",
    "moved_up": "has moved up to a higher choice from their place",
    "placed_elsewhere": "holds a higher choice, and so does not wait",
}
_THEN = {
    Event.EXPIRED: "The offer expired.",
    Event.ACCEPTED: "Accepted.",
    Event.DECLINED: "Declined.",
    Event.WITHDRAWN: "Withdrew.",
    Event.GRANTED: "Was granted a place, whatever the ranking.",
    Event.REVOKED: "Had their place revoked, whatever the ranking.",
    Event.CORRECTED: "Had their record judged again.",
    Event.REINSTATED: "Was put back on the wait list, at their rank.",
    Event.VOIDED: "The offer was voided, as never sent.",
    Event.MOVED_UP: "Moved up to a higher choice, which ended this offer.",
}
# In a round, the job does these itself when something happens to another of the person's choices.
_FOLLOWED = {
    Event.ACCEPTED: "The acceptance of a lower choice was carried over.",
    Event.WITHDRAWN: "This choice ended, as the offer of a higher one was given up.",
    Event.REINSTATED: "Went back on the wait list, as the higher choice has ended.",
}
_EXAMPLES = 5


def timeline_of(
    results: Results,
    today: Policy,
    policy: Policy,
    run: RunSummary,
    applicant: str,
    answer: Answer | None,
) -> list[str]:
    """Return where they stand now, how that came about, and what is open; none if nothing has.

    `policy` is the run's, and `today` says in which zone times are shown. There is no `answer`
    where nothing is left but an offer that has ended.
    """
    theirs = results.read_standing(run, _READ, applicant)
    events = [
        *_first_told(results, run, applicant),
        *results.ledger.timeline(run.cohort, applicant),
    ]
    events.sort(key=lambda event: event.event_number or 0)
    steps = [
        f"  {local_time(today, e.occurred_at)}  {_step(e)}"
        for e in events
        if e.event != Event.REJECTED and e.occurred_at
    ]
    cause = answer and answer.cause
    now = list(_now(today, applicant, theirs, is_given_up=cause == Cause.GAVE_UP_HIGHER))
    if steps and not now and cause == Cause.FAILED_RULE:
        now = [f"{applicant} is ineligible, and so is not on the wait list."]
    return [*now, *steps, *_open_points(policy, theirs, answer)]


def _first_told(results: Results, run: RunSummary, applicant: str) -> Iterator[CohortEvent]:
    """Yield, for each freezing, the first run that decided on them, with their rank in it."""
    is_told = False
    for event in results.ledger.events(run.cohort):
        is_told &= event.event != Event.FINALIZED
        if event.event in (Event.FINALIZED, Event.EXTENDED) and not is_told:
            for then in results.runs(tables.RUNS, "run_id = ?", event.run_id):
                answers = (tables.DECISIONS, tables.INELIGIBLE, tables.CHOICES)
                for answer in _answers(results.read(then, answers, applicant=applicant)):
                    is_told = True
                    yield replace(event, reason=answer)


def _answers(theirs: Outcome) -> Iterator[str]:
    when = {True: "as a late applicant", False: "when the cohort was finalized"}
    for row in theirs.rows(tables.DECISIONS):
        verb = "Selected" if row["is_selected"] else "Not selected"
        if row["is_late"] and queues_late(theirs.run):
            verb = "Joined the queue"
        elif any(choice["is_placed_elsewhere"] for choice in theirs.rows(tables.CHOICES)):
            verb = "Had a higher choice"
        yield f"{verb} {when[row['is_late']]}, at rank {row['rank']:,} of {theirs.run.n_ranked:,}."
    for row in theirs.rows(tables.INELIGIBLE):
        yield f"Ineligible {when[row['is_late']]}."


def _step(event: CohortEvent) -> str:
    if event.event in (Event.FINALIZED, Event.EXTENDED):
        return event.reason or ""
    if event.event == Event.OFFERED:
        what = "a place" if event.cost is None else money.written(event.cost)
        return f"Was offered {what}" + ("." if event.rank is None else f", at rank {event.rank:,}.")
    if event.actor == THE_JOB and event.event in _FOLLOWED:
        return _FOLLOWED[event.event]
    by = f" By {event.actor}." if event.actor and event.actor != THE_JOB else ""
    if event.event == Event.GRANTED and event.cost is not None:
        by = f" The amount is {money.written(event.cost)}.{by}"
    return _THEN[event.event] + by + (f" Reason: {event.reason}" if event.reason else "")


def _now(today: Policy, applicant: str, theirs: Outcome, *, is_given_up: bool) -> Iterator[str]:
    for offer in theirs.rows(CURRENT_OFFERS):
        now = (
            _NOW.get(offer["status"])
            or f"is number {offer['waitlist_position']:,} on the wait list"
        )
        if offer["status"] == "withdrawn" and is_given_up:
            now = "gave up a higher choice, and so does not wait"
        now += f' in cohort "{theirs.run.cohort}"'
        if offer["status"] == "offered" and offer["expires_at"]:
            which = "which was " if offer["expires_at"] < utc_now() else ""
            now += f", {which}to be answered by {local_time(today, offer['expires_at'])}"
        is_by_rank = offer["status"] == "waiting" and has_reserves(theirs.run)
        yield f"{applicant} {now}." + (f" {own_reserves.WAIT_LIST}" if is_by_rank else "")


def _corrected(theirs: Outcome, row: dict[str, Any]) -> str | None:
    if row["rule"] is not None:
        if any(told["rule"] == row["rule"] for told in theirs.rows(tables.INELIGIBLE)):
            return None
        return f'The corrected record fails the rule "{row["rule"]}": {row["reason"]}'
    stands = f"The corrected distance is {row['distance']:.4f}"
    if points := formula.formula_of(theirs):
        stands = f"The corrected record has {points.written(points.total(row['distance']))} points"
    return f"{stands}, which belongs at rank {math.ceil(row['place']):,}."


def _open_points(policy: Policy, theirs: Outcome, answer: Answer | None) -> Iterator[str]:
    for row in theirs.rows(tables.RECORD_CHANGES):
        name = row["feature"]
        if row["frozen_value"] is None and row["present_value"] == row["counted_value"]:
            continue  # of someone who was ineligible, no value was kept that could have changed
        if said := changed_term(policy, row):
            yield said
            if name == COST and answer and (offered := answer.offer_amount) is not None:
                yield f"The offer is for {money.written(offered)}, and no correction changes that."
            continue
        then, now, counts = (
            as_written(policy, name, row[f"{each}_value"])
            for each in ("frozen", "present", "counted")
        )
        remedy = "" if counts == now else ", until the record is recorded as corrected"
        first = "" if row["frozen_value"] is None else f"was {then} when it was scored, and "
        yield f"{name} {first}is {now} now. {counts} counts{remedy}."
    yield from own_reserves.changes(policy, theirs)
    for row in theirs.rows(tables.CORRECTIONS):
        if said := _corrected(theirs, row):
            yield f"{said} What follows is about the record as it was first scored."
    if any(offer["needs_review"] for offer in theirs.rows(CURRENT_OFFERS)):
        why = "someone who is waiting now ranks higher"
        if answer and answer.rule:
            why = "the corrected record is ineligible"
        elif any(row["feature"] == COST for row in theirs.rows(tables.RECORD_CHANGES)):
            why = f"the amount asked for has changed, or {why}"
        yield f"The offer is kept, but needs review: {why}."
    if (pairs := theirs.rows(tables.OVERRIDES)) and pairs[0]["n_pairs"]:
        named = ", ".join(row["other_id"] for row in pairs[:_EXAMPLES] if row["other_id"])
        others = counted(pairs[0]["n_pairs"], "applicant")
        is_granted = pairs[0]["event"] == "granted"
        what = (
            f"passes over {others} who are more qualified"
            if is_granted
            else f"leaves them behind {others} who are less qualified"
        )
        yield f"The override {what}, such as {named}."
    yield from held_in_words(theirs.rows(tables.HELD_OFFERS))
    for row in theirs.rows(tables.QUARANTINE):
        if row["source"] == "events":
            yield f"An event was not applied: {row['column_name']} {row['reason']}."
