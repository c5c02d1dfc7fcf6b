"""Whom the rules of eligibility remove, by group."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from northstar.arrays import Ints
from northstar.audit.groups import group_rows
from northstar.audit.partition import Grouping

ELIGIBILITY, EVERYONE = "eligibility", "everyone"
# Of the 5% of false alarms. Northstar's decisions have no error rates to test, so the rules get the
# part that an incumbent's audit spends on those, and divide it among them.
RULES_SHARE = 0.1
_KEPT = ("attribute", "category", "n", "impact_ratio", "p_adjusted", "clear_below", "is_reference")


def is_of_everyone(row: Mapping[str, object]) -> bool:
    """Say whether a row of `eligibility_audit` is a rule's total."""
    return row["attribute"] == row["category"] == EVERYONE


def pass_rates(groupings: Sequence[Grouping], failed: Ints) -> pa.Table:
    """Return rows of `group_audit` in which those who meet every rule count as selected."""
    rows = group_rows(groupings, failed == 0, share=RULES_SHARE)
    return rows.append_column("method", pa.repeat(ELIGIBILITY, len(rows)))


def removals(
    groupings: Sequence[Grouping], failed: Ints, positions: Sequence[int]
) -> list[dict[str, Any]]:
    """Return rows of `eligibility_audit` for the rules at `positions`, from 1.

    `failed` is the first rule that each applicant fails, or 0. A rule is measured among those who
    reach it.
    """
    singles, rows = [each for each in groupings if not each.is_intersection], []
    share = RULES_SHARE / len(positions)
    for position in positions:
        reaches = (failed == 0) | (failed >= position)
        passes = failed[reaches] != position
        found = [
            {
                "attribute": EVERYONE,
                "category": EVERYONE,
                "n": len(passes),
                "n_selected": int(passes.sum()),
            }
        ]
        if singles and len(passes):
            found += group_rows(
                [each.among(reaches) for each in singles], passes, share=share
            ).to_pylist()
        rows += [_removal(row) | {"position": position} for row in found]
    return rows


def _removal(row: Mapping[str, Any]) -> dict[str, Any]:
    n, n_passed = row["n"], row["n_selected"]
    counts = {"n_removed": n - n_passed, "pass_rate": n_passed / n if n else None}
    return {name: row.get(name) for name in _KEPT} | counts
