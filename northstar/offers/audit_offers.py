"""Audit a cohort's offers, and add that to the run."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from northstar import tables
from northstar.arrays import Flags
from northstar.audit.groups import group_audit
from northstar.cohorts.events import THE_JOB, CohortEvent, Event
from northstar.errors import Notice, counted
from northstar.job.plan import append_rows
from northstar.offers.corrections import correction_rows, record_change_rows
from northstar.offers.make_offers import Offered
from northstar.offers.pull_season import Night
from northstar.offers.status import LIVE, STATUSES
from northstar.offers.unfair_pairs import Contest
from northstar.offers.wait_list import Lineup
from northstar.records.grouping import regroup
from northstar.records.records import Validated
from northstar.runs import Outcome
from northstar.tables import Table
from northstar.warehouse.rows import audit_rows, from_frame

_MOST_PAIRS = 20
Part = tuple[Table, pa.Table]


def audit_offers(
    night: Night, offered: Offered, events: Validated | None, outcome: Outcome
) -> Outcome:
    """Return the run with its events and, unless offers just mirror its decisions, their audit."""
    book, lineup, rows = night.book, offered.lineup, dict(outcome.details)
    run = replace(
        outcome.run,
        n_events=offered.n_events,
        n_offers=offered.n_offers,
        season_fingerprint=night.fingerprint,
    )
    changes = record_change_rows(night, lineup)
    is_mirror = (lineup.having(book, "offered") == lineup.is_selected).all() and all(
        offer.status in ("offered", "waiting") for offer in book.offers.values()
    )
    is_resized = night.state.is_final and night.season.seats != night.season.decided.run.seats
    has_news = len(changes) or is_resized or (events and len(events.records.frame))
    is_idle = not night.state.is_final and not any(each.is_live for each in book.offers.values())
    if not (has_news or night.state.season_run_id) and (is_mirror or is_idle):
        return Outcome(run, rows, book.added)

    parts = [(tables.RECORD_CHANGES, changes), (tables.CORRECTIONS, correction_rows(night, lineup))]
    if events:
        parts += [
            (tables.VALIDATION_RESULTS, events.checks),
            (tables.QUARANTINE, events.quarantine),
        ]
        parts.append((tables.QUARANTINE, offered.faults))
    if night.state.is_final:
        parts += [_totals(night, lineup), *_individuals(night, lineup), *_groups(night, lineup)]
    found = dict(parts)
    notices = _notices(
        night, lineup, found, (events.n_quarantined if events else 0) + len(offered.faults)
    )
    parts.append((tables.WARNINGS, pa.Table.from_pylist(list(map(vars, notices)))))
    for table, part in parts:
        if len(part):
            append_rows(rows, table, part)
    stands = CohortEvent(cohort=run.cohort, event=Event.AUDITED, run_id=run.run_id, actor=THE_JOB)
    return Outcome(run, rows, [*book.added, stands])


def _totals(night: Night, lineup: Lineup) -> Part:
    offers = [night.book[applicant] for applicant in {*lineup.ids, *night.book.offers}]
    n, n_overrides = (
        Counter(each.status for each in offers),
        Counter(each.status for each in offers if each.is_override),
    )
    rows = [
        {
            "status": status,
            "n": n[status],
            "n_overrides": n_overrides[status],
            "seats": night.season.seats,
        }
        for status in STATUSES
    ]
    return tables.OFFER_TOTALS, pa.Table.from_pylist(rows)


def _individuals(night: Night, lineup: Lineup) -> Iterator[Part]:
    book, model = night.book, lineup.model
    contest = Contest(
        oriented=np.asfortranarray(model.scale.orient(lineup.values)),
        is_scored=model.psi > 0,
        has_offer=lineup.having(book, *LIVE),
        wants_one=lineup.having(book, "waiting", "revoked"),
        is_overruled=lineup.overruled(book),
    )
    for audit in contest.audits():
        yield from audit_rows(audit).items()
    rows: list[dict[str, Any]] = []
    for row in np.flatnonzero(contest.is_overruled & (contest.has_offer | contest.wants_one)):
        others, is_granted = contest.counterparts(int(row)), contest.has_offer[row]
        # The clearest are the best of those passed over, or the weakest of those preferred.
        clearest = others[
            np.argsort(lineup.place[others] * (1 if is_granted else -1))[:_MOST_PAIRS]
        ]
        own: dict[str, Any] = {
            "applicant_id": lineup.ids[row],
            "event": "granted" if is_granted else "revoked",
        }
        named: list[str | None] = [lineup.ids[other] for other in clearest]
        rows += [own | {"n_pairs": len(others), "other_id": other} for other in named or [None]]
    yield tables.OVERRIDES, pa.Table.from_pylist(rows)


def _groups(night: Night, lineup: Lineup) -> Iterator[Part]:
    book, inputs = night.book, night.inputs
    was_offered = np.array([book[each].offered_at is not None for each in lineup.ids], dtype=bool)
    everyone, is_overruled = np.ones(len(lineup.ids), dtype=bool), lineup.overruled(book)
    is_revoked = lineup.having(book, "revoked")
    rates: dict[str, tuple[Flags, Flags]] = {
        "offers": (everyone, was_offered),
        "acceptances": (was_offered, lineup.having(book, "accepted")),
        "granted": (everyone, is_overruled & was_offered & ~is_revoked),
        "revoked": (everyone, is_revoked),
    }
    ids, earlier = pa.array(lineup.ids, pa.string()), night.season.decided[tables.GROUP_AUDIT]
    groupings = regroup(inputs.policy, inputs.records, ids, earlier)
    for method, (among, counts) in rates.items():
        if groupings and (method == "offers" or counts.any()):
            found = group_audit([each.among(among) for each in groupings], counts[among])
            yield tables.GROUP_AUDIT, from_frame(found.assign(method=method))


def _notices(
    night: Night, lineup: Lineup, found: dict[Table, pa.Table], n_bad: int
) -> Iterator[Notice]:
    if n_bad:
        yield Notice(
            "events_quarantined",
            f"{counted(n_bad, 'event')} could not be applied. `quarantine` has the causes.",
        )
    if night.inputs.events is None and night.book.taken_up:
        yield Notice(
            "events_table_gone",
            f'The table "{night.inputs.policy.source.events}" is gone, so no answer is heard, '
            "while offers go on expiring. Put it back, or name the new one in [source].",
        )
    changes = found[tables.RECORD_CHANGES].to_pandas()
    if n := changes["applicant_id"][changes["present_value"] != changes["counted_value"]].nunique():
        yield Notice(
            "records_changed",
            f"{counted(n, 'record')} changed after the decision, and the old values still count. "
            "`record_changes` lists them. To have one judged again, record it as corrected.",
        )
    if night.state.is_final:
        n = sum(row["needs_review"] for row in found[tables.CORRECTIONS].to_pylist())
        why = "whose corrected record ranks below someone who is waiting"
    else:
        is_backed = lineup.is_selected | lineup.overruled(night.book)
        n = sum(offer.is_live for offer in night.book.offers.values())
        n -= int((is_backed & lineup.having(night.book, *LIVE)).sum())
        why = "whom the new ranking does not select"
    if n:
        yield Notice(
            "offers_to_review",
            f"{counted(n, 'live offer')} went to someone {why}. Each stands until a person "
            "revokes it.",
        )
    if night.state.is_final and night.season.seats != night.season.decided.run.seats:
        yield Notice(
            "seats_changed",
            f"The policy now gives this cohort {counted(night.season.seats, 'seat')}, and it was "
            f"frozen with {night.season.decided.run.seats:,}. More make more offers, and fewer "
            "take none back. If that is meant for a later cohort, give this one its own capacity.",
        )
    if night.state.is_final and tables.GROUP_AUDIT not in found:
        yield Notice(
            "offers_not_grouped",
            "Offers could not be audited by group, as too many of the cohort have left the table, "
            "and with them their protected attributes.",
        )
