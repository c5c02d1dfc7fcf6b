"""Findings on groups' selection rates. A ratio is kept apart from the evidence for it."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from northstar import tables
from northstar.audit.chance import LEVEL
from northstar.audit.group_sizes import is_common
from northstar.errors import counted
from northstar.findings import kinds
from northstar.findings.finding import Finding, Row
from northstar.findings.unchecked import has_history, has_reserves
from northstar.runs import Outcome

_MOST_CLEAR = 5  # for one attribute; the table has the rest
_FOUR_FIFTHS = Fraction(4, 5)
_FARED = {
    "placed": "were placed",
    "first_choice": "got their first choice",
    "offers": "have had an offer",  # with those who declined, and so more than there are seats
}
_SEARCH = "The command “northstar search” looks for a policy that narrows the gap."


def is_clear(row: Row) -> bool:
    return (p := row.get("p_adjusted")) is not None and p < LEVEL


def by_attribute(rows: list[Row]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for row in rows:
        found.setdefault(row["attribute"], []).append(row)
    return found


def compared_groups(rows: list[Row]) -> list[Row]:
    """Return those of one attribute's rows that have a ratio, and are common enough for a say."""
    n_known = sum(row["n"] for row in rows if not row["is_unknown"])
    rated = [row for row in rows if row["impact_ratio"] is not None]
    return [row for row in rated if is_common(row["n"], n_known)] or rated


def rate_findings(outcome: Outcome, method: str) -> Iterator[Finding]:
    """Yield each clear gap; and for an attribute with none, its widest or why it has none."""
    groups = by_attribute(outcome.rows_of(tables.GROUP_AUDIT, method))
    singles = {name: rows for name, rows in groups.items() if not rows[0]["is_intersection"]}
    told = {row["category"] for rows in singles.values() for row in rows if is_clear(row)}
    for attribute, rows in groups.items():
        clear = sorted(
            filter(is_clear, rows), key=lambda row: (row["p_adjusted"], row["impact_ratio"])
        )
        if attribute not in singles:  # whose gaps are news only if neither of their groups has one
            clear = [row for row in clear if told.isdisjoint(row["category"].split(" × "))][:1]
        for row in clear[:_MOST_CLEAR]:
            best = next(each for each in rows if each["is_reference"])
            more = [_range(row)]
            if (rival := _rival(row, rows, best)) is not best:
                more.insert(0, f"Its impact ratio, against the best, is {row['impact_ratio']:.2f}.")
            if len(clear) > _MOST_CLEAR:
                more.append(f"In all, {len(clear):,} groups have a clear gap.")
            if method == "northstar" and row is clear[0]:
                more += _advice(outcome, row, rival)
            gap = _about(row, best) if rival is best else _against(row, rival)
            yield kinds.RATE_GAP(method, gap, more, **_rates(gap, rival), **_evidence(gap))
        if attribute in singles and not clear:
            yield from _unclear(outcome, method, rows)


def pooled_findings(outcome: Outcome, method: str, n_cohorts: int) -> Iterator[Finding]:
    """Yield the same over all of a file's cohorts."""
    for attribute, rows in by_attribute(outcome.rows_of(tables.POOLED_AUDIT, method)).items():
        rated = [
            row for row in rows if row["p_adjusted"] is not None and row["impact_ratio"] is not None
        ]
        clear = sorted(filter(is_clear, rated), key=lambda row: row["p_adjusted"])
        for row in clear[:_MOST_CLEAR]:
            figures = _rates(row, _pooled_reference(row)) | _evidence(row)
            yield kinds.POOLED_GAP(method, row, n_cohorts=n_cohorts, **figures)
        if not rated:
            why = "No cohort has two of its groups, with some selected and some refused."
            yield kinds.GROUPS_NOT_COMPARED(method, {"attribute": attribute}, why=why)
        elif not clear:
            n_all = sum(row["n"] for row in rows)
            common = [row for row in rated if is_common(row["n"], n_all)] or rated
            row = min(common, key=lambda row: row["impact_ratio"])
            more = [f"That is over all {n_cohorts:,} cohorts.", _reach(row)]
            kind = kinds.LOW_RATIO if _is_low(row) else kinds.NO_CLEAR_GAP
            yield kind(method, row, more, **_rates(row, _pooled_reference(row)))


