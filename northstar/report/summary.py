"""A run in a few small tables of plain text, for any medium to lay out.

Nothing here names an applicant or a category, so all of it may go into Prefect's database.
"""

from collections.abc import Mapping
from typing import Any

from northstar import tables
from northstar.audit.rule_pairs import WITHOUT_RESERVES
from northstar.cohorts.changes import count_changes
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.offer_status import ELSEWHERE, LIVE, STATUSES, status_in_words
from northstar.cohorts.state import CohortState
from northstar.errors import counted
from northstar.findings.individuals import coverage_in_words
from northstar.findings.listing import count_disagreements, incumbents
from northstar.findings.rates import by_attribute, compared_groups
from northstar.findings.unchecked import has_groups, has_history, has_reserves
from northstar.report import formula, reserves, rules
from northstar.report.section import Section as Section
from northstar.runs import Outcome, RunSummary

METHODS = tables.METHOD_NAMES
_MAX_GROUPS_SHOWN = 24
SEASON_METHODS = {"offers": "Offers", "acceptances": "Acceptances"}
TABLES = (
    tables.OFFER_TOTALS,
    *formula.TABLES,
    tables.DRIFT,
    tables.ELIGIBILITY_AUDIT,
    tables.RESERVE_AUDIT,
    tables.UNFAIRNESS_AUDIT,
    tables.GROUP_AUDIT,
    tables.VALIDATION_RESULTS,
    tables.DECISION_CHANGES,
    tables.DISAGREEMENTS,
    tables.WARNINGS,
    tables.FINDINGS,
    tables.GROUP_DISTANCES,
)


def headline(run: RunSummary) -> str:
    """Say in one line what came of a run."""
    stored = f" {run.run_id[:8]}" if run.run_number else ""
    name = f'Cohort "{run.cohort}"' + (f" (what-if{stored})" if run.is_what_if else "")
    if run.is_what_if and run.reserve_rule:
        name += f", {reserves.tried(run)}"
    if run.status == "failed":
        return f"{name} failed; its earlier decisions, if any, are untouched."
    counts = f"{run.n_chosen:,} of {run.n_ranked:,} selected ({run.capacity})"
    if run.n_ineligible is not None:
        counts += f", {run.n_ineligible:,} ineligible"
    counts += f", {run.n_quarantined:,} quarantined" + (
        f", {run.n_late:,} late" if run.n_late else ""
    )
    if spending := rules.spending(run):
        counts += f". {spending.removesuffix('.')}"
    events, made = counted(run.n_events or 0, "event"), counted(run.n_offers or 0, "offer")
    news = f" {events} applied, {made} made." if run.n_events or run.n_offers else ""
    if run.status == "unchanged":
        return (
            f"{name} is unchanged: {counts}."
            if not news
            else f"{name} keeps its decisions: {counts}.{news}"
        )
    if run.is_held:
        return f"{name} is held back by a gate, as run{stored}: {counts}."
    return f"{name}: {counts}." + (f" Run{stored}." if stored and not run.is_what_if else "") + news


def sections(outcome: Outcome) -> list[Section]:
    """Return what there is to say about a run, less its headline, error and warnings."""
    found = [
        offers(outcome),
        unfair_offers(outcome),
        rules.removals(outcome),
        rules.budget(outcome),
        reserves.costs([outcome]),
        weights(outcome),
        audit(outcome),
        groups(outcome),
        side_by_side(outcome),
        validation(outcome),
        changes(outcome),
    ]
    return [section for section in found if section.rows or section.note]


def methods(outcome: Outcome) -> dict[str, str]:
    """Return what to call each method that made decisions."""
    return METHODS | {name: name for name in incumbents(outcome)}


def side_by_side(outcome: Outcome) -> Section:
    rows = []
    for name in incumbents(outcome):
        rows.append((name, *(f"{n:,}" for n in count_disagreements(outcome, name))))
    header = ("system", "only it selects", "only Northstar selects")
    note = "The table disagreements lists them." if rows else ""
    return Section("Treated differently", header, rows, note)


def offers(outcome: Outcome) -> Section:
    totals = outcome.rows(tables.OFFER_TOTALS)
    n_live = sum(row["n"] for row in totals if row["status"] in LIVE)
    rows = [
        (
            status_in_words(row["status"], is_round=outcome.run.n_elsewhere is not None),
            f"{row['n']:,}",
            f"{row['n_overrides']:,}",
        )
        for row in totals
        if row["n"]
    ]
    note = ""
    if totals:
        seats, has_budget = totals[0]["seats"], totals[0]["budget"] is not None
        room = "" if seats is None and has_budget else f" for {counted(seats or 0, 'seat')}"
        note = f"{counted(n_live, 'live offer')}{room}."
    return Section("Offers", ("status", "applicants", "by override"), rows, note)


