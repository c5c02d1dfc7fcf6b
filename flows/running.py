"""Start a flow for someone who waits for it, and say what came of it.

The flows are imported late, so that a Prefect server can start in the meantime.
"""

from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from northstar import tables
from northstar.findings.finding import Finding, from_rows
from northstar.offers.set_aside import held_in_words
from northstar.policy import Policy
from northstar.report import many_cohorts, reserves, whole_round
from northstar.report.formula import formula_of
from northstar.report.shown_findings import as_lines, findings_of_many
from northstar.report.summary import TABLES, Section, headline, sections
from northstar.report.transcript import Result, Transcript
from northstar.runs import Outcome, RunFailedError, RunSummary
from northstar.warehouse.connection import require_database
from northstar.warehouse.results import Results, open_results

_TOP = 5


def run(policy: Policy, out: Transcript, **parameters: Any) -> list[RunSummary]:
    """Run score-cohorts on the server that is there, or else on a temporary one."""
    require_database(policy)
    failure = None
    with out.progress("Starting Prefect"), ExitStack() as stack:
        from northstar_flows.servers import server_for

        ui = stack.enter_context(server_for(policy, meanwhile=_load_libraries))
        from northstar_flows.score_cohorts import score_cohorts

        try:
            runs = score_cohorts(policy.path, **parameters)
        except RunFailedError as error:
            runs, failure = error.runs, error
        with open_results(policy) as results:
            if policy.has_choices and runs:
                show = partial(whole_round.show, whole_round.Round.read(results, runs))
            else:
                show = partial(
                    _show_outcomes, _read(results, runs), findings_of_many(results, runs)
                )
    show(out)
    if ui and runs:
        out.say(f"\nThe run is in the Prefect UI, at {ui}/v2/runs/flow-run/{runs[0].flow_run_id}")
    if failure:
        raise failure
    return list(runs)


def preview(
    policy: Policy, out: Transcript, cohort: str | None, reserves: Any, **size: Any
) -> Result:
    """Take the flow's steps with no server, and store nothing."""
    with out.progress("Loading the libraries"):
        from northstar.job.plan import Request, one_run_capacity
        from northstar.report.unknown_choices import unknown_choices
        from northstar.report.workings import workings
        from northstar_flows.deciding import decide
        from northstar_tasks.pull import pull_records

        capacity = one_run_capacity(**size)
        request = Request(
            cohort,
            capacity,
            is_what_if=capacity.is_given or bool(reserves),
            is_forced=True,
            reserves=reserves,
        )
        outcomes = decide(policy, plan := pull_records(policy, request))
    out.show(workings(plan))
    if policy.has_choices and outcomes:
        whole_round.show(whole_round.Round.of(outcomes), out)
    else:
        _show_outcomes(outcomes, [from_rows(each.rows(tables.FINDINGS)) for each in outcomes], out)
    out.show(unknown_choices(plan.intake))
    runs = [each.run for each in outcomes]
    out.say("\nThis was a preview. Nothing was written.")
    if any(each.error for each in runs):
        raise RunFailedError(runs)
    return out.result(runs)


def search(
    policy: Policy, out: Transcript, tolerance: float, alpha: float | None, path: Path | None
) -> Result:
    """Search with no server. The result's path, if it has one, is the proposed policy."""
    with out.progress("Loading the libraries"):
        from northstar.commands.search.write_search import destination, plot_path
        from northstar_flows.search_alternatives import search_alternatives

        path = destination(policy, path and path.expanduser().absolute())
        searched = search_alternatives.fn(policy.path, tolerance, alpha, path)
    assert searched is not None, "only a retry in the UI gives nothing"
    out.say(f"\n{searched.headline}", "bold green" if searched.best else "bold")
    out.show(searched.sections())
    out.say()
    for doubt in searched.notices:
        out.warn(doubt.message)
    out.say(f"Every candidate is in the table alternatives, and the plot in {plot_path(policy)}")
    if searched.best:
        out.say(f"Wrote {path}. No decision has changed. To see what it would decide:", "bold")
        out.suggest("preview", path)
        out.say(f"To adopt it for later cohorts, put it in the place of {policy.path.name}.")
    elif path.exists():
        out.warn(f"{path} is from an earlier search, and this one does not confirm it.")
    return out.result(paths=[path] if searched.best else [])


def _read(results: Results, runs: list[RunSummary]) -> list[Outcome]:
    if len(runs) > many_cohorts.A_FEW:
        return results.read_many(runs, (tables.WARNINGS, tables.HELD_OFFERS, *reserves.TABLES))
    wanted = (*TABLES, tables.DECISIONS, tables.HELD_OFFERS)
    return [results.read(each, wanted, top=_TOP) for each in runs]


def _show_outcomes(outcomes: list[Outcome], findings: list[list[Finding]], out: Transcript) -> None:
    if len(outcomes) > many_cohorts.A_FEW:
        many_cohorts.show(outcomes, findings, out)
        return
    for outcome, own in zip(outcomes, findings, strict=True):
        _show_outcome(outcome, own, out)


def _show_outcome(outcome: Outcome, findings: list[Finding], out: Transcript) -> None:
    """Show a run: its headline and findings, its tables, its top ranks and its warnings."""
    out.say()
    out.say(headline(outcome.run), "bold red" if outcome.run.error else "bold green")
    out.show(as_lines(findings))
    parts = sections(outcome)
    if outcome.details.get(tables.DECISIONS):
        parts.insert(1, _top_ranks(outcome))
    if (rates := reserves.rates([outcome])).rows:
        parts.append(rates)
    out.show(parts)
    if warnings := outcome.rows(tables.WARNINGS):
        out.say()
        for warning in warnings:
            out.warn(warning["message"])
    for said in held_in_words(outcome.rows(tables.HELD_OFFERS)):
        out.warn(said)


def _top_ranks(outcome: Outcome) -> Section:
    top = outcome[tables.DECISIONS].sort_by("rank")[:_TOP].to_pylist()
    distances = [row["distance"] for row in top]
    if formula := formula_of(outcome):
        unit, scores = "points", formula.totals_written(distances)
    else:
        unit, scores = "distance", [f"{each:.4f}" for each in distances]

    def decision(row: dict[str, Any]) -> str:
        if row["is_late"] and (outcome.run.budget is not None or outcome.run.reserve_rule):
            return "late"  # and so in the queue, whatever the rank
        return "selected" if row["is_selected"] else "not selected"

    rows = [
        (row["applicant_id"], decision(row), f"{row['rank']}", score)
        for row, score in zip(top, scores, strict=True)
    ]
    header = ("applicant", "decision", "rank", unit)
    return Section("Top of the ranking", header, rows, n_text_columns=2)


def _load_libraries() -> None:
    slow = ("northstar_expectations.runner", "sklearn.ensemble", "sklearn.linear_model")
    for name in ("northstar_flows.score_cohorts", *slow):
        import_module(name)
