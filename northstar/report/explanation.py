"""One applicant's result, in words that could be read to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from northstar import tables
from northstar.findings.unchecked import has_reserves
from northstar.policy import Policy
from northstar.ranking.points import Formula
from northstar.report import formula, own_reserves, rule_sentences
from northstar.report.section import Section
from northstar.runs import Outcome, RunSummary
from northstar.spelling import Scalar, spell
from northstar.warehouse.answers import Answer

TABLES = (
    tables.DECISIONS,
    tables.FEATURE_VALUES,
    tables.REASONS,
    tables.LEAST_CHANGES,
    tables.QUARANTINE,
    tables.INELIGIBLE,
    tables.RULE_INPUTS,
    tables.RULE_VALUES,
    tables.RESERVE_MEMBERS,
    *formula.TABLES,
)
_SHAKY = 0.9


@dataclass(frozen=True)
class Explanation:
    """Paragraphs, and the table of features if the applicant was ranked."""

    paragraphs: list[str]
    features: list[Section] = field(default_factory=list)


def explain(
    policy: Policy,
    answer: Answer,
    theirs: Outcome,
    *,
    last_selected: float | None,
    last_rank: int,
    is_beaten_beyond_scale: bool,
) -> Explanation | None:
    """Explain from one applicant's rows of a run made under `policy`; None if it has none.

    `last_selected` is that applicant's distance, which is the cutoff of a formula. `last_rank`
    is the lowest that got a seat, under reserves.
    """
    run, applicant, is_elsewhere = theirs.run, answer.applicant_id, answer.had_higher
    for row in theirs.rows(tables.INELIGIBLE):
        said = rule_sentences.ineligibility(applicant, run.cohort, row)
        return Explanation([*said, *rule_sentences.values_read(policy, theirs, row["rule"])])
    if not theirs.rows(tables.DECISIONS):
        faults = [row for row in theirs.rows(tables.QUARANTINE) if row["source"] == "applications"]
        if run.n_elsewhere is not None:  # the first programme lists those that name none
            faults = [row for row in faults if not row["has_no_cohort"]]
        what = "; ".join(dict.fromkeys(f'"{r["column_name"]}" {r["reason"]}' for r in faults))
        paragraphs = [
            f'{applicant} has no decision in cohort "{run.cohort}". This is not a refusal.',
            f"The record is in quarantine: {what}. The first run after it is mended decides on it.",
        ]
        return Explanation(paragraphs) if faults else None

    (decision,) = theirs.rows(tables.DECISIONS)
    values = {row["feature"]: row for row in theirs.rows(tables.FEATURE_VALUES)}
    verb = "was selected" if decision["is_selected"] else "was not selected"
    is_queueing = decision["is_late"] and rule_sentences.queues_late(run)
    if is_queueing:
        verb = "applied late"
    elif is_elsewhere:
        verb = "got a higher choice at first, and so took no seat"
    is_judged = not is_elsewhere and not (is_queueing and run.budget is None)
    if not is_judged:
        last_selected = None
    if points := formula.formula_of(theirs):
        standing, table = _in_points(points, theirs, values, decision, last_selected)
    else:
        standing = _as_distance(run, decision, is_judged=is_judged)
        table = _features(policy, theirs, values, decision)
    paragraphs = [
        f'{applicant} {verb} in cohort "{run.cohort}": rank {decision["rank"]:,} of '
        f"{run.n_ranked:,}, with {run.n_chosen:,} selected.",
        standing,
        *rule_sentences.budget_and_tie_breaks(policy, theirs, answer, decision),
        *own_reserves.sentences(policy, theirs, answer, decision, last_rank),
    ]
    if run.n_elsewhere and not is_elsewhere:
        paragraphs.insert(
            2,
            f"The ranks include {run.n_elsewhere:,} who got a higher choice, and no seat here.",
        )
    if is_beaten_beyond_scale and is_judged:
        paragraphs.append(
            "Others with the same points went first, as they are better on a value that is beyond "
            "its scale or adds no more points."
        )
    if is_queueing:
        what = "a seat that is free" if run.budget is None else "what is left of the budget"
        paragraphs.append(
            f"The application came after the cohort was final, so it queues at its rank for {what}."
        )
    elif decision["is_late"]:
        paragraphs.append(
            "The application was judged after the cohort was final, so the frozen cutoff decided."
        )
    if answer.is_tied and not is_queueing:
        ties = _TIES if run.budget is None else _TIES_FOR_MONEY
        paragraphs.append(ties[policy.selection.ties])
    reasons = sorted(theirs.rows(tables.REASONS), key=lambda row: row["reason_rank"])
    if reasons and is_judged:
        listed = ", ".join(f"{row['feature']} ({shown(values[row['feature']])})" for row in reasons)
        who = "selected ahead of it" if run.over_budget == "skip" else "just selected"
        paragraphs.append(f"Furthest behind those who were {who}, weightiest first: {listed}.")
    paragraphs += [
        _change(row, values, decision["is_late"]) for row in theirs.rows(tables.LEAST_CHANGES)
    ]
    if (stability := decision["selection_stability"]) is not None:
        advice = " It is close enough for a person to review." if stability < _SHAKY else ""
        paragraphs.append(f"The decision holds under {stability:.0%} of the weight draws.{advice}")
    return Explanation(list(filter(None, paragraphs)), [table])


def _as_distance(run: RunSummary, decision: dict[str, Any], *, is_judged: bool) -> str:
    cutoff = run.cutoff_distance or 0
    said = f"The distance to the ideal applicant is {decision['distance']:.4f}; closer is better."
    if not is_judged:
        return said
    if cutoff < 0:
        return f"{said} {_none_filled(run)}"
    if has_reserves(run):
        return f"{said} The cutoff is {cutoff:.4f}, and only reserved seats lie beyond it."
    # Where a budget skips, some who are within the cutoff are refused.
    return said if run.over_budget == "skip" else f"{said} The cutoff is {cutoff:.4f}."


def _none_filled(run: RunSummary) -> str:
    return (
        "Only reserved seats were filled."
        if has_reserves(run) and run.n_selected
        else "No place was filled."
    )


def _in_points(
    points: Formula,
    theirs: Outcome,
    values: dict[str, Any],
    decision: dict[str, Any],
    last_selected: float | None,
) -> tuple[str, Section]:
    scored = {name: row["value"] for name, row in values.items()}
    own = formula.points_of(points, scored, decision["distance"], last_selected)
    most = points.written(points.most.sum())
    said = f"The application has {own.total} points, of {most} at most."
    if own.cutoff is not None and has_reserves(theirs.run):
        said += f" The cutoff is {own.cutoff}, and only reserved seats went to fewer points."
    elif own.cutoff is not None:
        said += f" The cutoff is {own.cutoff}: the points of the last who was selected."
    elif (theirs.run.cutoff_distance or 0) < 0:
        said += f" {_none_filled(theirs.run)}"
    rows = [
        (name, shown(values[name]), own.by_feature.get(name, "not scored"), points.written(best))
        for name, best in zip(points.features, points.most, strict=True)
    ]
    header = ("feature", "value", "points", "at most")
    rows.append(("in all", "", own.total, most))
    return said, Section("Where the points come from", header, rows, formula.in_words(points))


_TIES = {
    "lottery": "Others were exactly equal at the cutoff, with too few places for all, so a "
    "lottery decided. It ignores every personal attribute, and gives the same draw every night.",
    "include": "Others were exactly equal at the cutoff, and the policy selects all of them.",
    "exclude": "Others were exactly equal at the cutoff, with too few places for all, and the "
    "policy then selects none of them.",
}


_TIES_FOR_MONEY = {
    "lottery": "Others were exactly equal, with too little left for all, so a lottery set their "
    "order. It ignores every personal attribute, and gives the same draw every night.",
    "include": "Others were exactly equal. The policy funds all of them if the money reaches, and "
    "else none of them.",
    "exclude": "Others were exactly equal, with too little left for all, and the policy then "
    "funds none of them.",
}


def _change(change: dict[str, Any], values: dict[str, Any], is_late: bool) -> str:
    if change["feature"] is None:
        return "No change in one feature alone would have made sure of a place."
    needed = change["level_needed"] or _number(change["value_needed"])
    # Format 1 aimed at the cutoff, and stored no target.
    is_enough = change["target_distance"] is not None or is_late
    return (
        f"With {change['feature']} at {needed} instead of {shown(values[change['feature']])}, "
        "and all else the same, the application would have "
        + ("been selected." if is_enough else "reached the cutoff, which may not have been enough.")
    )


def _features(
    policy: Policy, theirs: Outcome, values: dict[str, Any], decision: dict[str, Any]
) -> Section:
    weights = {row["feature"]: row for row in theirs.rows(tables.WEIGHTS)}
    rows = [
        (
            name,
            _better(policy.features[name].levels, weights[name]["direction"]),
            shown(row),
            f"{row['contribution']:.4f}",
            f"{row['contribution'] / (decision['distance'] or 1):.0%}"
            if weights[name]["psi"]
            else "not scored",
        )
        for name, row in sorted(values.items(), key=lambda item: -item[1]["contribution"])
    ]
    header = ("feature", "better", "value", "distance", "share")
    return Section("Where the distance comes from", header, rows, n_text_columns=2)


def _better(levels: Sequence[Scalar] | None, direction: str) -> str:
    return f"toward {spell(levels[-1])}" if levels else "higher" if direction == "up" else "lower"


def shown(row: dict[str, Any]) -> str:
    """Return a row of `feature_values` as people know the value."""
    value: str = row["level"] or _number(row["value"])
    return f"{value}, filled in for a blank" if row["is_imputed"] else value


def as_written(policy: Policy, feature: str, value: float | None) -> str:
    """Return a stored value, which for a level is its place, as people know it."""
    if value is None:
        return "blank or unreadable"
    levels = policy.features[feature].levels
    return spell(levels[int(value)]) if levels else _number(value)


def _number(value: float) -> str:
    return f"{value:,.10g}"