def unfair_offers(outcome: Outcome) -> Section:
    found = {row["method"]: row for row in outcome.rows(tables.UNFAIRNESS_AUDIT)}
    causes = {"timing": "Timing", "overrides": "Overrides"}
    if outcome.run.budget is not None:
        causes["offers_budget"] = "The budget"
    if has_reserves(outcome.run):
        causes["offers_reserves"] = "Reserved seats"
    rows = [
        (label, f"{found[cause]['n_unfair']:,}", f"{found[cause]['pairs_t']:,}")
        for cause, label in causes.items()
        if cause in found
    ]
    note = (
        "Timing is a late arrival, a correction or a new ranking, after an offer was made."
        if rows
        else ""
    )
    title = "Without an offer while someone less qualified has one"
    return Section(title, ("cause", "applicants", "pairs"), rows, note)


def weights(outcome: Outcome) -> Section:
    if outcome.rows(tables.WEIGHTS) and not (has_history(outcome) and has_groups(outcome)):
        return formula.plain_weights(outcome)
    rows = [
        (
            row["feature"],
            row["direction"] + (" (inferred)" if row["is_inferred"] else ""),
            row["rho_attribute"] or "",
            *(f"{row[name]:.3f}" for name in ("omega", "rho", "psi")),
        )
        for row in sorted(outcome.rows(tables.WEIGHTS), key=lambda row: -row["psi"])
    ]
    header = ("feature", "better", "closest to", "weight ω", "penalty ρ̃", "final ψ")
    note = rules.learnt_from(outcome.run) if rows else ""
    if points := formula.formula_of(outcome):
        note = f"{formula.in_words(points)} {note}"
    return Section("Weights", header, rows, note, n_text_columns=3)


def audit(outcome: Outcome) -> Section:
    found = {(row["method"], row["basis"]): row for row in outcome.rows(tables.UNFAIRNESS_AUDIT)}
    rows = [
        (
            label,
            *(
                cell
                for row in (found[method, "ranking"], found[method, "decision"])
                for cell in (f"{row['share_s']:.1%}", f"{row['pairs_t']:,}")
            ),
        )
        for method, label in methods(outcome).items()
        if (method, "ranking") in found and outcome.run.n_ranked != 0
    ]
    is_skipping = outcome.run.budget is not None and any(
        row["pairs_t"] for row in outcome.rows_of(tables.UNFAIRNESS_AUDIT, "budget")
    )
    is_reserving = has_reserves(outcome.run) and any(
        row["pairs_t"] for row in outcome.rows_of(tables.UNFAIRNESS_AUDIT, "reserves")
    )
    header = ("method", "S by rank", "T by rank", "S by decision", "T by decision")
    note = (
        "S is the share of applicants passed over, and T the number of such pairs. "
        + ("The blind classifier sees no protected attribute. " if has_history(outcome) else "")
        + ("The budget explains Northstar's pairs by decision. " if is_skipping else "")
        + ("Reserved seats explain Northstar's pairs by decision. " if is_reserving else "")
        + coverage_in_words(found["northstar", "ranking"])
        if rows
        else ""
    )
    return Section("Passed over for someone less qualified", header, rows, note)


def largest_groups(
    outcome: Outcome, method: str, table: tables.Table = tables.GROUP_AUDIT
) -> list[tuple[str, list[dict[str, Any]], int]]:
    """Return each attribute with its largest groups, and how many more there are."""
    by_attribute: dict[str, list[dict[str, Any]]] = {}
    for row in outcome.rows(table):
        if row["method"] == method:
            by_attribute.setdefault(row["attribute"], []).append(row)
    shown = []
    for attribute, groups in by_attribute.items():
        by_size = sorted(range(len(groups)), key=lambda index: -groups[index]["n"])
        largest = [groups[index] for index in sorted(by_size[:_MAX_GROUPS_SHOWN])]
        shown.append((attribute, largest, len(groups) - len(largest)))
    return shown


def groups(outcome: Outcome) -> Section:
    attributes = dict.fromkeys(
        row["attribute"] for row in outcome.rows(tables.GROUP_AUDIT) if not row["is_intersection"]
    )
    rows = []
    without = {WITHOUT_RESERVES: "Without reserves"} if has_reserves(outcome.run) else {}
    for method, label in (methods(outcome) | without | SEASON_METHODS).items():
        found = by_attribute(outcome.rows_of(tables.GROUP_AUDIT, method))
        if found:
            rows.append((label, *(_lowest_ratio(found.get(name, [])) for name in attributes)))
    note = (
        "A group's selection rate over the highest group's. The findings say which are clear."
        if rows
        else ""
    )
    if rows and outcome.run.n_ineligible:
        note += " The ineligible count as refused."
    return Section("Lowest impact ratio", ("method", *attributes), rows, note)


