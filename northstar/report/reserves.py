"""What reserves did and cost, in words and small tables. Nothing here says who belongs."""

from collections.abc import Sequence
from typing import Any

from northstar import tables
from northstar.audit.rule_pairs import RESERVES, WITHOUT_RESERVES
from northstar.errors import counted
from northstar.findings.unchecked import has_reserves
from northstar.report.section import Section
from northstar.runs import Outcome, RunSummary

TABLES = (tables.RESERVE_AUDIT, tables.UNFAIRNESS_AUDIT)
_MOST_GROUPS = 24  # of one cohort
_RULES = {
    "minimum": "Under the rule minimum, members who would get in anyway count toward a reserve.",
    "after_open": "Under the rule after_open, the open seats are filled first.",
}


def tried(run: RunSummary) -> str:
    """Say what a what-if did about the reserves, if the policy has any."""
    if run.reserve_rule is None:
        return ""
    return f"with the reserve rule {run.reserve_rule}" if has_reserves(run) else "without reserves"


def costs(outcomes: Sequence[Outcome]) -> Section:
    """Return a row for each reserve of each cohort, which is named if there are several."""
    names = ("cohort", "reserve", "basis") if len(outcomes) > 1 else ("reserve", "basis")
    figures = ("seats", "n_filled", "n_decisive", "n_decisive")
    kept = [each for each in outcomes if each.rows(tables.RESERVE_AUDIT)]
    rows = [
        (
            *(each.run.cohort, row["reserve"], row["basis"])[-len(names) :],
            *(f"{row[name]:,}" for name in figures),
        )
        for each in kept
        for row in each.rows(tables.RESERVE_AUDIT)
    ]
    if not rows:
        return Section("Reserves")
    n_pairs = sum(
        row["pairs_t"]
        for each in kept
        for row in each.rows_of(tables.UNFAIRNESS_AUDIT, RESERVES)
        if row["basis"] == "decision"
    )
    note = (
        f"{_RULES[kept[0].run.reserve_rule or 'minimum']} The displaced would have had a seat by "
        f"rank alone. Reserves explain {counted(n_pairs, 'pair')} in which the more qualified was "
        "refused."
    )
    if kept[0].run.n_elsewhere is not None:
        note += " Each programme is counted among those who still wanted it."
    header = (*names, "seats", "filled", "only through it", "displaced")
    return Section("Reserves", header, rows, note, len(names))


def rates(outcomes: Sequence[Outcome]) -> Section:
    """Return each group's rate with and without. It names groups, so it stays out of Prefect."""
    names = ("cohort", "group") if len(outcomes) > 1 else ("group",)
    rows, note = [], ""
    for each in (each for each in outcomes if has_reserves(each.run)):
        own, without = _by_group(each, "northstar"), _by_group(each, WITHOUT_RESERVES)
        groups = sorted(own.keys() & without.keys(), key=lambda group: (-own[group]["n"], group))
        if len(groups) > _MOST_GROUPS:
            note = "Smaller groups are in the table group_audit."
        rows += [
            (
                *(each.run.cohort, group)[-len(names) :],
                f"{own[group]['n']:,}",
                *(f"{found[group]['selection_rate']:.1%}" for found in (own, without)),
            )
            for group in sorted(groups[:_MOST_GROUPS])
        ]
    header = (*names, "applicants", "with", "without")
    return Section("Selection rates with and without reserves", header, rows, note, len(names))


def _by_group(outcome: Outcome, method: str) -> dict[str, dict[str, Any]]:
    return {
        f"{row['attribute']}: {row['category']}": row
        for row in outcome.rows_of(tables.GROUP_AUDIT, method)
        if row["n"] and not row["is_intersection"]
    }
