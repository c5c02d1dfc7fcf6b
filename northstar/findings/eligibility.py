"""Findings on whom the rules of eligibility remove. They name a rule, and leave out its reason."""

from collections.abc import Iterator
from typing import Any

from northstar import tables
from northstar.audit.eligibility import is_of_everyone
from northstar.audit.group_sizes import is_common
from northstar.findings import kinds
from northstar.findings.finding import Finding, Row
from northstar.findings.rates import by_attribute, in_words, is_clear, lead_over
from northstar.runs import Outcome

_MOST_CLEAR = 5  # for one attribute; the table has the rest


def rule_findings(outcome: Outcome) -> Iterator[Finding]:
    """Yield each clear gap in passing a rule; and for an attribute with none, its widest."""
    rated = [
        row | {"n_selected": row["n"] - row["n_removed"]}
        for row in outcome.rows(tables.ELIGIBILITY_AUDIT)
        if not is_of_everyone(row) and row["impact_ratio"] is not None
    ]
    for rows in by_attribute(rated).values():
        clear = sorted(filter(is_clear, rows), key=lambda row: (row["p_adjusted"], row["position"]))
        more = [f"In all, {len(clear):,} such gaps are clear."] if len(clear) > _MOST_CLEAR else []
        for row in clear[:_MOST_CLEAR]:
            # A small group with the best rate may not be the one that the gap is clear against.
            rival = max(_compared(rows, row), key=lambda other: lead_over(row, other))
            about, p = row | {"reference": rival["category"]}, in_words(row["p_adjusted"])
            yield kinds.RULE_GAP("northstar", about, more, p=p, **_rates(row, rival))
        behind = [row for row in rows if row["impact_ratio"] < 1 and row in _compared(rows, row)]
        if behind and not clear:
            row = min(behind, key=lambda row: (row["impact_ratio"], row["position"]))
            best = max(_compared(rows, row), key=lambda other: other["is_reference"])
            is_low = 5 * row["n_selected"] * best["n"] < 4 * best["n_selected"] * row["n"]
            kind = kinds.RULE_LOW_RATIO if is_low else kinds.RULE_NO_CLEAR_GAP
            yield kind("northstar", row | {"reference": best["category"]}, **_rates(row, best))


def _compared(rows: list[Row], row: Row) -> list[Row]:
    """Return the groups under a row's rule that are common enough for a say."""
    same = [each for each in rows if each["position"] == row["position"]]
    n_known = sum(each["n"] for each in same)
    return [each for each in same if is_common(each["n"], n_known)] or same


def _rates(row: Row, other: Row) -> dict[str, Any]:
    return {
        "rule": row["rule"],
        "ratio": row["pass_rate"] / other["pass_rate"],
        **{"n": row["n"], "n_passed": row["n_selected"], "rate": row["pass_rate"]},
        **{"other_n": other["n"], "other_passed": other["n_selected"]},
        "other_rate": other["pass_rate"],
    }
