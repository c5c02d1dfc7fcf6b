"""What a reader should take from a run, in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

from northstar import tables
from northstar.cohorts.changes import count_changes
from northstar.errors import counted
from northstar.report.summary import compared_groups, coverage_in_words, side_by_side
from northstar.runs import Outcome, RunSummary
from northstar.warning_kinds.groups import BLIND_SPOTS


@dataclass(frozen=True)
class Finding:
    """One sentence of the verdict, and the detail behind it."""

    tone: Literal["good", "look", "plain"]
    lead: str
    detail: str = ""


def verdict(outcome: Outcome, latest: RunSummary | None, *, stands: bool) -> list[Finding]:
    """Return the findings on a run, the most pressing first. `latest` is the newest attempt."""
    run, findings = outcome.run, []
    if latest and latest.error and latest.run_id != run.run_id:
        findings.append(trouble(latest))
    if not stands:
        why = "It is a what-if." if run.is_what_if else "A later run has replaced them."
        findings.append(Finding("look", "These decisions do not stand.", run.error or why))
    findings += [*_offers(outcome), _individuals(outcome), group_finding(outcome, "northstar")]
    findings += _beside(outcome)
    return [*findings, *_undecided(run), *_flips(outcome)]


def attention(outcome: Outcome) -> list[str]:
    """Return what someone should look at in a run, its error aside. No group is named."""
    found = [*_below_four_fifths(outcome, "northstar"), *_undecided(outcome.run), *_flips(outcome)]
    warnings = (row["message"] for row in outcome.rows(tables.WARNINGS))
    return [*(f"{each.lead} {each.detail}" for each in found), *warnings]


def _undecided(run: RunSummary) -> Iterator[Finding]:
    if run.n_quarantined and run.status != "failed":
        lead = f"{counted(run.n_quarantined, 'applicant')} got no decision."
        yield Finding("look", lead, "A bad record is set aside, not refused, until it is mended.")


def _flips(outcome: Outcome) -> Iterator[Finding]:
    run, changes = outcome.run, count_changes(outcome.details.get(tables.DECISION_CHANGES))
    if changes.flipped:
        verb = "flipped since the run before" if run.can_stand else "would flip"
        detail = f"{changes.directions}. Changed inputs: {run.changed_inputs or 'none'}."
        yield Finding("plain", f"{counted(changes.flipped, 'decision')} {verb}.", detail)


def _below_four_fifths(outcome: Outcome, method: str) -> Iterator[Finding]:
    if low := [row for row in compared_groups(outcome, method) if row["is_below_four_fifths"]]:
        worst = min(low, key=lambda row: row["impact_ratio"])
        yield Finding(
            "look",
            f"{counted(len(low), 'group')} fell below four fifths of the highest selection rate.",
            f"The lowest ratio is {worst['impact_ratio']:.2f}, in {worst['attribute']}.",
        )


def trouble(attempt: RunSummary) -> Finding:
    """Describe an attempt that failed or was held."""
    what = "was held back" if attempt.is_held else "failed"
    lead = f"The latest run, at {attempt.started_at:%Y-%m-%d %H:%M} UTC, {what}."
    return Finding("look", lead, attempt.error or "")


def _offers(outcome: Outcome) -> Iterator[Finding]:
    """Offers are what people get, so what is unfair in them comes first."""
    audit = {row["method"]: row for row in outcome.rows(tables.UNFAIRNESS_AUDIT)}
    if "offers" in audit and audit["offers"]["pairs_t"]:
        who = counted(audit["offers"]["n_unfair"], "applicant")
        lead = f"Offers pass over {who}, though the ranking does not."
        timing, overrides = (
            counted(audit[each]["pairs_t"], "pair") for each in ("timing", "overrides")
        )
        yield Finding("look", lead, f"Overrides account for {overrides}, and timing for {timing}.")
    for each in _below_four_fifths(outcome, "offers"):
        yield replace(each, lead=f"In offers, {each.lead}")


def _individuals(outcome: Outcome) -> Finding:
    audit = {(row["method"], row["basis"]): row for row in outcome.rows(tables.UNFAIRNESS_AUDIT)}
    own = audit["northstar", "ranking"]
    if own["pairs_t"]:
        lead = f"{counted(own['n_unfair'], 'applicant')} rank below someone less qualified."
        return Finding("look", lead, "A run cannot store this. Use `northstar verify`.")
    detail = coverage_in_words(own)
    if own["share_comparable"] == 0:
        return Finding(
            "look",
            "No applicant is more qualified than another.",
            f"{detail} So the weights alone decide.",
        )
    if rival := audit.get(("logreg_all", "decision")):
        detail += (
            " A classifier trained on the same history would have refused "
            f"{rival['n_unfair']:,} in favour of someone less qualified."
        )
    is_whole = not audit.get(("offers", "decision"), own)["pairs_t"]
    who = "Nobody was passed over" if is_whole else "The ranking itself passed nobody over"
    return Finding("good", f"{who} for someone less qualified.", detail)


def _beside(outcome: Outcome) -> Iterator[Finding]:
    for name, n_theirs, n_ours in side_by_side(outcome).rows:
        lead = (
            f"“{name}” selects {n_theirs} whom Northstar does not, and refuses {n_ours} whom "
            "it does."
        )
        yield Finding("plain", lead, "Its own audit is further down.")


def group_finding(outcome: Outcome, method: str) -> Finding:
    """Say how a method's groups fared."""
    compared, is_ours = compared_groups(outcome, method), method == "northstar"
    others = [row for row in compared if not row["is_reference"]]
    if not others:
        return Finding("look", "No groups could be compared.", "The table of groups says why.")
    lowest = min(others, key=lambda row: row["impact_ratio"])
    best = next(r for r in compared if r["is_reference"] and r["attribute"] == lowest["attribute"])
    detail = (
        f"The widest gap is in {lowest['attribute']}: “{lowest['category']}” was selected at "
        f"{lowest['selection_rate']:.1%} and “{best['category']}” at {best['selection_rate']:.1%}, "
        f"a ratio of {lowest['impact_ratio']:.2f}. A gap of this size is "
        + ("unlikely to be chance." if lowest["p_value"] < 0.05 else "within the reach of chance.")
    )
    if lowest["ratio_min"] is not None:
        ends = f"{lowest['ratio_min']:.2f} to {lowest['ratio_max'] or 0:.2f}"
        detail += f" If everyone's group were known, the ratio could be from {ends}."
    if is_ours and lowest["is_below_four_fifths"]:
        detail += _makings(outcome, lowest, best)
    n_pairs = sum(
        row["method"] == method and row["is_intersection"] and not row["is_small"]
        for row in outcome.rows(tables.GROUP_AUDIT)
        if row["is_below_four_fifths"]
    )
    if n_pairs:
        detail += (
            f" Taking two attributes together, {counted(n_pairs, 'sizeable group')} fell short."
        )
    n_rare = sum(
        row["method"] == method and not row["is_intersection"] and row not in compared
        for row in outcome.rows(tables.GROUP_AUDIT)
        if row["is_below_four_fifths"] and row["p_value"] < 0.05
    )
    if n_rare:
        detail += f" {counted(n_rare, 'group')} of under 2% fell short, beyond chance."
    for low in _below_four_fifths(outcome, method):
        if is_ours:
            detail += " The command “northstar search” looks for a policy that narrows the gap."
        return replace(low, detail=detail)
    if blind := [r["message"] for r in outcome.rows(tables.WARNINGS) if r["code"] in BLIND_SPOTS]:
        lead = "No group that could be compared fell below four fifths, but not all could be."
        return Finding("look", lead, f"{blind[0]} {detail}")
    if hidden := [
        row for row in compared if row["ratio_min"] is not None and row["ratio_min"] < 0.8
    ]:
        row = min(hidden, key=lambda row: row["ratio_min"])
        lead = "No group fell below four fifths, but those whose group is unknown could hide that."
        could = (
            f"In {row['attribute']}, the ratio of “{row['category']}” could be "
            f"{row['ratio_min']:.2f}."
        )
        return Finding("look", lead, f"{could} {detail}")
    if short := _short_of_all(compared):
        lead = "No group fell below four fifths, but those who have no decision could hide that."
        return Finding("look", lead, f"{short} {detail}")
    if thin := _too_few(compared):
        lead = "No group fell below four fifths, but there are too few decisions to tell."
        return Finding("look", lead, f"{thin} {detail}")
    lead = (
        "On no single attribute did a group of 2% or more fall below four fifths of the highest "
        "selection rate."
    )
    return Finding("look" if n_pairs or n_rare else "good", lead, detail)


