"""What can happen to stored results: a cohort is frozen, reopened or retired."""

from pathlib import Path

from northstar import tables
from northstar.cohorts.changes import Changes, change_rows, count_changes
from northstar.cohorts.events import CohortEvent, Event
from northstar.cohorts.state import CohortState
from northstar.commands.recording import unapplied
from northstar.errors import NorthstarError, counted
from northstar.job.stale_cohorts import stale_cohorts
from northstar.letters import old_letters
from northstar.letters.letters import file_names
from northstar.offers.season import Season, corrected_values
from northstar.policy import Policy
from northstar.policy.review import review_warnings
from northstar.publishing.changing import changing
from northstar.records.capacities import with_capacities
from northstar.report.transcript import Result, Transcript
from northstar.runs import RunSummary, answers, utc_now
from northstar.warehouse.ledger import login
from northstar.warehouse.results import Results
from northstar.warehouse.rows import RANKED
from northstar.warehouse.views import CURRENT_OFFERS


def finalize(
    policy: Policy, out: Transcript, cohort: str, run_id: str | None, reason: str | None
) -> Result:
    """Make a cohort final, and say what to know before anyone is told."""
    stale = stale_cohorts(policy, cohort)
    with changing(policy, out) as results:
        (stood,) = results.choose(cohort=cohort)
        if frozen := freeze(results, policy, stood, results.ledger.state(cohort), run_id, reason):
            offer_seats(results, with_capacities(results.connection, policy), frozen)
        run = frozen or stood
        latest = results.latest()[run.key]
        changes = _changes_between(results, stood, run)
        offers = results.read_standing(run, [CURRENT_OFFERS]).rows(CURRENT_OFFERS)
        pending = unapplied(results, policy).get(run.key, [])
    counts = f"{run.n_chosen:,} of {run.n_ranked:,} selected"
    out.say(f'Cohort "{run.cohort}" is final: {counts}, by run {run.run_id[:8]}.')
    n_live = sum(row["status"] in ("offered", "accepted") for row in offers)
    n_waiting = sum(row["status"] == "waiting" for row in offers)
    out.say(f"Live offers: {n_live:,}. On the wait list: {n_waiting:,}.")
    if n := sum(row["status"] == "waiting" for row in offers if row["is_selected"]):
        out.warn(f"{n:,} of those selected must wait, since earlier offers hold the seats.")
    if run != stood:
        out.warn(
            f"It takes the place of run {stood.run_id[:8]}: {changes}. Those who are in the "
            "table and have no decision now will be judged as late."
        )
    elif run.key in stale:
        out.warn(
            f"{stale[run.key]} If offers have not gone out, undo this with --reopen --void-offers "
            "and a --reason, run, and finalize again."
        )
    if pending:
        out.warn(
            f"The offers leave out {counted(len(pending), 'event')} that no run has applied. Run "
            "before you tell anyone."
        )
    if latest.error:
        out.warn(f"Its latest run took no effect, so these are from {run.started_at:%Y-%m-%d}.")
    if run.n_quarantined:
        waiting = counted(run.n_quarantined, "applicant")
        out.warn(f"{waiting} in quarantine will be judged as late once the records are mended.")
    for warning in review_warnings(policy):
        out.warn(warning.message)
    return out.result([run])


def freeze(
    results: Results,
    policy: Policy,
    standing: RunSummary,
    state: CohortState,
    run_id: str | None,
    reason: str | None,
) -> RunSummary | None:
    """Freeze a run's decisions, by default those that stand. Return it, unless it was final."""
    run = standing if run_id is None else _run_to_freeze(results, standing, run_id)
    if state.is_final and run.run_id in (standing.run_id, standing.frozen_run_id):
        return None
    if policy.has_choices != (run.n_elsewhere is not None):
        then, now = ("without", "them") if policy.has_choices else ("with", "none")
        raise NorthstarError(
            f'Cohort "{run.cohort}" was ranked {then} choices, and the policy now has {now}. Run, '
            "and finalize that run. Nothing was changed."
        )
    if run_id is None and state.exported_run_id not in (None, run.run_id):
        exported = results.run(state.exported_run_id or "")
        # The runs of a round go together, so the user cannot choose an earlier one.
        _require_as_exported(results, exported, run, can_choose=not policy.has_choices)
    results.ledger.note(Event.FINALIZED, run.cohort, run.run_id, reason)
    if state.season_run_id and results.run(state.season_run_id).ranking_id != run.ranking_id:
        # Those rows are about another ranking, so this one's own take their place.
        own = results.last_seasons(run.cohort).get(run.ranking_id, run)
        results.ledger.note(Event.AUDITED, run.cohort, own.run_id)
    return run


def offer_seats(results: Results, policy: Policy, run: RunSummary) -> None:
    """Offer the free seats of a cohort that has just been frozen."""
    season, offers = (
        Season.read(results, policy, results.read(run, RANKED)),
        results.ledger.offers(run.cohort),
    )
    wait_list = season.wait_list(corrected_values(results, run))
    season.offer(wait_list, season.due(wait_list, offers), offers, run.run_id, utc_now())
    results.ledger.append(offers.added)


def void_unanswered(results: Results, name: str, reason: str) -> int:
    """Put back on the wait list those whose offer is unanswered, and return how many."""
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


