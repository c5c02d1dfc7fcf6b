"""Gates: checks on a finished run. One that the run does not meet is closed.

A closed gate warns, or holds the run back, as the policy's `action` says. Those that point to the
wrong records, rather than to a doubtful result, hold it whatever the policy says.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from northstar.allocation.capacity import exact
from northstar.arrays import Flags
from northstar.audit.blind_spots import coverage
from northstar.audit.groups import lowest_impact_ratio
from northstar.audit.partition import Grouping
from northstar.cohorts.changes import Changes
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.near_duplicates import (
    People,
    count_repeats,
    is_slip_of,
    n_alike,
    n_similar_ids,
)
from northstar.errors import RunWarning
from northstar.policy import Gates
from northstar.warning_kinds import gates as says

# Fewer than these are everyday comings and goings, whatever their share of a small cohort.
FEW_LEAVERS, FEW_LATE, TINY_COHORT = 5, 20, 5


@dataclass(frozen=True)
class ClosedGate:
    warning: RunWarning
    always_holds: bool = False


def reason_to_hold(gates: Gates, closed: Iterable[ClosedGate]) -> str | None:
    """Return why the run may not stand without force, if there is a reason."""
    holding = [gate for gate in closed if gate.always_holds or gates.action == "hold"]
    reasons = " ".join(gate.warning.message for gate in holding)
    return f"{reasons} To use it anyway, rerun with force." if holding else None


def impact_ratio_gate(
    gates: Gates, groupings: Sequence[Grouping], is_selected: Flags, before: Sequence[Grouping] = ()
) -> Iterator[ClosedGate]:
    """Close for each attribute whose lowest impact ratio is under the limit, or may be.

    `before` groups the first rows alone, whose decisions are final. A low ratio that the later
    rows do not lower has been let through already.
    """
    if gates.min_impact_ratio is None:
        return
    if not groupings:
        yield ClosedGate(says.RATIO_WITHOUT_RECORDS())
    limit = exact(gates.min_impact_ratio)
    earlier = {each.attribute: each for each in before}
    for grouping in (each for each in groupings if not each.is_intersection):
        name = grouping.attribute
        ratio, seen = _ratio(grouping, is_selected), coverage(grouping, is_selected)
        limits = [limit, limit]
        if old := earlier.get(name):
            told = is_selected[: len(old.codes)]
            ratios = (_ratio(old, told), coverage(old, told).ratio_with_unknowns)
            limits = [limit if each is None else min(limit, each) for each in ratios]
        worst, stated = seen.ratio_with_unknowns, {"name": name, "limit": gates.min_impact_ratio}
        if ratio is not None and ratio < limits[0]:
            yield ClosedGate(says.GATE_IMPACT_RATIO(ratio=float(ratio), **stated))
        if seen.why_unchecked:
            yield ClosedGate(says.RATIO_UNCHECKED(why=seen.why_unchecked))
        elif worst is not None and worst < limits[1] and worst != ratio:
            yield ClosedGate(says.RATIO_WITH_UNKNOWNS(ratio=float(worst), **stated))


def drift_gate(gates: Gates, stability: Mapping[str, float]) -> Iterator[ClosedGate]:
    """Close for each feature whose stability index is over the limit."""
    for feature, index in stability.items():
        if gates.max_drift is not None and index > gates.max_drift:
            yield ClosedGate(says.GATE_DRIFT(name=feature, index=index, limit=gates.max_drift))


def flip_gate(gates: Gates, changes: Changes, n_ranked: int) -> Iterator[ClosedGate]:
    """Close if too many of the decisions that stand would flip."""
    n_in_both = n_ranked - changes.entered
    share = Fraction(changes.flipped, max(n_in_both, 1))
    if gates.max_flip_share is not None and not n_in_both and changes.left:
        yield ClosedGate(says.FLIPS_UNCHECKED())
    elif gates.max_flip_share is not None and share > exact(gates.max_flip_share):
        yield ClosedGate(
            says.GATE_FLIPS(
                n=changes.flipped,
                n_all=n_in_both,
                share=float(share),
                directions=changes.directions,
                per_cent=100 * gates.max_flip_share,
            )
        )


def leaver_gate(gates: Gates, n_before: int, n_gone: int, n_new: int) -> Iterator[ClosedGate]:
    """Close if many of those with a decision are gone from the table.

    If others take their place, the table may just hold the next batch. If not, it is held.
    """
    allowed = max(math.floor(exact(gates.max_leave_share) * n_before), FEW_LEAVERS - 1)
    if n_gone > allowed:
        yield ClosedGate(
            says.GATE_LEAVERS(n=n_gone, n_all=n_before, n_new=n_new, limit=gates.max_leave_share),
            always_holds=n_gone - n_new > allowed,
        )


def late_gates(gates: Gates, decided: People, late: People, is_gone: Flags) -> Iterator[ClosedGate]:
    """Close if late applicants seem to be people who have a decision, or are a round of their own.

    `is_gone` marks those of `decided` who are no longer in the table.
    """
    n_decided, n_late = len(decided.ids), len(late.ids)
    if n_repeats := count_repeats(decided, late, is_gone):
        yield ClosedGate(says.GATE_REPEATS(n=n_repeats, n_all=n_late), always_holds=True)
    elif n_late >= FEW_LATE and n_late > exact(gates.max_late_share) * n_decided:
        yield ClosedGate(
            says.GATE_LATE_SHARE(n=n_late, n_all=n_decided, limit=gates.max_late_share),
            always_holds=True,
        )
    elif n_similar := n_similar_ids(decided, late):
        yield ClosedGate(says.SIMILAR_IDS(n=n_similar, n_all=n_late))


def new_name_gate(key: CohortKey, sizes: Mapping[CohortKey, int]) -> Iterator[ClosedGate]:
    """Close for a new cohort whose name is nearly that of a larger one. Hold it if it is tiny."""
    least = max(sizes[key] + 1, TINY_COHORT)
    for other in sorted((each for each, n in sizes.items() if n >= least), key=str):
        if is_slip_of(key, other):
            yield ClosedGate(
                says.GATE_NEW_COHORT(cohort=key, n=sizes[key], other=other),
                sizes[key] < TINY_COHORT,
            )
            return


def renaming_gate(new: People, former: Mapping[CohortKey, People]) -> Iterator[ClosedGate]:
    """Close for a new cohort that has most of the people whom a `former` one selected."""
    for key, selected in former.items():
        if 2 * n_alike(selected, new) > len(selected.ids):
            yield ClosedGate(says.RENAMED_COHORT(other=key), always_holds=True)


def _ratio(grouping: Grouping, is_selected: Flags) -> Fraction | None:
    counts = np.bincount(grouping.codes[is_selected], minlength=len(grouping.n))
    return lowest_impact_ratio(grouping, counts)
