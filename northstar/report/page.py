"""The HTML report: one file, with no script and nothing to fetch. It names no applicant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from northstar import __version__, tables
from northstar.cohorts.keys import CohortKey
from northstar.errors import NorthstarError
from northstar.findings.finding import Finding
from northstar.findings.listing import incumbents as incumbents_of
from northstar.findings.listing import stored_findings
from northstar.findings.unchecked import has_groups, has_history
from northstar.policy import Policy
from northstar.ranking.points import Formula
from northstar.report import incumbents, many_cohorts, reserves, round_page, rules, summary
from northstar.report.formula import formula_of, last_selected
from northstar.report.shown_findings import findings_of_many
from northstar.report.sketch import Sketch, sketch
from northstar.runs import Outcome, RunSummary
from northstar.warehouse.results import Results, open_results

_TABLES = (
    *summary.TABLES,
    *incumbents.TABLES,
    tables.CAPACITY_CURVE,
    tables.ERASURES,
)
_BINS = 40
# Each cohort's charts take about 40 kB, and a browser would be slow to open more.
_MOST_CHAPTERS = 50
_OFFER_RATES = ("offers", "acceptances", "granted", "revoked")


@dataclass(frozen=True)
class CohortReport:
    """What the page shows of one cohort."""

    outcome: Outcome
    stands: bool
    is_final: bool
    alerts: list[tuple[str, str]]  # about the run itself, each with its detail
    findings: list[Finding]
    top_distance: float
    bins: list[tuple[int, int]]  # the selected and the refused in each
    formula: Formula | None
    cutoff: float | None  # the distance at which the chart draws it

    @property
    def run(self) -> RunSummary:
        return self.outcome.run

    @property
    def has_history(self) -> bool:
        return has_history(self.outcome)

    @property
    def has_groups(self) -> bool:
        return has_groups(self.outcome)

    def points_at(self, distance: float) -> str:
        return self.formula.written(self.formula.total(distance)) if self.formula else ""

    def offers_by_group(self) -> summary.Section:
        groups: dict[tuple[str, str], dict[str, dict[str, Any]]] = {}
        for row in self.outcome.rows(tables.GROUP_AUDIT):
            if row["method"] in _OFFER_RATES and not row["is_intersection"]:
                groups.setdefault((row["attribute"], row["category"]), {})[row["method"]] = row

        def share(row: dict[str, Any] | None) -> str:
            return f"{row['n_selected']:,} of {row['n']:,}" if row else "–"

        rows = [
            (*group, *(share(found.get(method)) for method in _OFFER_RATES))
            for group, found in groups.items()
        ]
        header = ("attribute", "group", "had an offer", "accepted it", "granted", "revoked")
        return summary.Section("Offers and overrides by group", header, rows, n_text_columns=2)

    def reserves(self) -> list[summary.Section]:
        found = reserves.costs([self.outcome]), reserves.rates([self.outcome])
        return [each for each in found if each.rows]

    def curves(self) -> list[Sketch]:
        """Return the curves that are not lines, the weightiest feature's first."""
        points = sorted(self.outcome.rows(tables.CURVES), key=lambda row: row["value"])
        return [
            sketch(row["feature"], row["psi"], own)
            for row in sorted(self.outcome.rows(tables.WEIGHTS), key=lambda row: -row["psi"])
            if (own := [point for point in points if point["feature"] == row["feature"]])
        ]

    def groups(self) -> list[tuple[str, list[dict[str, Any]], int]]:
        return summary.largest_groups(self.outcome, "northstar")

    def history(self) -> summary.Section:
        found = self.outcome.rows_of(tables.LIKE_FOR_LIKE, "historical_decisions")
        return replace(incumbents.like_for_like(found), title="Past decisions, like for like")

    def incumbents(self) -> list[incumbents.IncumbentReport]:
        return [
            incumbents.IncumbentReport(self.outcome, name) for name in incumbents_of(self.outcome)
        ]


def standing_report(policy: Policy, cohort: str | None = None, run_id: str | None = None) -> str:
    """Return the report on the standing runs, on one cohort's, or on one run."""
    with open_results(policy) as results:
        latest, is_whole = results.latest(), cohort is None and run_id is None
        standing = {run.run_id for run in results.standing().values()}
        is_all_failed = is_whole and results.runs() and not standing
        runs = [] if is_all_failed else results.choose(cohort=cohort, run_id=run_id)
        final = {key for key, state in results.ledger.states().items() if state.is_final}
        undecided = sorted(set(latest) - {run.key for run in runs}) if is_whole else []
        troubles = [(name, _trouble(latest[name])) for name in undecided]
        # Only a run that is asked for by its id can be one that does not stand.
        stands = all(run.run_id in standing for run in runs)
        if runs and runs[0].n_elsewhere is not None and (is_whole or not stands):
            together = runs if stands else round_page.round_of(results, runs[0])
            return _round(results, together, latest, stands=stands, is_final=runs[0].key in final)
        if len(runs) > _MOST_CHAPTERS:
            return _overview(results, runs, latest, troubles)
        chapters = [
            _chapter(results, outcome, latest, final, stands=stands)
            for outcome in reversed(results.read_many(runs, _TABLES, standing=stands))
        ]
    return render(
        "report.html",
        policy=policy.name,
        # Cohorts that are still open are the news.
        chapters=sorted(chapters, key=lambda chapter: chapter.is_final),
        undecided=troubles,
    )