def _lowest_ratio(rows: list[dict[str, Any]]) -> str:
    compared = compared_groups(rows)
    if len(compared) < 2 or all(row["n"] == row["n_selected"] for row in rows):
        return "–"
    return f"{min(row['impact_ratio'] for row in compared):.2f}"


def validation(outcome: Outcome) -> Section:
    checks, run = outcome.rows(tables.VALIDATION_RESULTS), outcome.run
    rows = [
        (row["source"], row["column_name"] or "", row["problem"], f"{row['n_unexpected']:,}")
        for row in checks
        if not row["is_success"] and row["n_unexpected"]
    ]
    note = f"{sum(row['is_success'] for row in checks)} of {len(checks)} expectations met."
    if run.n_history_undecided and any(row["source"] == "history" for row in checks):
        note += f" Left out: {counted(run.n_history_undecided, 'history row')} with no decision."
    header = ("table", "column", "fault", "rows")
    return Section("Validation", header, rows, note if checks else "", n_text_columns=3)


def changes(outcome: Outcome) -> Section:
    run = outcome.run
    if run.status != "succeeded":
        return Section("What changed")
    if run.previous_run_id is None:
        return Section("What changed", note="This cohort has no earlier decisions.")
    moved = count_changes(outcome.details.get(tables.DECISION_CHANGES))
    if run.is_what_if and run.reserve_rule:
        differ = f"{counted(moved.flipped, 'decision')} would differ from the current ones"
        return Section("What changed", note=f"Tried {reserves.tried(run)}, {differ}: {moved}.")
    return Section("What changed", note=f"{moved}. Changed inputs: {run.changed_inputs or 'none'}.")


def cohort_states(
    states: Mapping[CohortKey, CohortState],
    latest: Mapping[CohortKey, RunSummary],
    standing: Mapping[CohortKey, RunSummary],
) -> Section:
    phases = {key: state.phase for key, state in states.items() if state.phase != "open"}
    has_rules = any(run.n_ineligible is not None for run in standing.values())
    rows = []
    for key in sorted({*latest, *phases}):
        attempt, run = latest.get(key), standing.get(key)
        rows.append(
            (
                key.name + (f" ({phases[key]})" if key in phases else ""),
                f"{attempt.started_at:%Y-%m-%d %H:%M}" if attempt else "",
                ("held" if attempt.is_held else attempt.status) if attempt else "",
                run.run_id[:8] if run else "none",
                f"{run.n_chosen:,} of {run.n_ranked:,}" if run else "",
                f"{run.n_quarantined:,}" if run else "",
                *([f"{run.n_ineligible or 0:,}" if run else ""] if has_rules else []),
            )
        )
    header = ["cohort", "latest, UTC", "status", "current run", "selected", "quarantined"]
    if has_rules:
        header.append("ineligible")
    return Section("Cohorts", tuple(header), rows, n_text_columns=4)


def round_state(
    states: Mapping[CohortKey, CohortState],
    latest: Mapping[CohortKey, RunSummary],
    standing: Mapping[CohortKey, RunSummary],
) -> Section:
    """Return the same for a round, in one row."""
    attempts, rows = list(latest.values()), []
    if attempts:
        found = {"held" if run.is_held else run.status for run in attempts}
        rows.append(
            (
                "final" if any(state.is_final for state in states.values()) else "open",
                f"{max(run.started_at for run in attempts):%Y-%m-%d %H:%M}",
                next(
                    each for each in ("failed", "held", "succeeded", "unchanged") if each in found
                ),
                f"{len(standing):,}",
                f"{sum(run.n_selected or 0 for run in standing.values()):,}",
            )
        )
    header = ("round", "latest, UTC", "status", "programmes", "placed at first")
    return Section("The round", header, rows, n_text_columns=3)


def round_offers(counts: Mapping[str, Mapping[str, int]]) -> Section:
    """Return how many applications have each status, over all programmes."""
    rows = [
        (status_in_words(status, is_round=True), f"{n:,}")
        for status in (*STATUSES, "moved_up", ELSEWHERE)
        if (n := sum(by_status.get(status, 0) for by_status in counts.values()))
    ]
    return Section("Offers", ("status", "applications"), rows)


def offer_states(counts: Mapping[str, Mapping[str, int]]) -> Section:
    """Return how many have each status, for each cohort."""
    rows = [
        (cohort, *(f"{by_status.get(status, 0):,}" for status in STATUSES))
        for cohort, by_status in sorted(counts.items())
    ]
    return Section("Offers", ("cohort", *STATUSES), rows)
