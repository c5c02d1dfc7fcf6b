"""What can happen to stored results: a cohort is frozen, reopened or retired."""

import getpass
from contextlib import suppress

from northstar import tables
from northstar.cohorts.changes import Changes, change_rows, count_changes
from northstar.cohorts.events import CohortEvent, Event
from northstar.cohorts.state import CohortState, replay
from northstar.errors import NorthstarError, counted
from northstar.offers.season import LINEUP, Season, corrected_values, last_seasons
from northstar.policy import Policy
from northstar.runs import RunSummary, utc_now
from northstar.warehouse.results import Results
from northstar.warehouse.views import CURRENT_OFFERS, CURRENT_RUNS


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
    note(results, Event.FINALIZED, run.cohort, run.run_id, reason)
    if state.season_run_id and results.run(state.season_run_id).ranking_id != run.ranking_id:
        # Those rows are about another ranking, so this one's own take their place.
        own = last_seasons(results, run.cohort).get(run.ranking_id, run)
        note(results, Event.AUDITED, run.cohort, own.run_id)

    season, book = Season(policy, results.read(run, LINEUP)), results.ledger.book(run.cohort)
    season.offer(season.lineup(corrected_values(results, run)), book, run.run_id, utc_now())
    results.ledger.append(book.added)
    return run


def void_offers(results: Results, cohort: str, reason: str) -> int:
    """Put back on the wait list those whose offer is unanswered, and return how many."""
    name = results.ledger.state(cohort).key.name
    book, actor = results.ledger.book(name), _login()
    for applicant in [each for each, offer in book.offers.items() if offer.status == "offered"]:
        book.add(
            CohortEvent(
                cohort=name, event=Event.VOIDED, applicant_id=applicant, actor=actor, reason=reason
            )
        )
    results.ledger.append(book.added)
    return len(book.added)


def live_offers(results: Results, cohort: str) -> set[str]:
    """Return who has an offer that is open or accepted."""
    book = results.ledger.book(results.ledger.state(cohort).key.name)
    return {applicant for applicant, offer in book.offers.items() if offer.is_live}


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
    return note(results, Event.REOPENED, state.key.name, state.standing_run_id, reason)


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
        note(results, Event.RETIRED, state.key.name, state.standing_run_id, reason)
    return stood


def restore(results: Results, cohort: str, reason: str | None = None) -> CohortState:
    """Let the next run rank a retired cohort again."""
    return note(results, Event.RESTORED, results.ledger.state(cohort).key.name, None, reason)


def note(
    results: Results, event: Event, cohort: str, run_id: str | None, reason: str | None = None
) -> CohortState:
    """Record what the user who is logged in has done to a cohort."""
    return results.ledger.record(
        CohortEvent(cohort=cohort, event=event, run_id=run_id, actor=_login(), reason=reason)
    )


def _login() -> str | None:
    with suppress(KeyError, OSError):  # a container may have no name for its user
        return getpass.getuser()
    return None


def ledger_faults(results: Results) -> list[str]:
    """Replay the whole ledger, and name what does not fit it."""
    try:
        states = replay(results.ledger.events())
    except (NorthstarError, ValueError) as error:
        return [f"The ledger holds an event that cannot have happened. {error}"]
    named = {state.standing_run_id: key for key, state in states.items() if state.standing_run_id}
    shown = {run.run_id: run for run in results.runs(CURRENT_RUNS)}
    faults = [
        f'The ledger has run {run_id[:8]} stand for "{key}", and no such run can.'
        for run_id, key in named.items()
        if not (run_id in shown and shown[run_id].can_stand and shown[run_id].key == key)
    ]
    for state in states.values():
        faults += _offer_faults(results, state)
    return faults + [
        f'Cohort "{run.cohort}" stands twice, under two spellings.'
        for run_id, run in shown.items()
        if run_id not in named
    ]


def _offer_faults(results: Results, state: CohortState) -> list[str]:
    try:
        book = results.ledger.book(state.key.name)
    except NorthstarError as error:
        return [f'The offers of "{state.key}" cannot have happened. {error}']
    if not state.is_final:
        return []
    query = f"SELECT applicant_id, status FROM {results.schema[CURRENT_OFFERS]}"
    given = [results.policy, state.key.name]
    shown = results.connection.execute(f"{query} WHERE policy = ? AND cohort = ?", given).fetchall()
    n_off = sum(book[applicant].status != status for applicant, status in shown)
    return [f'current_offers differs from the ledger for {n_off:,} of "{state.key}".'] * bool(n_off)
