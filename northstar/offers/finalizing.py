"""What can happen to stored results: a cohort is frozen, reopened or retired."""

from northstar import tables
from northstar.cohorts.changes import Changes, change_rows, count_changes
from northstar.cohorts.events import CohortEvent, Event
from northstar.cohorts.state import CohortState
from northstar.errors import NorthstarError, counted
from northstar.offers.season import Season, corrected_values
from northstar.policy import Policy
from northstar.runs import RunSummary, utc_now
from northstar.warehouse.ledger import login
from northstar.warehouse.results import Results
from northstar.warehouse.rows import RANKED


def finalize(
    results: Results,
    policy: Policy,
    cohort: str,
    run_id: str | None = None,
    reason: str | None = None,
) -> RunSummary:
    """Freeze a run's decisions, by default those that stand, and offer its seats."""
    (standing,) = results.choose(cohort=cohort)
    state = results.ledger.state(cohort)
    run = standing if run_id is None else _run_to_freeze(results, standing, run_id)
    if state.is_final and run.run_id in (standing.run_id, standing.frozen_run_id):
        return standing
    if run_id is None and state.exported_run_id not in (None, run.run_id):
        _require_as_exported(results, results.run(state.exported_run_id or ""), run)
    results.ledger.note(Event.FINALIZED, run.cohort, run.run_id, reason)
    if state.season_run_id and results.run(state.season_run_id).ranking_id != run.ranking_id:
        # Those rows are about another ranking, so this one's own take their place.
        own = results.last_seasons(run.cohort).get(run.ranking_id, run)
        results.ledger.note(Event.AUDITED, run.cohort, own.run_id)

    season, offers = (
        Season(policy, results.read(run, RANKED)),
        results.ledger.offers(run.cohort),
    )
    season.offer(season.wait_list(corrected_values(results, run)), offers, run.run_id, utc_now())
    results.ledger.append(offers.added)
    return run


def void_offers(results: Results, cohort: str, reason: str) -> int:
    """Put back on the wait list those whose offer is unanswered, and return how many."""
    name = results.ledger.state(cohort).key.name
    offers, actor = results.ledger.offers(name), login()
    for applicant in [
        each for each, offer in offers.by_applicant.items() if offer.status == "offered"
    ]:
        offers.add(
            CohortEvent(
                cohort=name, event=Event.VOIDED, applicant_id=applicant, actor=actor, reason=reason
            )
        )
    results.ledger.append(offers.added)
    return len(offers.added)


def live_offers(results: Results, cohort: str) -> set[str]:
    """Return who has an offer that is open or accepted."""
    offers = results.ledger.offers(results.ledger.state(cohort).key.name)
    return {applicant for applicant, offer in offers.by_applicant.items() if offer.is_live}


def _run_to_freeze(results: Results, standing: RunSummary, run_id: str) -> RunSummary:
    run = results.run(run_id)
    if run.status == "unchanged" and run.previous_run_id:
        run = results.run(run.previous_run_id)
    if run.cohort != standing.cohort:
        raise NorthstarError(f'Run {run_id} is of cohort "{run.cohort}", not "{standing.cohort}".')
    if not run.can_stand:
        why = "is a what-if" if run.is_what_if else "was held" if run.is_held else "failed"
        raise NorthstarError(f"Run {run_id} {why}. Only decisions that have stood can be frozen.")
    return run


def _require_as_exported(results: Results, exported: RunSummary, run: RunSummary) -> None:
    """Refuse to guess between two runs that disagree on someone who is in the export."""
    changes = changes_between(results, exported, run)
    if changes.flipped or changes.left:
        old, new = exported.run_id[:8], run.run_id[:8]
        raise NorthstarError(
            f"The last export was of run {old}, and run {new} has replaced it: {changes}. Use "
            f"--run {old} to freeze what was exported. Use --run {new} to freeze what stands, "
            "and then export again. Nothing was changed."
        )


def changes_between(results: Results, first: RunSummary, second: RunSummary) -> Changes:
    """Count how the decisions of two stored runs differ."""
    then, now = (results.read(run, [tables.DECISIONS])[tables.DECISIONS] for run in (first, second))
    return count_changes(change_rows(then, now))


def reopen(results: Results, cohort: str, reason: str | None = None) -> CohortState:
    """Let the next run rank a final cohort anew."""
    state = results.ledger.state(cohort)
    return results.ledger.note(Event.REOPENED, state.key.name, state.standing_run_id, reason)


def retire(results: Results, cohort: str, reason: str | None = None) -> RunSummary | None:
    """End an open cohort with no decisions. Return the run that stood until now, if one did."""
    state = results.ledger.state(cohort)
    stood = results.standing().get(state.key)
    if state.phase == "open" and (live := live_offers(results, cohort)):
        raise NorthstarError(
            f'The cohort "{state.key}" has {counted(len(live), "live offer")}. If none was sent '
            "out, add --void-offers and --reason. Otherwise record each as revoked or withdrawn."
        )
    if state.phase != "retired":
        results.ledger.note(Event.RETIRED, state.key.name, state.standing_run_id, reason)
    return stood


def restore(results: Results, cohort: str, reason: str | None = None) -> CohortState:
    """Let the next run rank a retired cohort again."""
    return results.ledger.note(Event.RESTORED, results.ledger.state(cohort).key.name, None, reason)
