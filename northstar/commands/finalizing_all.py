"""Freeze or reopen all of a policy's cohorts at once, as a round must be."""

from northstar.cohorts.events import Event
from northstar.commands import finalizing
from northstar.commands.recording import unapplied
from northstar.errors import NorthstarError, counted
from northstar.job.stale_cohorts import stale_cohorts
from northstar.letters import old_letters
from northstar.offers.round_offers import Programme, RoundOffers
from northstar.offers.season import Season, corrected_values
from northstar.policy import Policy
from northstar.policy.review import review_warnings
from northstar.publishing.changing import changing
from northstar.records.capacities import with_capacities
from northstar.report.transcript import Result, Transcript
from northstar.runs import RunSummary, utc_now
from northstar.warehouse.results import Results
from northstar.warehouse.rows import RANKED


def finalize_all(policy: Policy, out: Transcript, reason: str | None) -> Result:
    """Make every open cohort final, in one transaction, and say what to know before letters."""
    stale = stale_cohorts(policy, None)
    with changing(policy, out) as results:
        runs, states = results.choose(), results.ledger.states()
        frozen = [run for run in runs if not states[run.key].is_final]
        for run in frozen:
            finalizing.freeze(results, policy, run, states[run.key], None, reason)
        _offer(
            results,
            with_capacities(results.connection, policy),
            runs if policy.has_choices and frozen else frozen,
        )
        counts, latest = results.offer_counts().values(), results.latest().values()
        n_pending = sum(map(len, unapplied(results, policy).values()))
    noun = "programme" if policy.has_choices else "cohort"
    n_selected = sum(run.n_selected or 0 for run in runs)
    out.say(f"Final: {counted(len(runs), noun)}, with {n_selected:,} selected.")
    n_live, n_waiting = (
        sum(each.get(status, 0) for each in counts for status in statuses)
        for statuses in (("offered", "accepted"), ("waiting",))
    )
    out.say(f"Live offers: {n_live:,}. On the wait lists: {n_waiting:,}.")
    if outdated := [stale[run.key] for run in frozen if run.key in stale]:
        out.warn(
            f"{outdated[0]} If offers have not gone out, undo this with --reopen --void-offers "
            "and a --reason, run, and finalize again."
        )
    if n_pending:
        out.warn(
            f"The offers leave out {counted(n_pending, 'event')} that no run has applied. Run "
            "before you tell anyone."
        )
    if n := sum(bool(run.error) for run in latest):
        out.warn(
            f"The latest run of {counted(n, noun)} took no effect. `northstar status` says why."
        )
    if n := sum(run.n_quarantined or 0 for run in frozen):
        out.warn(f"{counted(n, 'application')} in quarantine will be judged as late once mended.")
    for warning in review_warnings(policy):
        out.warn(warning.message)
    return out.result(runs)


def _offer(results: Results, policy: Policy, runs: list[RunSummary]) -> None:
    if not (policy.has_choices and runs):
        for run in runs:
            finalizing.offer_seats(results, policy, run)
        return
    programmes = [
        Programme(
            Season.read(results, policy, decided),
            results.ledger.offers(run.cohort),
            corrected_values(results, run),
            run.run_id,
        )
        for run, decided in zip(runs, results.read_many(runs, RANKED), strict=True)
    ]
    offers = RoundOffers(programmes, utc_now())
    offers.tidy()
    offers.fill(lambda wait_lists: offers.due(wait_lists, {}, {}))
    results.ledger.append([event for each in programmes for event in each.offers.added])


def reopen_all(policy: Policy, out: Transcript, reason: str | None, *, void_offers: bool) -> Result:
    """Let the next run rank every final cohort anew.

    If all are open already, the offers that they have kept can still be voided.
    """
    n_voided, n_live, old = 0, 0, []
    with changing(policy, out) as results:
        states = results.ledger.states().values()
        chosen = [each for each in states if each.is_final]
        if void_offers and not chosen:
            chosen = [each for each in states if finalizing.live_offers(results, each.key.name)]
        if not chosen:
            raise NorthstarError("No cohort is final, so there is none to reopen.")
        holders: set[str] = set()
        for state in chosen:
            name = state.key.name
            if state.is_final:
                results.ledger.note(Event.REOPENED, name, state.standing_run_id, reason)
            n_voided += (
                finalizing.void_unanswered(results, name, reason or "") if void_offers else 0
            )
            n_live += len(live := finalizing.live_offers(results, name))
            holders |= live
            if not policy.has_choices:
                old += finalizing.outdated_letters(results, policy, name, live)
        if policy.has_choices:  # whose programmes share their letters
            old = finalizing.outdated_letters(results, policy, chosen[0].key.name, holders)
    out.say(f"Open again: {counted(len(chosen), 'cohort')}. The next run may flip their decisions.")
    if n_voided:
        out.say(f"Voided {counted(n_voided, 'unanswered offer')}. Their letters no longer hold.")
    if old:
        out.warn(old_letters.describe(list(dict.fromkeys(old)), "as the cohorts are open again"))
    if n_live:
        out.say(f"Live offers: {n_live:,}. They are kept, and no run takes one back.")
    return out.result()
