"""Findings on whether applicants with the same features get the same decisions."""

from collections.abc import Iterator

from northstar import tables
from northstar.audit.chance import LEVEL
from northstar.findings import kinds
from northstar.findings.finding import Finding, Row
from northstar.findings.rates import by_attribute, is_clear
from northstar.runs import Outcome


def allowed_chance(outcome: Outcome, method: str, attribute: str) -> float:
    """Return the p-value under which a further gap in an attribute is clear.

    Selection rates use four fifths of the 5% of false alarms that an audit may raise, and two
    further kinds of gap a tenth each. Once a rate's gap is clear, another finding on that
    attribute adds no falsely alarmed audit, so it is judged at the full 5%.
    """
    rows = (
        *outcome.rows_of(tables.GROUP_AUDIT, method),
        *outcome.rows_of(tables.POOLED_AUDIT, method),
    )
    has_gap = any(is_clear(row) for row in rows if row["attribute"] == attribute)
    return LEVEL if has_gap else LEVEL / 10


def like_for_like_findings(outcome: Outcome, method: str, n_audits: int = 1) -> Iterator[Finding]:
    """Yield each clear gap; and for an attribute with none, its likeliest or why it has none."""
    everyone = outcome.rows_of(tables.LIKE_FOR_LIKE, method)
    n_tests = n_audits * sum(row["gap"] is not None for row in everyone)
    for attribute, rows in by_attribute(everyone).items():
        measured = sorted(
            (row for row in rows if row["gap"] is not None), key=lambda row: row["p_value"]
        )
        if clear := [row for row in measured if row["p_value"] * n_tests < LEVEL]:
            allowed = allowed_chance(outcome, method, attribute)
            clear = [row for row in clear if row["p_value"] * n_tests < allowed]
        for row in clear:
            how = "less" if row["gap"] < 0 else "more"
            yield kinds.LIKE_FOR_LIKE_GAP(method, row, how=how, **_points(row))
        if measured and not clear:
            row, more = measured[0], []
            if row["gap_low"] > 0 or row["gap_high"] < 0:
                more.append(
                    "The interval leaves out zero, but does not allow for all else that was "
                    "looked at."
                )
            yield kinds.NO_CLEAR_LIKE_FOR_LIKE_GAP(method, row, more, **_points(row))
        if unmeasured := [row for row in rows if row["gap"] is None]:
            row = max(unmeasured, key=lambda row: row["n"])
            more = (
                [f"In all, {len(unmeasured):,} groups could not be."] if len(unmeasured) > 1 else []
            )
            found = kinds.LIKE_FOR_LIKE_NOT_CHECKED(method, row, more, why=row["note"])
            yield found.as_background() if measured else found


def _points(row: Row) -> Row:
    columns = {"gap": "gap", "low": "gap_low", "high": "gap_high", "raw": "raw_gap"}
    return {name: 100 * row[column] for name, column in columns.items()}
