"""How things stand between runs: what went wrong, and what the next run would find."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from northstar import tables
from northstar.commands.recording import describe_unapplied, unapplied
from northstar.errors import NorthstarError
from northstar.job.plan import Attempt, LateAttempt, OpenAttempt, Request
from northstar.job.pull_records import pull_records
from northstar.job.stale_cohorts import why_outdated
from northstar.offers.set_aside import held_in_words
from northstar.policy import Policy
from northstar.publishing.behind import why_behind
from northstar.publishing.bi_copy import why_stale
from northstar.recovery.holding import why_on_hold
from northstar.report.many_cohorts import errors, first_few
from northstar.report.rules import budgets
from northstar.report.summary import cohort_states, offer_states, round_offers, round_state
from northstar.report.transcript import StatusResult, Transcript
from northstar.runs import Outcome, utc_now
from northstar.warehouse.results import open_results
from northstar.warehouse.run_lock import is_run_under_way


def status(policy: Policy, out: Transcript) -> StatusResult:
    """Say how things stand. Each warning is for someone to act on. The runs are the latest."""
    is_running = is_run_under_way(policy)
    if behind := why_behind(policy):  # all else that the database says is then in doubt
        out.warn(behind)
        return StatusResult(tuple(out.parts), is_well=False)
    with open_results(policy) as results:
        if not (runs := results.runs()):
            out.say(f'"{policy.name}" has not run yet. Use `{out.command("run")}`.')
            return StatusResult(tuple(out.parts), is_well=False)
        latest, stale = results.latest(), why_stale(policy, results)
        # A round may have thousands of programmes, which stand or fall together.
        is_round, standing = policy.has_choices, results.standing()
        brief: Callable[[Iterable[str]], list[str]] = first_few if is_round else list
        states, counts = results.ledger.states(), results.offer_counts()
        cohorts = (round_state if is_round else cohort_states)(states, latest, standing)
        offers = round_offers(counts) if is_round else offer_states(counts)
        wanted = (tables.WARNINGS, tables.HELD_OFFERS)
        seasons = results.read_many(list(standing.values()), wanted, standing=True)
        doubts = brief(_season_warnings(seasons))
        doubts += brief(describe_unapplied(unapplied(results, policy)))
        held = [
            f'Cohort "{each.run.cohort}": {said}'
            for each in seasons
            for said in held_in_words(each.rows(tables.HELD_OFFERS))
        ]
        money = budgets(
            results.read_standing(run, [tables.OFFER_TOTALS])
            for _, run in sorted(results.standing().items())
            if run.budget is not None
        )
        last_run = results.last_run_of_all_cohorts() or runs[0].started_at
    troubles = [f'Cohort "{run.cohort}": {run.error}' for run in latest.values() if run.error]
    if is_round:
        troubles = errors(latest.values())
    troubles += [*brief(held), *filter(None, [why_on_hold(policy)])]
    remarks = doubts
    if stale and (is_running or is_run_under_way(policy)):
        remarks.append("A run is under way. The published copy follows when it ends.")
    elif stale:
        troubles.append(
            f"The published copy is stale: {stale}. BI tools may show other results than the "
            "current ones. `northstar run` writes it again."
        )
    is_well, schedule = _schedule(policy, last_run)
    (remarks if is_well else troubles).append(schedule)
    told = {run.error for run in latest.values() if run.error}
    attempts = pull_records(policy, Request()).attempts
    remarks += brief(
        filter(None, (_next_run(each) for each in attempts if each.run.error not in told))
    )
    unranked = ("no_cohort", "retired_cohort", "forgotten_in_source", "erased_elsewhere")
    remarks += dict.fromkeys(n.message for a in attempts for n in a.warnings if n.code in unranked)
    out.show(each for each in (cohorts, offers, money) if each.rows)
    for remark in ("", *remarks):
        out.say(remark)
    for trouble in troubles:
        out.warn(trouble)
    return StatusResult(tuple(out.parts), tuple(latest.values()), is_well=not troubles)


def _season_warnings(seasons: list[Outcome]) -> Iterator[str]:
    for each in seasons:
        for row in each.rows(tables.WARNINGS):
            if tables.WARNINGS.seasonal and row["code"] in tables.WARNINGS.seasonal.values:
                yield f'Cohort "{each.run.cohort}": {row["message"]}'


def _next_run(attempt: Attempt) -> str | None:
    name = attempt.run.cohort
    if attempt.run.error:
        return f'As things are, the next run of "{name}" will fail: {attempt.run.error}'
    if isinstance(attempt, LateAttempt):
        return f'The inputs of "{name}", which is final, have changed since its last run.'
    if isinstance(attempt, OpenAttempt) and not attempt.previous and len(attempt.records.frame):
        return f'"{name}" has applications, and no decisions yet.'
    return why_outdated(attempt)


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
