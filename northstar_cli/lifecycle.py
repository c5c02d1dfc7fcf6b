"""Commands that change stored results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from northstar.errors import NorthstarError, counted
from northstar_cli import display
from northstar_cli.options import DEFAULT_POLICY, PolicyPath

if TYPE_CHECKING:
    from northstar.warehouse.results import Results

CohortName = Annotated[str, typer.Argument(help='The cohort; "all" if the policy has none.')]
Reason = Annotated[str | None, typer.Option(help="Why, for the ledger.")]
VoidOffers = Annotated[
    bool,
    typer.Option("--void-offers", help="The unanswered offers were never sent; needs --reason."),
]
_NAMED = 50


def finalize(
    cohort: CohortName,
    policy_path: PolicyPath = DEFAULT_POLICY,
    run_id: Annotated[
        str | None,
        typer.Option("--run", help="The run to freeze, as an export names it; else the standing."),
    ] = None,
    reason: Reason = None,
    reopen: Annotated[bool, typer.Option("--reopen", help="Undo it.")] = False,
    void_offers: VoidOffers = False,
) -> None:
    """Freeze a cohort's decisions, once offers go out. Later applicants displace nobody."""
    if (reopen and run_id) or (void_offers and not (reopen and reason)):
        raise typer.BadParameter(
            "--reopen goes without --run; --void-offers needs it and --reason."
        )
    from northstar.offers import finalizing as lifecycle
    from northstar.offers.recording import unapplied
    from northstar.policy.file import load_policy
    from northstar.warehouse.views import CURRENT_OFFERS
    from northstar_flows.status import stale_cohorts

    if reopen:
        return _reopen(cohort, policy_path, reason, void_offers=void_offers)
    stale = stale_cohorts(load_policy(policy_path), cohort)
    with changing(policy_path) as results:
        (stood,) = results.choose(cohort=cohort)
        run = lifecycle.finalize(results, load_policy(policy_path), cohort, run_id, reason)
        latest = results.latest()[run.key]
        changes = lifecycle.changes_between(results, stood, run)
        offers = results.read_standing(run, [CURRENT_OFFERS]).rows(CURRENT_OFFERS)
        pending = unapplied(results, load_policy(policy_path)).get(run.key, [])
    counts = f"{run.n_selected:,} of {run.n_ranked:,} selected"
    display.say(f'Cohort "{run.cohort}" is final: {counts}, by run {run.run_id[:8]}.')
    n_live = sum(row["status"] in ("offered", "accepted") for row in offers)
    n_waiting = sum(row["status"] == "waiting" for row in offers)
    display.say(f"Live offers: {n_live:,}. On the wait list: {n_waiting:,}.")
    if n := sum(row["status"] == "waiting" and row["is_selected"] for row in offers):
        display.warn(f"{n:,} of those selected must wait, since earlier offers hold the seats.")
    if run != stood:
        display.warn(
            f"It takes the place of run {stood.run_id[:8]}: {changes}. Those who are in the "
            "table and have no decision now will be judged as late."
        )
    elif run.key in stale:
        display.warn(
            f"{stale[run.key]} If offers have not gone out, undo this with --reopen --void-offers, "
            "run, and finalize again."
        )
    if pending:
        display.warn(
            f"The offers leave out {counted(len(pending), 'event')} that no run has applied. Run "
            "before you tell anyone."
        )
    if latest.error:
        display.warn(f"Its latest run did not stand, so these are from {run.started_at:%Y-%m-%d}.")
    if run.n_quarantined:
        waiting = counted(run.n_quarantined, "applicant")
        display.warn(f"{waiting} in quarantine will be judged as late once the records are mended.")
    return None


