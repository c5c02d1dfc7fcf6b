"""What the rules of selection read of each applicant, beside the features."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from northstar.allocation import money
from northstar.arrays import Flags, Floats, Ints

# Each term has one name, in a frame of records, here and in the table `record_changes`.
COST = "(cost)"
FAILED_RULE = "(failed rule)"  # the first that fails, from 1 in the policy's order; 0 if none does
_TIE_BREAK = " (tie-break)"


def as_tie_break(column: str) -> str:
    """Return the name of a tie-break's sort key, in which lower goes first and a blank is ∞."""
    return f"{column}{_TIE_BREAK}"


@dataclass(frozen=True, repr=False)
class Terms:
    """Each column has one entry per applicant. A policy with no such rule has no column."""

    columns: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def tie_breaks(self) -> dict[str, Floats]:
        """The sort keys, in the policy's order and by their source columns."""
        return {
            name.removesuffix(_TIE_BREAK): column
            for name, column in self.columns.items()
            if name.endswith(_TIE_BREAK)
        }

    @property
    def cost(self) -> Ints | None:
        return money.units_of(self.columns[COST]) if COST in self.columns else None

    def take(self, rows: Ints | Flags | slice) -> Self:
        return type(self)({name: column[rows] for name, column in self.columns.items()})

    def followed_by(self, other: Self) -> Self:
        return type(self)(
            {name: np.append(column, other.columns[name]) for name, column in self.columns.items()}
        )
