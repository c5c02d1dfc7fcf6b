"""How things stand between runs: what went wrong, and what the next run would find."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from northstar import tables
from northstar.cohorts.keys import CohortKey
from northstar.errors import NorthstarError
from northstar.job.plan import Attempt, LateAttempt, OpenAttempt, Request
from northstar.job.pull_records import pull_records
from northstar.offers.recording import describe_unapplied, unapplied
from northstar.policy import Policy
from northstar.publishing.bi_copy import why_stale
from northstar.report.summary import Section, cohort_states, offer_states
from northstar.runs import utc_now
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.run_lock import is_run_under_way

_INPUTS = ("history", "cohort", "policy")


@dataclass(frozen=True)
class Status:
    sections: list[Section]
    troubles: list[str]  # each is for someone to act on
    remarks: list[str]


def status_of(policy: Policy) -> Status | None:
    """Return the status, or None if the policy has never run."""
    is_running = is_run_under_way(policy)
    with open_results(policy) as results:
        if not (runs := results.runs()):
            return None
        latest, stale = results.latest(), why_stale(policy, results)
        cohorts = cohort_states(results.ledger.states(), latest, results.standing())
        offers, doubts = offer_states(results.offer_counts()), list(_season_warnings(results))
        doubts += describe_unapplied(unapplied(results, policy))
        last_run = results.last_run_of_all_cohorts() or runs[0].started_at
    troubles = [f'Cohort "{run.cohort}": {run.error}' for run in latest.values() if run.error]
    remarks = doubts
    if stale and (is_running or is_run_under_way(policy)):
        remarks.append("A run is under way. The published copy follows when it ends.")
    elif stale:
        troubles.append(
            f"The published copy is stale: {stale}. BI tools may show other results than those "
            "that stand. `northstar run` writes it again."
        )
    is_well, schedule = _schedule(policy, last_run)
    (remarks if is_well else troubles).append(schedule)
    told = {run.error for run in latest.values() if run.error}
    attempts = pull_records(policy, Request()).attempts
    remarks += filter(None, (_next_run(each) for each in attempts if each.run.error not in told))
    unranked = ("no_cohort", "retired_cohort", "forgotten_in_source")
    remarks += dict.fromkeys(n.message for a in attempts for n in a.warnings if n.code in unranked)
    return Status([each for each in (cohorts, offers) if each.rows], troubles, remarks)


def _season_warnings(results: Results) -> Iterator[str]:
    for run in results.standing().values():
        for row in results.read_standing(run, [tables.WARNINGS]).rows(tables.WARNINGS):
            if tables.WARNINGS.seasonal and row["code"] in tables.WARNINGS.seasonal.values:
                yield f'Cohort "{run.cohort}": {row["message"]}'


def stale_cohorts(policy: Policy, cohort: str | None) -> dict[CohortKey, str]:
    """Return the open cohorts whose inputs changed after their run, each with a sentence on it."""
    try:
        attempts = pull_records(policy, Request(cohort=cohort)).attempts
    except NorthstarError:
        return {}  # the caller has its own words for an unknown cohort or a missing database
    unknown = {
        attempt.run.key: f'The inputs of "{attempt.run.cohort}" could not be checked: {error}'
        for attempt in attempts
        if (error := attempt.run.error)
    }
    return unknown | {each.run.key: said for each in attempts if (said := _outdated(each))}


def _outdated(attempt: Attempt) -> str | None:
    changed = [name for name in _INPUTS if name in (attempt.run.changed_inputs or "")]
    if not (changed and isinstance(attempt, OpenAttempt)):
        return None
    return (
        f'The decisions on "{attempt.run.cohort}" were made before the latest change to the '
        f"{' and the '.join(changed)}."
    )


def _next_run(attempt: Attempt) -> str | None:
    name = attempt.run.cohort
    if attempt.run.error:
        return f'As things are, the next run of "{name}" will fail: {attempt.run.error}'
    if isinstance(attempt, LateAttempt):
        return f'The inputs of "{name}", which is final, have changed since its last run.'
    if isinstance(attempt, OpenAttempt) and not attempt.previous and len(attempt.records.frame):
        return f'"{name}" has applications, and no decisions yet.'
    return _outdated(attempt)


def _schedule(policy: Policy, last: datetime) -> tuple[bool, str]:
    from northstar_flows.timetable import missed_since, next_due

    try:
        missed, due = (
            missed_since(policy.schedule, last, utc_now()),
            next_due(policy.schedule, last),
        )
    except NorthstarError as error:
        return False, f"Whether a night was missed could not be checked. {error}"
    if missed:
        return False, (
            f"A run was due at {missed:%Y-%m-%d %H:%M} UTC and was missed; no run of all cohorts "
            "has been stored since. Is `northstar serve` running?"
        )
    return True, f"No night was missed. The next run is due at {due:%Y-%m-%d %H:%M} UTC."
