"""The sections of the policy that say who gets a place."""

from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from northstar.allocation.capacity import Ties
from northstar.policy.sections import PolicySection


def _alpha(value: object) -> float | str:
    if value == "historical":
        return "historical"
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= 1:
        raise ValueError(f'must be above 0 and at most 1, or "historical"; it is {value!r}')
    return float(value)


Alpha = Annotated[float | Literal["historical"], PlainValidator(_alpha)]


class CapacitySection(PolicySection):
    """How many to select: a share, or a number."""

    alpha: Alpha | None = None
    seats: Annotated[int, Field(ge=0, le=10**12)] | None = None

    @property
    def is_given(self) -> bool:
        return self.alpha is not None or self.seats is not None

    @model_validator(mode="after")
    def _at_most_one(self) -> Self:
        if self.alpha is not None and self.seats is not None:
            raise ValueError("give alpha or seats, not both")
        return self


class Selection(CapacitySection):
    """The default capacity, and what happens to a tie at the cutoff."""

    ties: Ties = "lottery"
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
