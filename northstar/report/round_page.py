"""What the report shows of a round. It names no applicant."""

from collections.abc import Sequence
from typing import Any

from northstar import tables
from northstar.report import many_cohorts, programmes, reserves, rules, summary
from northstar.report.section import Section
from northstar.report.whole_round import Round
from northstar.runs import Outcome, RunSummary
from northstar.warehouse.results import Results

# Beyond this many, a programme has its findings and its reserves' rates, and no other tables.
_MOST_IN_TABLES = 50
_RATES = {"placed": "Who was placed, by group", "first_choice": "Who got a first choice, by group"}


def round_of(results: Results, run: RunSummary) -> list[RunSummary]:
    """Return the runs of all programmes that were decided together with one."""
    where = "started_at = ? AND is_what_if = ? AND flow_run_id IS NOT DISTINCT FROM ?"
    return results.runs(tables.RUNS, where, run.started_at, run.is_what_if, run.flow_run_id)


def shown_of(results: Results, runs: Sequence[RunSummary]) -> dict[str, Any]:
    """Return what `round.html` needs, but for the alerts and the phase."""
    has_tables = len(runs) <= _MOST_IN_TABLES
    whole = Round.read(results, runs, summary.TABLES if has_tables else ())
    warnings = many_cohorts.warnings(whole.programmes)
    audit = next((each for each in whole.programmes if each.rows(tables.ROUND_AUDIT)), None)
    return {
        "policy": results.policy,
        "whole": whole,
        "programmes": programmes,
        "warnings": warnings,
        "groups": {
            title: summary.largest_groups(audit, method, tables.ROUND_AUDIT)
            for method, title in _RATES.items()
            if audit
        },
        "details": [
            (
                each,
                findings,
                [r["message"] for r in each.rows(tables.WARNINGS) if r["message"] not in warnings],
                _sections(each) if has_tables else [reserves.rates([each])],
            )
            for each, findings in zip(whole.programmes, whole.own_findings(), strict=True)
        ],
    }


def _sections(outcome: Outcome) -> list[Section]:
    return [
        summary.offers(outcome),
        rules.removals(outcome),
        summary.weights(outcome),
        summary.groups(outcome),
        reserves.rates([outcome]),
        summary.validation(outcome),
    ]
