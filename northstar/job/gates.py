"""The policy's limits on a result."""

from fractions import Fraction

import numpy as np

from northstar import tables
from northstar.audit.groups import lowest_impact_ratio
from northstar.cohorts.changes import count_changes
from northstar.errors import Notice
from northstar.job.rank_cohort import Competition
from northstar.policy import Gates
from northstar.ranking.selection import exact
from northstar.runs import Rows


def closed_gates(gates: Gates, competition: Competition, details: Rows) -> list[Notice]:
    """Return a notice for each limit that the result goes past."""
    notices = []
    if gates.min_impact_ratio is not None:
        for grouping in competition.groupings:
            codes = grouping.codes[competition.ranking.is_selected]
            ratio = lowest_impact_ratio(grouping, np.bincount(codes, minlength=len(grouping.n)))
            is_low = ratio is not None and ratio < exact(gates.min_impact_ratio)
            if is_low and not grouping.is_intersection:
                message = (
                    f'The lowest impact ratio for "{grouping.attribute}" is '
                    f"{float(ratio or 0):.3f}, under the gate's {gates.min_impact_ratio:g}."
                )
                notices.append(Notice("gate_impact_ratio", message))

    changes = count_changes(details.get(tables.DECISION_CHANGES))
    n_in_both = len(competition.ranking.rank) - changes.entered
    share = Fraction(changes.flipped, max(n_in_both, 1))
    if gates.max_flip_share is not None and share > exact(gates.max_flip_share):
        message = (
            f"{changes.flipped:,} of {n_in_both:,} earlier decisions flip ({float(share):.1%}), "
            f"over the gate's {100 * gates.max_flip_share:g}%."
        )
        notices.append(Notice("gate_flips", message))

    for row in details[tables.DRIFT].to_pylist():
        if gates.max_drift is not None and row["stability_index"] > gates.max_drift:
            message = (
                f'"{row["feature"]}" has drifted by a stability index of '
                f"{row['stability_index']:.3f}, over the gate's {gates.max_drift:g}."
            )
            notices.append(Notice("gate_drift", message))
    return notices