def in_words(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"= {p:.3f}"


def lead_over(row: Row, other: Row) -> float:
    """Return how far the other group's rate is above a group's, allowing for their sizes."""
    lead = other["n_selected"] / other["n"] - row["n_selected"] / row["n"]
    return float(lead / (1 / other["n"] + 1 / row["n"]) ** 0.5)


def _unclear(outcome: Outcome, method: str, rows: list[Row]) -> Iterator[Finding]:
    whole, compared = {"attribute": rows[0]["attribute"]}, compared_groups(rows)
    if not (others := [row for row in compared if not row["is_reference"]]):
        why = "It takes two known groups of 2% or more, with someone selected."
        yield kinds.GROUPS_NOT_COMPARED(method, whole, why=why)
        return
    lowest = min(others, key=lambda row: (row["impact_ratio"], row["category"]))
    best = next(row for row in compared if row["is_reference"])
    if lowest.get("p_adjusted") is None:
        yield kinds.GAP_NOT_TESTED(method, _about(lowest, best), ratio=lowest["impact_ratio"])
        return
    more = [_reach(lowest), _range(lowest)]
    if (n_low := sum(map(_is_low, others))) > 1:
        more.append(f"In all, {counted(n_low, 'group')} are under four fifths.")
    if n_low and method == "northstar":
        more += _advice(outcome, lowest, best)
    kind = kinds.LOW_RATIO if n_low else kinds.NO_CLEAR_GAP
    yield kind(method, _about(lowest, best), more, **_rates(lowest, best))
    if not n_low:
        yield from _hidden(method, compared)


def _hidden(method: str, compared: list[Row]) -> Iterator[Finding]:
    def rate(row: Row) -> Fraction:
        return Fraction(row["n_selected"], row["n"] + row["n_quarantined"])

    ranged = [row for row in compared if row["ratio_min"] is not None]
    if ranged and (row := min(ranged, key=lambda row: row["ratio_min"]))["ratio_min"] < 0.8:
        who = "those whose group is unknown"
        yield kinds.GAP_COULD_BE_HIDDEN(method, row, who=who, ratio=row["ratio_min"])
    elif (ratio := rate(row := min(compared, key=rate)) / max(map(rate, compared))) < _FOUR_FIFTHS:
        who = "those who have no decision"
        yield kinds.GAP_COULD_BE_HIDDEN(method, row, who=who, ratio=float(ratio))


def _about(row: Row, best: Row) -> Row:
    return row | {"reference": best["category"]}


def _rival(row: Row, rows: list[Row], best: Row) -> Row:
    """Return the group that a gap is clear against. A small reference group may not be it."""
    if row["p_value"] is not None and row["p_value"] <= max(row["p_adjusted"], 0.001):
        return best
    return max(compared_groups(rows), key=lambda other: lead_over(row, other))


def _against(row: Row, rival: Row) -> Row:
    ratio = Fraction(row["n_selected"] * rival["n"], row["n"] * rival["n_selected"])
    changed = {"impact_ratio": float(ratio), "is_below_four_fifths": ratio < _FOUR_FIFTHS}
    return _about(row, rival) | changed


def _pooled_reference(row: Row) -> Row:
    return {"n": row["n_reference"], "n_selected": row["n_reference_selected"]}


def _is_low(row: Row) -> bool:
    return bool(row.get("is_below_four_fifths", row["impact_ratio"] < 0.8))


def _rates(row: Row, best: Row) -> dict[str, Any]:
    return {
        "ratio": row["impact_ratio"],
        "fared": _FARED.get(row.get("method", ""), "were selected"),
        **{"n": row["n"], "n_selected": row["n_selected"], "rate": row["n_selected"] / row["n"]},
        **{"other_n": best["n"], "other_selected": best["n_selected"]},
        "other_rate": best["n_selected"] / best["n"],
    }


def _evidence(row: Row) -> dict[str, Any]:
    verdict = "under four fifths" if _is_low(row) else "not under four fifths"
    return {"verdict": verdict, "p": in_words(row["p_adjusted"])}


def _reach(row: Row) -> str:
    """Say how large a gap this many people could have shown."""
    if row["clear_below"] is None:
        return "That is no all-clear: these are too few people for any gap to be clear."
    if row["clear_below"] == 0:
        return "That is no all-clear: with so few, a gap is clear only if none is selected."
    return (
        f"That is no all-clear: with this many people, only a ratio of {row['clear_below']:.2f} or "
        "less would have been clear."
    )


def _range(row: Row) -> str:
    if row["ratio_min"] is None:
        return ""
    ends = f"{row['ratio_min']:.2f} to {row['ratio_max'] or 0:.2f}"
    return f"If everyone's group were known, the ratio could be from {ends}."


def _advice(outcome: Outcome, lowest: Row, best: Row) -> list[str]:
    """Say where a gap in Northstar's own decisions may come from, and what can be done."""
    return [
        "The ineligible count as refused." if outcome.run.n_ineligible else "",
        _makings(outcome, lowest, best),
        _SEARCH if has_history(outcome) else "",
    ]


def _makings(outcome: Outcome, lowest: Row, best: Row) -> str:
    """Say which features put one group further from the ideal than the other."""
    gaps: dict[str, float] = {}
    rows = [r for r in outcome.rows(tables.GROUP_DISTANCES) if r["attribute"] == best["attribute"]]
    if not {lowest["category"], best["category"]} <= {row["category"] for row in rows}:
        return ""
    for row in rows:
        sign = (row["category"] == lowest["category"]) - (row["category"] == best["category"])
        gaps[row["feature"]] = gaps.get(row["feature"], 0) + sign * row["mean_contribution"]
    if sum(gaps.values()) <= 0:
        if outcome.run.n_ineligible or outcome.run.budget is not None or has_reserves(outcome.run):
            return "Among those ranked, that group is no further from the ideal on average."
        return "That group is no further from the ideal on average; the gap lies in the spread."
    behind = sum(gap for gap in gaps.values() if gap > 0)
    shares = sorted(((gap / behind, name) for name, gap in gaps.items()), reverse=True)
    named = [f"{name} ({share:.0%})" for share, name in shares[:3] if share >= 0.05]
    ahead = f" It is ahead on {shares[-1][1]}." if shares[-1][0] <= -0.05 else ""
    what = "Among those ranked, what" if outcome.run.n_ineligible else "What"
    return (
        f"{what} sets that group further from the ideal is {', '.join(named)}.{ahead}"
        if named
        else ""
    )
