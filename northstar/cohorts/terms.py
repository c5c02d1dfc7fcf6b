"""What the rules of selection read of each applicant, beside the features."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from northstar.allocation import money
from northstar.arrays import Flags, Floats, Ints

# Each term has one name, in a frame of records, here and in the table `record_changes`.
COST = "(cost)"
FAILED_RULE = "(failed rule)"  # the first that fails, from 1 in the policy's order; 0 if none does
_TIE_BREAK, _RESERVE = " (tie-break)", " (reserve)"


def as_tie_break(column: str) -> str:
    """Return the name of a tie-break's sort key, in which lower goes first and a blank is ∞."""
    return f"{column}{_TIE_BREAK}"


def as_reserve(name: str) -> str:
    """Return the name of the term that is 1 for a reserve's members, and 0 for all others."""
    return f"{name}{_RESERVE}"


def is_reserve(term: str) -> bool:
    return term.endswith(_RESERVE)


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

    @property
    def members(self) -> list[Floats]:
        """For each of the cohort's reserves, who belongs to it."""
        return [column for name, column in self.columns.items() if is_reserve(name)]

    @cached_property
    def memberships(self) -> Ints | None:
        """The same, as one bit for each reserve."""
        if not self.members:
            return None
        bits: Ints = np.column_stack(self.members).astype(np.int64) @ (
            1 << np.arange(len(self.members))
        )
        return bits

    def take(self, rows: Ints | Flags | slice) -> Self:
        return type(self)({name: column[rows] for name, column in self.columns.items()})

    def followed_by(self, other: Self) -> Self:
        return type(self)(
            {name: np.append(column, other.columns[name]) for name, column in self.columns.items()}
        )