def live_offers(results: Results, name: str) -> set[str]:
    """Return who has an offer that is open or accepted."""
    offers = results.ledger.offers(name)
    return {applicant for applicant, offer in offers.by_applicant.items() if offer.is_live}


def outdated_letters(results: Results, policy: Policy, cohort: str, live: set[str]) -> list[Path]:
    """Return the letters that no longer hold, those that made an offer first."""
    offered = set(results.ledger.offers(cohort).by_applicant)
    folders = old_letters.folders_of(policy, results, cohort)
    stand, first = (set(file_names(ids).values()) for ids in (live, offered))
    found = (path for folder in folders for path in old_letters.other_letters(folder, ()))
    return sorted(
        (path for path in found if path.stem not in stand), key=lambda path: path.stem not in first
    )


def _run_to_freeze(results: Results, standing: RunSummary, run_id: str) -> RunSummary:
    run = results.run(run_id)
    if run.status == "unchanged" and run.previous_run_id:
        run = results.run(run.previous_run_id)
    if run.cohort != standing.cohort:
        raise NorthstarError(f'Run {run_id} is of cohort "{run.cohort}", not "{standing.cohort}".')
    if not run.can_stand:
        why = "is a what-if" if run.is_what_if else "was held" if run.is_held else "failed"
        raise NorthstarError(
            f"Run {run_id} {why}. Only decisions that were in force can be frozen."
        )
    return run


def _require_as_exported(
    results: Results, exported: RunSummary, run: RunSummary, can_choose: bool
) -> None:
    """Refuse to guess between two runs that disagree on someone who is in the export."""
    changes = _changes_between(results, exported, run)
    if changes.flipped or changes.left:
        old, new = exported.run_id[:8], run.run_id[:8]
        remedy = "Export again, and then finalize."
        if can_choose:
            remedy = (
                f"Use --run {old} to freeze what was exported. Use --run {new} to freeze the "
                "current decisions, and then export again."
            )
        raise NorthstarError(
            f"The last export was of run {old}, and run {new} has replaced it: {changes}. "
            f"{remedy} Nothing was changed."
        )


def _changes_between(results: Results, first: RunSummary, second: RunSummary) -> Changes:
    """Count how the decisions of two stored runs differ."""
    wanted = (tables.DECISIONS, tables.INELIGIBLE)
    then, now = (answers(results.read(run, wanted)) for run in (first, second))
    return count_changes(change_rows(then, now))


def reopen(
    policy: Policy, out: Transcript, cohort: str, reason: str | None, *, void_offers: bool
) -> set[str]:
    """Let the next run rank a final cohort anew. Return who keeps a live offer."""
    with changing(policy, out) as results:
        state = results.ledger.state(cohort)
        results.ledger.note(Event.REOPENED, state.key.name, state.standing_run_id, reason)
        n_voided = void_unanswered(results, state.key.name, reason or "") if void_offers else 0
        live = live_offers(results, state.key.name)
        old = outdated_letters(results, policy, state.key.name, live)
    out.say(f'Cohort "{state.key}" is open again. The next run may flip its decisions.')
    if n_voided:
        out.say(f"Voided {counted(n_voided, 'unanswered offer')}. Their letters no longer hold.")
    if old:
        out.warn(old_letters.describe(old, "as the cohort is open again"))
    if live:
        out.say(f"It keeps {counted(len(live), 'live offer')}, and no run takes one back.")
    return live


def retire(
    policy: Policy, out: Transcript, cohort: str, reason: str | None, *, void_offers: bool
) -> Result:
    """End an open cohort with no decisions. The result has the run that stood, if one did."""
    with changing(policy, out) as results:
        state = results.ledger.state(cohort)
        stood = results.standing().get(state.key)
        if void_offers:
            void_unanswered(results, state.key.name, reason or "")
        if state.phase == "open" and (live := live_offers(results, state.key.name)):
            remedy = "If none was sent out, add --void-offers and --reason. Otherwise record"
            if void_offers:
                remedy = "An offer that was accepted cannot be voided. Record"
            raise NorthstarError(
                f'The cohort "{state.key}" has {counted(len(live), "live offer")}. {remedy} each '
                "as revoked or withdrawn, and run."
            )
        old = outdated_letters(results, policy, state.key.name, set())
        if state.phase != "retired":
            results.ledger.note(Event.RETIRED, state.key.name, state.standing_run_id, reason)
    out.say(
        f'Cohort "{state.key}" is retired. Runs pass it by, and its old runs stay until pruned.'
    )
    if old:
        out.warn(old_letters.describe(old, "as the cohort is retired"))
    if stood:
        out.warn(
            f"Its {counted(stood.n_ranked or 0, 'decision')}, {stood.n_selected:,} selected, are "
            "withdrawn. Tell anyone who has been told of one."
        )
    return out.result([stood] if stood else [])


def undo_retiring(policy: Policy, out: Transcript, cohort: str, reason: str | None) -> Result:
    """Let the next run rank a retired cohort again."""
    with changing(policy, out) as results:
        key = results.ledger.state(cohort).key
        results.ledger.note(Event.RESTORED, key.name, None, reason)
    out.say(f'Cohort "{key}" is open again. The next run ranks it.')
    return out.result()