def _short_of_all(compared: list[dict[str, Any]]) -> str:
    """Name the group that falls shortest of four fifths, if those set aside count as refused."""

    def rate(row: dict[str, Any]) -> Fraction:
        return Fraction(row["n_selected"], row["n"] + row["n_quarantined"])

    def ratio(row: dict[str, Any]) -> Fraction:
        return rate(row) / max(rate(r) for r in compared if r["attribute"] == row["attribute"])

    if ratio(row := min(compared, key=ratio)) >= Fraction(4, 5):
        return ""
    return (
        f"If they count as refused, the ratio of “{row['category']}” in {row['attribute']} is "
        f"{float(ratio(row)):.2f}."
    )


def _too_few(compared: list[dict[str, Any]]) -> str:
    """Name an attribute that has no two groups which are sizeable, and mostly decided."""
    for attribute in dict.fromkeys(row["attribute"] for row in compared):
        groups = [row for row in compared if row["attribute"] == attribute]
        if sum(not row["is_small"] and row["n"] > row["n_quarantined"] for row in groups) < 2:
            return f"In {attribute}, all groups but at most one are small or mostly undecided."
    return ""


def _makings(outcome: Outcome, lowest: dict[str, Any], best: dict[str, Any]) -> str:
    """Say which features put one group further from the ideal than the other."""
    gaps: dict[str, float] = {}
    rows = [r for r in outcome.rows(tables.GROUP_DISTANCES) if r["attribute"] == best["attribute"]]
    if not {lowest["category"], best["category"]} <= {row["category"] for row in rows}:
        return ""
    for row in rows:
        sign = (row["category"] == lowest["category"]) - (row["category"] == best["category"])
        gaps[row["feature"]] = gaps.get(row["feature"], 0) + sign * row["mean_contribution"]
    if sum(gaps.values()) <= 0:
        return " That group is no further from the ideal on average; the gap lies in the spread."
    behind = sum(gap for gap in gaps.values() if gap > 0)
    shares = sorted(((gap / behind, name) for name, gap in gaps.items()), reverse=True)
    named = [f"{name} ({share:.0%})" for share, name in shares[:3] if share >= 0.05]
    ahead = f" It is ahead on {shares[-1][1]}." if shares[-1][0] <= -0.05 else ""
    return (
        f" What sets that group further from the ideal is {', '.join(named)}.{ahead}"
        if named
        else ""
    )