def _round(
    results: Results,
    runs: list[RunSummary],
    latest: dict[CohortKey, RunSummary],
    *,
    stands: bool,
    is_final: bool,
) -> str:
    """Return the one report of a round."""
    ids, alerts = {run.run_id for run in runs}, []
    if troubled := [run for run in latest.values() if run.error and run.run_id not in ids]:
        alerts.append((_trouble(troubled[0])[0], " ".join(many_cohorts.errors(troubled))))
    phase = "The round is open: a later run may change these decisions."
    if not stands:
        why = "It is a what-if." if runs[0].is_what_if else "A later run has replaced them."
        alerts.append(
            ("These decisions are not in force.", " ".join(many_cohorts.errors(runs)) or why)
        )
        phase = ""
    elif is_final:
        phase = "The round is final."
    return render("round.html", alerts=alerts, phase=phase, **round_page.shown_of(results, runs))


def _overview(
    results: Results,
    runs: list[RunSummary],
    latest: dict[CohortKey, RunSummary],
    undecided: list[tuple[CohortKey, tuple[str, str]]],
) -> str:
    """Return a table of the cohorts, and of each what needs attention."""
    wanted = [tables.WARNINGS]
    if any(run.reserve_rule for run in runs):
        wanted += [*reserves.TABLES, tables.GROUP_AUDIT]
    outcomes = results.read_many(runs, wanted, standing=True)
    findings = findings_of_many(results, runs)
    return render(
        "overview.html",
        policy=results.policy,
        headline=many_cohorts.headline(runs),
        attention=many_cohorts.attention(runs, findings),
        cohorts=many_cohorts.table(runs, findings),
        reserved=[reserves.costs(outcomes), reserves.rates(outcomes)],
        undecided=undecided,
        details=[
            (each.run, _alerts(each.run, latest), own, each.rows(tables.WARNINGS))
            for each, own in zip(outcomes, findings, strict=True)
        ],
    )


def render(template: str, **shown: Any) -> str:
    """Fill in one of the pages."""
    page = _environment().get_template(template)
    return page.render(summary=summary, rules=rules, tables=tables, version=__version__, **shown)


def _chapter(
    results: Results,
    outcome: Outcome,
    latest: dict[CohortKey, RunSummary],
    final: set[CohortKey],
    *,
    stands: bool,
) -> CohortReport:
    run = outcome.run
    if run.status != "succeeded":
        raise NorthstarError(f"Run {run.run_id} made no decisions: its status is {run.status}.")
    top, counts = results.distance_histogram(run, _BINS)
    filled = {(index, is_selected): n for index, is_selected, n in counts}
    bins = [(filled.get((index, True), 0), filled.get((index, False), 0)) for index in range(_BINS)]
    alerts = _alerts(run, latest)
    if not stands:
        why = "It is a what-if." if run.is_what_if else "A later run has replaced them."
        alerts.append(("These decisions are not in force.", run.error or why))
    findings = stored_findings(outcome)
    formula, delta = formula_of(outcome), run.cutoff_distance or 0
    cutoff = last_selected(results, run) if formula else delta if delta >= 0 else None
    is_final = run.key in final
    return CohortReport(outcome, stands, is_final, alerts, findings, top, bins, formula, cutoff)


def _alerts(run: RunSummary, latest: dict[CohortKey, RunSummary]) -> list[tuple[str, str]]:
    newest = latest.get(run.key)
    return [_trouble(newest)] if newest and newest.error and newest.run_id != run.run_id else []


def _trouble(attempt: RunSummary) -> tuple[str, str]:
    what = "was held back" if attempt.is_held else "failed"
    return (
        f"The latest run, at {attempt.started_at:%Y-%m-%d %H:%M} UTC, {what}.",
        attempt.error or "",
    )


def _polyline(rows: Sequence[dict[str, Any]], column: str, top: float) -> str:
    known = sorted((row["alpha"], row[column]) for row in rows if row[column] is not None)
    return " ".join(f"{100 * alpha:.1f},{100 - 100 * value / top:.2f}" for alpha, value in known)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("northstar.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["show"] = lambda value, style: (
        "–" if value is None else format(value, style)
    )
    environment.filters["polyline"] = _polyline
    return environment
