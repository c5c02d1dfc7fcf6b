"""The findings to show with a run, and their form on a terminal."""

from collections.abc import Iterable, Sequence

from northstar import tables
from northstar.findings.finding import Finding, as_rows
from northstar.findings.listing import stored_findings
from northstar.policy import Policy
from northstar.report import incumbents as wording
from northstar.report import summary
from northstar.report.transcript import Line
from northstar.runs import Outcome, RunSummary
from northstar.tables import Table
from northstar.warehouse.results import Results, open_results
from northstar.warehouse.views import CURRENT_RUNS

_TABLES = (*summary.TABLES, *wording.TABLES)
_STYLES = {"serious": "bold red", "look": "bold yellow", "good": "bold green", "plain": "bold"}


def findings_of(results: Results, run: RunSummary) -> list[Finding]:
    """Return a stored run's findings. A night that changed no decision has those that stand."""
    return findings_of_many(results, [run])[0]


def findings_of_many(results: Results, runs: Sequence[RunSummary]) -> list[list[Finding]]:
    """Return the same for runs of different cohorts, with a few queries for all."""
    standing, shown, own = results.standing(), {}, {}
    for run in (run for run in runs if run.status != "failed"):
        stands = standing.get(run.key)
        if stands and (stands.run_id == run.run_id or run.status == "unchanged"):
            shown[run.run_id] = stands
        else:
            own[run.run_id] = run
    found = _read(results, shown, standing=True) | _read(results, own, standing=False)
    return [found.get(run.run_id, []) for run in runs]


def _read(
    results: Results, runs: dict[str, RunSummary], *, standing: bool
) -> dict[str, list[Finding]]:
    def read(keys: list[str], wanted: Iterable[Table]) -> dict[str, Outcome]:
        outcomes = results.read_many([runs[key] for key in keys], wanted, standing=standing)
        return dict(zip(keys, outcomes, strict=True))

    stored = read(list(runs), [tables.FINDINGS])
    # Those of a run from before format 4 are worked out from its other tables.
    old = [key for key, each in stored.items() if not each.rows_of(tables.FINDINGS, "northstar")]
    return {key: stored_findings(each) for key, each in (stored | read(old, _TABLES)).items()}


def add_missing_findings(policy: Policy) -> None:
    """Give findings to runs that stand from before format 4, or BI tools would show them none."""
    with open_results(policy) as results:
        told = f"SELECT run_id FROM {results.schema[tables.FINDINGS]} WHERE method = 'northstar'"
        runs = results.runs(CURRENT_RUNS, f"run_id NOT IN ({told})")
    if not runs:
        return
    with open_results(policy, write=True) as results:
        for run, own in zip(runs, findings_of_many(results, runs), strict=True):
            found = (each for each in own if each.method != "offers")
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
