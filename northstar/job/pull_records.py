"""Pull the records and the ledger, and plan an attempt for each cohort that is due."""

from dataclasses import replace

from northstar.errors import NorthstarError, PolicyError
from northstar.job.plan import (
    OpenAttempt,
    Plan,
    Request,
)
from northstar.job.planner import Planner, failed
from northstar.job.renamed_cohorts import find_reappeared
from northstar.job.stored_cohorts import StoredCohorts
from northstar.offers.event_owners import own_events
from northstar.offers.events_table import read_events
from northstar.offers.season import cohorts_with_offers
from northstar.policy import Policy
from northstar.records.capacities import with_capacities
from northstar.records.intake import read_intake
from northstar.records.reading import read_records
from northstar.warehouse.erasing import forgotten
from northstar.warehouse.results import open_results
from northstar.warehouse.sources import has_events, read_source


def pull_records(policy: Policy, request: Request) -> Plan:
    """Return an attempt for each cohort that is due.

    A database that cannot be opened raises. Any other fault becomes a failed attempt, to be stored.
    """
    if request.reserves and not policy.reserves:
        raise PolicyError(
            f"{policy.path.name} has no reserves, so there are none to try otherwise."
        )
    stored = None
    try:
        with open_results(policy) as results:
            states, erased = results.ledger.states(), forgotten(results)
            latest = results.latest()
            stored = StoredCohorts(policy, request, states, results.standing(), latest, erased)
            results.ledger.require_own_name()
            troubled = {key for key, run in latest.items() if run.error}
            policy = with_capacities(results.connection, policy)
            stored = replace(stored, policy=policy)
            past = (
                read_source(results.connection, policy, "history") if policy.has_history else None
            )
            new = read_source(results.connection, policy, "applications")
            is_told = has_events(results.connection, policy)
            told = read_source(results.connection, policy, "events") if is_told else None
            in_season, expiring = cohorts_with_offers(results)
        history = read_records(policy, past, [key.name for key in states]) if past else None
        intake = read_intake(policy, new, states, erased, history)
        back = find_reappeared(policy, erased, intake, history)
        if back.renamed.hashes:
            stored = replace(stored, forgotten=(erased := erased | back.renamed))
            intake = read_intake(policy, new, states, erased, history)
        intake = replace(intake, n_erased_elsewhere=back.n_others)
        history = history.unnamed(policy, erased) if history else None
        events = None
        if told:
            events = read_events(policy, told, [*states, *intake.cohorts], erased)
            with open_results(policy) as results:
                events = own_events(results, policy, events)
        planner = Planner(stored, intake, history, events)
    except NorthstarError as error:
        if stored is None:
            raise
        if stored.in_phase("final") and request.cohort is None:
            waits = "Final cohorts keep their decisions, and events and late applicants wait."
            error = NorthstarError(f"{error} {waits}")
        return Plan([failed(stored.begin(key), error) for key in stored.due_unseen()])
    due = stored.due(intake, troubled | expiring | planner.named_by_events)
    attempts = planner.attempts(due)
    if policy.has_choices and in_season:  # one person's offer can move to any programme
        in_season |= set(due)
    in_season |= stored.in_phase("final")
    seasons = {
        attempt.run.key: planner.season(attempt.run.key)
        for attempt in attempts
        if not (request.is_what_if or attempt.run.error)
        and (events is not None or attempt.run.key in in_season)
    }
    fit, to_rank = None, [each.run for each in attempts if isinstance(each, OpenAttempt)]
    if to_rank and history and not request.is_forced:
        with open_results(policy) as results:
            fit = results.stored_fit(to_rank[0])
    return Plan(attempts, history, intake, seasons, fit, back.renamed)
