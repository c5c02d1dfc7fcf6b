"""Forget one person: in the results and, if asked, in the source tables."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from northstar.cohorts.forgotten import hashes_of
from northstar.cohorts.keys import EVERYONE, NO_COHORT, CohortKey
from northstar.cohorts.offer_status import CohortOffers
from northstar.erasure.shared_events import settle_claims, shared_events
from northstar.erasure.source_rows import SourceRow, source_rows_of
from northstar.errors import NorthstarError
from northstar.policy import Policy
from northstar.publishing.bi_copy import Published
from northstar.warehouse import erasing as erasure
from northstar.warehouse.results import Results
from northstar.warehouse.sources import (
    SourceName,
    clear_reasons,
    delete_rows,
    has_events,
    rows_with_id,
)

_SOURCES: tuple[SourceName, ...] = ("applications", "history", "events")


@dataclass(frozen=True)
class Erased:
    """What forgetting a person did."""

    n_runs: int
    cohorts: list[CohortKey]  # those that the person is out of now
    is_news: bool
    rows: dict[SourceName, list[SourceRow]] = field(repr=False)  # deleted, if that was asked for
    other_policies: list[str]
    had_offer: bool
    n_events_left: int  # rows with the id that are, or may be, another policy's


def forget(
    results: Results,
    policy: Policy,
    applicant: str,
    *,
    cohort: str | None = None,
    everywhere: bool = False,
    from_source: bool = False,
) -> Erased:
    """Erase an id. It is unique only within a cohort, so if it is in several, refuse to guess."""
    if policy.has_choices:  # where an id is one person, whatever they chose
        cohort = None
    found = {source: _find(results, policy, source, applicant) for source in _SOURCES}
    applied = erasure.cohorts_with(results, applicant, policy.source.cohort)
    applied |= _cohorts(found["applications"].values())
    if found["applications"] and not policy.source.cohort:
        applied.add(EVERYONE)
    only = None if cohort is None else CohortKey(cohort)
    earlier = kept_out_of(results, applicant, cohort)
    if only and only not in {*applied, *earlier, *_cohorts(found["history"].values())}:
        results.ledger.state(only.name)  # raises for a cohort that nobody knows
    if only is None and not (everywhere or policy.has_choices):
        _refuse_to_guess(applicant, applied, found["history"].values() if from_source else ())
    if only is not None:
        found = {
            "applications": {
                h: s for h, s in found["applications"].items() if s.cohort in (only, None)
            },
            "events": {h: s for h, s in found["events"].items() if s.cohort in (only, None)},
            "history": {h: s for h, s in found["history"].items() if s.cohort == only},
        }
        applied = {key for key in applied if key == only}

    shared = shared_events(results, policy)
    spared = frozenset() if everywhere else shared.of_others
    left = found["events"].keys() & spared
    found["events"] = {h: s for h, s in found["events"].items() if h not in left}
    for source, rows in found.items():
        if from_source and rows:
            delete_rows(results.connection, policy, source, applicant, list(rows))
    if from_source:
        left |= clear_reasons(results.connection, policy, applicant, only, spared)
    timelines = (
        results.ledger.timeline(key.name, applicant) for key in results.standing() if key in applied
    )
    had_offer = any(CohortOffers(timeline)[applicant].is_live for timeline in timelines)
    from_history = only is None or bool(found["history"])
    had_events = erasure.is_in_ledger(results, applicant, only)
    n_runs = erasure.erase(results, applicant, only, from_history=from_history)
    if found["events"]:
        settle_claims(results, policy, shared, applicant, are_deleted=from_source)
    with suppress(OSError):  # which publishing will meet too, and report
        Published.of(policy).disown()
    cohorts = applied | _cohorts(found["history"].values())
    is_known = n_runs or had_events or any(found.values())
    news = erasure.keep_out(results, applicant, cohorts or ([NO_COHORT] if is_known else []))
    return Erased(
        n_runs=n_runs,
        cohorts=sorted(cohorts),
        is_news=bool(n_runs or had_events or news or (from_source and is_known)),
        rows={source: list(rows.values()) for source, rows in found.items() if rows},
        had_offer=had_offer,
        n_events_left=len(left),
        other_policies=erasure.other_policies_with(results, applicant),
    )


def kept_out_of(results: Results, applicant: str, cohort: str | None) -> list[CohortKey]:
    """Return the cohorts that the id has been erased from, now or earlier; at most `cohort`."""
    theirs, only = hashes_of(applicant), CohortKey(cohort) if cohort else None
    known = erasure.forgotten(results).hashes
    return [key for key in known if theirs.intersection(known[key]) and only in (None, key)]


def _find(
    results: Results, policy: Policy, source: SourceName, applicant: str
) -> dict[int, SourceRow]:
    """Return a source table's rows with the id, by the hash of the row."""
    if source == "events" and not has_events(results.connection, policy):
        return {}
    rows = rows_with_id(results.connection, policy, source, applicant)
    if rows is None:
        return {}
    return dict(zip(rows.columns[-1].to_pylist(), source_rows_of(policy, rows), strict=True))


def _cohorts(rows: Iterable[SourceRow]) -> set[CohortKey]:
    return {each.cohort for each in rows if each.cohort}


def _refuse_to_guess(applicant: str, applied: set[CohortKey], past: Iterable[SourceRow]) -> None:
    elsewhere = {each.cohort for each in past} - applied
    places = [f'cohort "{key}"' for key in sorted(applied)]
    places += sorted(f'the history of "{key}"' if key else "the history" for key in elsewhere)
    if len(places) > 1:
        raise NorthstarError(
            f'The id "{applicant}" is in {" and in ".join(places)}, and may be another person in '
            "each. Name one with --cohort, or use --everywhere. Nothing was changed."
        )
