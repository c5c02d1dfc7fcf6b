"""The findings to show with a run, and their form on a terminal."""

from collections.abc import Iterable, Sequence

from northstar import tables
from northstar.findings.finding import Finding, as_rows, from_rows
from northstar.findings.listing import stored_findings
from northstar.incumbents import wording
from northstar.policy import Policy
from northstar.report import summary
from northstar.report.transcript import Line
from northstar.runs import RunSummary
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.views import CURRENT_RUNS

_TABLES = (*summary.TABLES, *wording.TABLES)
_STYLES = {"serious": "bold red", "look": "bold yellow", "good": "bold green", "plain": "bold"}


def findings_of(results: Results, run: RunSummary) -> list[Finding]:
    """Return a stored run's findings. A night that changed no decision has those that stand."""
    if run.status == "failed":
        return []
    standing = results.standing().get(run.key)
    if standing and (standing.run_id == run.run_id or run.status == "unchanged"):
        return stored_findings(results.read_standing(standing, _TABLES))
    return stored_findings(results.read(run, _TABLES))


def findings_of_many(results: Results, runs: Sequence[RunSummary]) -> list[list[Finding]]:
    """Return the same for each of many runs, with a few queries for all."""
    standing, shown = results.standing(), {}
    for run in (run for run in runs if run.status != "failed"):
        stands = standing.get(run.key)
        if stands and (stands.run_id == run.run_id or run.status == "unchanged"):
            shown[run.run_id] = stands
    own = [run for run in runs if run.status != "failed" and run.run_id not in shown]
    read = [
        *results.read_many(list(shown.values()), [tables.FINDINGS], standing=True),
        *results.read_many(own, [tables.FINDINGS]),
    ]
    stored = dict(zip([*shown, *(run.run_id for run in own)], read, strict=True))
    found = []
    for run in runs:
        rows = from_rows(stored[run.run_id].rows(tables.FINDINGS)) if run.run_id in stored else []
        is_whole = any(each.method == "northstar" for each in rows)  # not before format 4
        found.append(rows if is_whole else findings_of(results, run))
    return found


def add_missing_findings(policy: Policy) -> None:
    """Give findings to runs that stand from before format 4, or BI tools would show them none."""
    with open_results(policy) as results:
        told = f"SELECT run_id FROM {results.schema[tables.FINDINGS]} WHERE method = 'northstar'"
        runs = results.runs(CURRENT_RUNS, f"run_id NOT IN ({told})")
    if not runs:
        return
    with open_results(policy, write=True) as results:
        for run in runs:
            found = (each for each in findings_of(results, run) if each.method != "offers")
            results.append(tables.FINDINGS, run, as_rows(found))


def as_lines(findings: Iterable[Finding], own: str = "northstar") -> list[Line]:
    """Return a line for each, which begins with whom it is about and what was found."""
    return [
        Line(
            f"- {each.about(own=own)}{each.text}",
            _STYLES[each.tone],
            n_styled=len(f"- {each.about(own=own)}{each.lead}"),
        )
        for each in findings
    ]
