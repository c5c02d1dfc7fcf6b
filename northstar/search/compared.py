"""The groups that a search looks at, and their rates under soft selections."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.sparse import csc_array

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.group_sizes import is_common
from northstar.audit.partition import Grouping

# A group of fewer has no rate that is worth guarding.
_FEWEST = 30


@dataclass(frozen=True)
class Compared:
    """Groups, which can overlap. Each array has one entry per group."""

    members: Any  # sparse, of shape (groups, rows)
    attribute: Ints  # which grouping it is of
    is_compared: Flags  # it counts towards the lowest impact ratio; others are only guarded

    @classmethod
    def of(cls, groupings: Sequence[Grouping]) -> Self:
        """Compare the groups that the audit does, and guard unknowns and intersections too."""
        rows, attribute, is_compared = [], [], []
        for index, each in enumerate(groupings):
            counts = each.is_comparable & (
                each.is_comparable.sum() > 1 and not each.is_intersection
            )
            is_sizeable = (each.n >= _FEWEST) & is_common(each.n, each.n.sum())
            for group in np.flatnonzero(counts | is_sizeable):
                rows.append(each.codes == group)
                attribute.append(index)
                is_compared.append(counts[group])
        members = csc_array(np.array(rows, dtype=bool).reshape(len(rows), len(groupings[0].codes)))
        return cls(members.astype(np.float64), np.array(attribute), np.array(is_compared, bool))

    def among(self, rows: Ints) -> Self:
        return replace(self, members=self.members[:, rows])

    @property
    def n(self) -> Floats:
        n: Floats = self.members.sum(axis=1)
        return n

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """Every ordered pair of groups whose rates are compared."""
        is_in = self.is_compared & (self.n > 0)
        is_pair = (self.attribute[:, np.newaxis] == self.attribute) & np.outer(is_in, is_in)
        first, second = np.nonzero(is_pair & ~np.eye(len(is_in), dtype=bool))
        return first, second

    def lowest_ratio(self, rates: Floats) -> Floats:
        """Return the lowest impact ratio, for `rates` whose last axis is the groups."""
        ratios = []
        for attribute in np.unique(self.attribute[self.is_compared]):
            own = rates[..., self.is_compared & (self.attribute == attribute)]
            ratios.append(own.min(axis=-1) / np.maximum(own.max(axis=-1), 1e-12))
        lowest: Floats = np.min(ratios, axis=0)
        return lowest


def window(alpha: float, n: int) -> float:
    """Return how far to either side of α the capacities reach that rates are averaged over.

    Few decisions differ between two policies at one capacity, so the difference in a rate there
    is mostly luck. The window narrows as the history grows.
    """
    return float(min(alpha, 1 - alpha) * min(4 * n ** (-1 / 3), 0.5))
