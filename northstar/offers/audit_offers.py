"""Audit a cohort's offers, and add that to the run."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation import money
from northstar.arrays import Flags
from northstar.audit.groups import group_audit, of_programme
from northstar.cohorts.events import THE_JOB, CohortEvent, Event
from northstar.cohorts.offer_status import LIVE, STATUSES
from northstar.cohorts.terms import COST, FAILED_RULE, is_reserve
from northstar.errors import RunWarning
from northstar.offers.corrections import correction_rows, record_change_rows
from northstar.offers.make_offers import Offered
from northstar.offers.pull_season import SeasonState
from northstar.offers.season import CHANGES
from northstar.offers.unfair_pairs import OfferPairs
from northstar.offers.wait_list import WaitList
from northstar.records.grouping import regroup
from northstar.records.records import Validated
from northstar.runs import Outcome
from northstar.tables import Table
from northstar.warehouse.batches import append_rows
from northstar.warehouse.rows import audit_rows, from_frame
from northstar.warning_kinds import offers as offer_warnings

_MOST_PAIRS = 20
Part = tuple[Table, pa.Table]


def audit_offers(
    tonight: SeasonState,
    offered: Offered,
    events: Validated | None,
    outcome: Outcome,
    n_programmes: int = 0,
) -> Outcome:
    """Return the run with its events and, unless offers just mirror its decisions, their audit."""
    offers, wait_list, rows = tonight.offers, offered.wait_list, dict(outcome.details)
    run = replace(
        outcome.run,
        n_events=offered.n_events,
        n_offers=offered.n_offers,
        season_fingerprint=tonight.fingerprint,
    )
    changes = record_change_rows(tonight, wait_list)
    is_mirror = (
        wait_list.having(offers, "offered") == wait_list.ranked.allocation.is_selected
    ).all() and all(
        offer.status in ("offered", "waiting") for offer in offers.by_applicant.values()
    )
    is_resized = tonight.state.is_final and tonight.season.capacity != wait_list.ranked.capacity
    has_news = (
        (tonight.offers.n_kept and wait_list.ranked.capacity.reserves)
        or len(changes)
        or len(offered.held)
        or len(offered.faults)
        or is_resized
        or (events and len(events.records.frame))
    )
    is_idle = not tonight.state.is_final and not any(
        each.is_live for each in offers.by_applicant.values()
    )
    if not (has_news or tonight.state.season_run_id) and (is_mirror or is_idle):
        return Outcome(run, rows, offers.added)

    is_membership = pa.array(map(is_reserve, changes["feature"].to_pylist()), pa.bool_())
    parts = [
        (tables.RECORD_CHANGES, changes.filter(pc.invert(is_membership))),
        (tables.RESERVE_CHANGES, changes.filter(is_membership)),
        (tables.HELD_OFFERS, offered.held),
        (tables.CORRECTIONS, correction_rows(tonight, wait_list)),
    ]
    if events:
        parts += [
            (tables.VALIDATION_RESULTS, events.checks),
            (tables.QUARANTINE, events.quarantine),
        ]
    parts.append((tables.QUARANTINE, offered.faults))
    if tonight.state.is_final:
        parts += [
            _totals(tonight, wait_list),
            *_individuals(tonight, wait_list),
            *_groups(tonight, wait_list, n_programmes),
        ]
    found = dict(parts)
    warnings = _warnings(
        tonight, wait_list, found, (events.n_quarantined if events else 0) + len(offered.faults)
    )
    parts.append((tables.WARNINGS, pa.Table.from_pylist(list(map(vars, warnings)))))
    for table, part in parts:
        if len(part):
            append_rows(rows, table, part)
    stands = CohortEvent(cohort=run.cohort, event=Event.AUDITED, run_id=run.run_id, actor=THE_JOB)
    return Outcome(run, rows, [*offers.added, stands])


def _totals(tonight: SeasonState, wait_list: WaitList) -> Part:
    offers, capacity = tonight.offers, tonight.season.capacity
    is_in = dict(zip(wait_list.ids, wait_list.is_eligible.tolist(), strict=True))
    is_in |= dict.fromkeys(wait_list.placed_higher, False)
    everyone = [
        offers[applicant]
        for applicant in {*is_in, *offers.by_applicant}
        if is_in.get(applicant) or offers[applicant].status != "waiting"
    ]
    left = None
    if capacity.budget is not None:
        left = money.difference(capacity.budget, wait_list.committed(offers))
    n, n_overrides = (
        Counter(each.status for each in everyone),
        Counter(each.status for each in everyone if each.is_override),
    )
    rows = [
        {
            "status": status,
            "n": n[status],
            "n_overrides": n_overrides[status],
            "seats": capacity.seats,
            "budget": capacity.budget,
            "budget_left": left,
        }
        for status in ((*STATUSES, "moved_up") if tonight.inputs.policy.has_choices else STATUSES)
    ]
    return tables.OFFER_TOTALS, pa.Table.from_pylist(rows)


def _individuals(tonight: SeasonState, wait_list: WaitList) -> Iterator[Part]:
    offers, model = tonight.offers, wait_list.ranked.model
    pairs = OfferPairs(
        oriented=np.asfortranarray(model.scale.orient(wait_list.values)),
        is_scored=model.psi > 0,
        has_offer=wait_list.having(offers, *LIVE) & ~np.isnan(wait_list.counted).any(axis=1),
        wants_one=wait_list.having(offers, "waiting", "revoked"),
        is_overruled=wait_list.overruled(offers),
        claims=wait_list.now.claims,
        rule="offers_reserves" if wait_list.ranked.capacity.reserves else "offers_budget",
    )
    for audit in pairs.audits():
        yield from audit_rows(audit).items()
    rows: list[dict[str, Any]] = []
    for row in np.flatnonzero(pairs.is_overruled & (pairs.has_offer | pairs.wants_one)):
        others, is_granted = pairs.counterparts(int(row)), pairs.has_offer[row]
        # The clearest are the best of those passed over, or the weakest of those preferred.
        clearest = others[
            np.argsort(wait_list.place[others] * (1 if is_granted else -1))[:_MOST_PAIRS]
        ]
        own: dict[str, Any] = {
            "applicant_id": wait_list.ids[row],
            "event": "granted" if is_granted else "revoked",
        }
        named: list[str | None] = [wait_list.ids[other] for other in clearest]
        rows += [own | {"n_pairs": len(others), "other_id": other} for other in named or [None]]
    yield tables.OVERRIDES, pa.Table.from_pylist(rows)


def _groups(tonight: SeasonState, wait_list: WaitList, n_programmes: int) -> Iterator[Part]:
    offers, inputs = tonight.offers, tonight.inputs
    if not inputs.policy.protected:
        return
    ids = [*wait_list.ids, *sorted(tonight.season.ineligible.keys() - wait_list.row_of.keys())]
    theirs, elsewhere = [offers[each] for each in ids], set(wait_list.placed_higher)
    everyone = np.array([each not in elsewhere for each in ids], dtype=bool)
    was_offered = np.array([each.offered_at is not None for each in theirs], dtype=bool)
    is_overruled = np.array([each.is_override for each in theirs], dtype=bool)
    is_revoked = np.array([each.status == "revoked" for each in theirs], dtype=bool)
    rates: dict[str, tuple[Flags, Flags]] = {
        "offers": (everyone, was_offered),
        "acceptances": (
            was_offered,
            np.array([each.status == "accepted" for each in theirs], bool),
        ),
        "granted": (everyone, is_overruled & was_offered & ~is_revoked),
        "revoked": (everyone, is_revoked),
    }
    earlier = tonight.season.decided[tables.GROUP_AUDIT]
    groupings = regroup(inputs.policy, inputs.records, pa.array(ids, pa.string()), earlier)
    if groupings and n_programmes:
        groupings = of_programme(groupings, n_programmes)
    for method, (among, counts) in rates.items():
        if groupings and among.any() and (method == "offers" or counts.any()):
            found = group_audit([each.among(among) for each in groupings], counts[among])
            yield tables.GROUP_AUDIT, from_frame(found.assign(method=method))


def _warnings(
    tonight: SeasonState, wait_list: WaitList, found: dict[Table, pa.Table], n_bad: int
) -> Iterator[RunWarning]:
    if n_bad:
        yield offer_warnings.EVENTS_QUARANTINED(n=n_bad)
    if n := len(found[tables.HELD_OFFERS]):
        yield offer_warnings.OFFERS_HELD(n=n)
    if tonight.inputs.events is None and tonight.offers.taken_up:
        yield offer_warnings.EVENTS_TABLE_GONE(table=tonight.inputs.policy.source.events)
    changes = pa.concat_tables(found[table] for table in CHANGES).to_pandas()
    if n := changes["applicant_id"][changes["present_value"] != changes["counted_value"]].nunique():
        yield offer_warnings.RECORDS_CHANGED(n=n)
    if tonight.state.is_final:
        n = sum(row["needs_review"] for row in found[tables.CORRECTIONS].to_pylist())
        why = "whose corrected record ranks below someone who is waiting"
        if wait_list.ranked.terms.columns.keys() & {COST, FAILED_RULE}:
            why += ", is ineligible or asks for another amount"
    else:
        is_backed = wait_list.ranked.allocation.is_selected | wait_list.overruled(tonight.offers)
        n = sum(offer.is_live for offer in tonight.offers.by_applicant.values())
        n -= int((is_backed & wait_list.having(tonight.offers, *LIVE)).sum())
        why = "whom the new ranking does not select"
    if n:
        yield offer_warnings.OFFERS_TO_REVIEW(n=n, why=why)
    if tonight.state.is_final:
        yield from _capacity_warnings(tonight, wait_list)
        if tonight.inputs.policy.protected and tables.GROUP_AUDIT not in found:
            yield offer_warnings.OFFERS_NOT_GROUPED()


def _capacity_warnings(tonight: SeasonState, wait_list: WaitList) -> Iterator[RunWarning]:
    now, frozen = tonight.season.capacity, wait_list.ranked.capacity
    if now.reserves and tonight.offers.n_kept:
        yield offer_warnings.ERASED_HOLD_SEATS(n=tonight.offers.n_kept)
    if now.budget is None:
        if now != frozen:
            yield offer_warnings.SEATS_CHANGED(seats=now.seats, frozen=frozen.seats)
        return
    if now != frozen:
        yield offer_warnings.BUDGET_CHANGED(now=now, frozen=frozen)
    if (over := money.difference(wait_list.committed(tonight.offers), now.budget)) > 0:
        yield offer_warnings.OVER_BUDGET(amount=money.written(over))
