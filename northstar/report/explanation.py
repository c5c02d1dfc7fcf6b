"""One applicant's result, in words that could be read to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from northstar import tables
from northstar.policy import Policy
from northstar.report.summary import Section
from northstar.runs import Outcome
from northstar.spelling import Scalar, spell

TABLES = (
    tables.DECISIONS,
    tables.FEATURE_VALUES,
    tables.REASONS,
    tables.LEAST_CHANGES,
    tables.QUARANTINE,
    tables.WEIGHTS,
)
_SHAKY = 0.9


@dataclass(frozen=True)
class Explanation:
    """Paragraphs, and the table of features if the applicant was ranked."""

    paragraphs: list[str]
    features: list[Section] = field(default_factory=list)


def explain(policy: Policy, applicant: str, theirs: Outcome) -> Explanation | None:
    """Explain from one applicant's rows of a run made under `policy`; None if it has none."""
    run = theirs.run
    if not theirs.rows(tables.DECISIONS):
        faults = [row for row in theirs.rows(tables.QUARANTINE) if row["source"] == "applications"]
        what = "; ".join(dict.fromkeys(f'"{r["column_name"]}" {r["reason"]}' for r in faults))
        paragraphs = [
            f'{applicant} has no decision in cohort "{run.cohort}". This is not a refusal.',
            f"The record is in quarantine: {what}. The first run after it is mended decides on it.",
        ]
        return Explanation(paragraphs) if faults else None

    (decision,) = theirs.rows(tables.DECISIONS)
    values = {row["feature"]: row for row in theirs.rows(tables.FEATURE_VALUES)}
    verb = "was selected" if decision["is_selected"] else "was not selected"
    cutoff = run.cutoff_distance or 0
    paragraphs = [
        f'{applicant} {verb} in cohort "{run.cohort}": rank {decision["rank"]:,} of '
        f"{run.n_ranked:,}, with {run.n_selected:,} selected.",
        f"The distance to the ideal applicant is {decision['distance']:.4f}; closer is better. "
        + (f"The cutoff is {cutoff:.4f}." if cutoff >= 0 else "No place was filled."),
    ]
    if decision["is_late"]:
        paragraphs.append(
            "The application was judged after the cohort was final, so the frozen cutoff decided."
        )
    if decision["is_tied_at_cutoff"]:
        paragraphs.append(_TIES[policy.selection.ties])
    if reasons := sorted(theirs.rows(tables.REASONS), key=lambda row: row["reason_rank"]):
        listed = ", ".join(f"{row['feature']} ({shown(values[row['feature']])})" for row in reasons)
        paragraphs.append(
            f"Furthest behind those who were just selected, weightiest first: {listed}."
        )
    paragraphs += [
        _change(row, values, decision["is_late"]) for row in theirs.rows(tables.LEAST_CHANGES)
    ]
    if (stability := decision["selection_stability"]) is not None:
        advice = " It is close enough for a person to review." if stability < _SHAKY else ""
        paragraphs.append(f"The decision holds under {stability:.0%} of the weight draws.{advice}")
    return Explanation(
        list(filter(None, paragraphs)), [_features(policy, theirs, values, decision)]
    )


_TIES = {
    "lottery": "Others stood exactly equal at the cutoff, with too few places for all, so a "
    "lottery decided. It ignores every personal attribute, and gives the same draw every night.",
    "include": "Others stood exactly equal at the cutoff, and the policy selects all who do.",
    "exclude": "Others stood exactly equal at the cutoff, with too few places for all, and the "
    "policy then selects none of them.",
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