def _reopen(cohort: str, policy_path: Path, reason: str | None, *, void_offers: bool) -> None:
    from northstar.offers import finalizing as lifecycle

    with changing(policy_path) as results:
        state = lifecycle.reopen(results, cohort, reason)
        n_voided = lifecycle.void_offers(results, cohort, reason or "") if void_offers else 0
        live = lifecycle.live_offers(results, cohort)
    display.say(f'Cohort "{state.key}" is open again. The next run may flip its decisions.')
    if n_voided:
        display.say(f"Voided {counted(n_voided, 'unanswered offer')}.")
    if not live:
        return
    display.say(f"Its {counted(len(live), 'live offer')} stand, and no run takes one back.")
    display.quiet_prefect()
    with display.progress("Looking at whom a new ranking would refuse"):
        from northstar.policy.file import load_policy
        from northstar_flows.checking import would_select

        try:
            hurt = sorted(live - would_select(load_policy(policy_path), cohort))
        except NorthstarError as error:
            display.warn(f"Whom a new ranking would refuse could not be told. {error}")
            return
    if hurt:
        more = f" and {len(hurt) - _NAMED:,} more" if len(hurt) > _NAMED else ""
        display.warn(
            f"As the records are now, a new ranking would not select {len(hurt):,} who hold one: "
            f"{', '.join(hurt[:_NAMED])}{more}. They keep their seats from those whom it would. To "
            "leave things as they were, finalize again before the next run."
        )
    else:
        display.say("As the records are now, a new ranking would select them all.")


def retire(
    cohort: CohortName,
    policy_path: PolicyPath = DEFAULT_POLICY,
    reason: Reason = None,
    undo: Annotated[bool, typer.Option("--undo", help="Open it again.")] = False,
    void_offers: VoidOffers = False,
) -> None:
    """End a cohort that should not exist, such as a mistyped one. None of its decisions stand."""
    if void_offers and (undo or not reason):
        raise typer.BadParameter("--void-offers needs --reason, and goes without --undo.")
    from northstar.offers import finalizing as lifecycle

    with changing(policy_path) as results:
        name = results.ledger.state(cohort).key
        if undo:
            lifecycle.restore(results, cohort, reason)
        else:
            if void_offers:
                lifecycle.void_offers(results, cohort, reason or "")
            stood = lifecycle.retire(results, cohort, reason)
    if undo:
        display.say(f'Cohort "{name}" is open again. The next run ranks it.')
        return
    display.say(f'Cohort "{name}" is retired. Runs pass it by, and its old runs stay until pruned.')
    if stood:
        display.warn(
            f"Its {counted(stood.n_ranked or 0, 'decision')}, {stood.n_selected:,} selected, no "
            "longer stand. Tell anyone who has been told of one."
        )


def prune(
    policy_path: PolicyPath = DEFAULT_POLICY,
    keep_days: Annotated[float, typer.Option(min=0, max=36500, help="Keep newer runs.")] = 90,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count them.")] = False,
) -> None:
    """Drop old, superseded runs; never one that stands, was finalized or made an offer."""
    from northstar.policy.file import load_policy
    from northstar.warehouse import pruning
    from northstar.warehouse.results import open_results

    policy = load_policy(policy_path)
    real = changing(policy_path, then=lambda: pruning.give_space_back(policy))
    with open_results(policy) if dry_run else real as results:
        runs = pruning.prunable(results, keep_days)
        if not dry_run:
            pruning.drop_runs(results, runs)
    verb = "Would drop" if dry_run else "Dropped"
    display.say(f"{verb} {counted(len(runs), 'superseded run')} older than {keep_days:g} days.")


@contextmanager
def changing(policy_path: Path, then: Callable[[], None] = lambda: None) -> Iterator["Results"]:
    """Yield the results in one transaction, between runs. Call `then`, and publish them."""
    from northstar.policy.file import load_policy
    from northstar.publishing.publish_results import publish_results
    from northstar.warehouse.results import open_results
    from northstar.warehouse.run_lock import run_lock

    policy = load_policy(policy_path)
    with display.progress("Updating the results"), run_lock(policy):
        with open_results(policy, write=True) as results:
            yield results
        then()
        publish_results(policy)
