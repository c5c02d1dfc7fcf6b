"""The sections of the policy that say who gets a place."""

import re
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    field_validator,
    model_validator,
)

from northstar import limits
from northstar.allocation import money
from northstar.allocation.budget import OverBudget
from northstar.allocation.capacity import Capacity, Ties
from northstar.allocation.reserves import ReserveRule
from northstar.policy.expressions import columns_in, reads_clock
from northstar.policy.sections import Levels, Name, PolicySection
from northstar.spelling import find, has_repeats


def _alpha(value: object) -> float | str:
    if value == "historical":
        return "historical"
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= 1:
        raise ValueError(f'must be above 0 and at most 1, or "historical"; it is {value!r}')
    return float(value)


def _budget(value: object) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise ValueError(f"must be a number, such as 500000; it is {value!r}")
    amount = Decimal(str(value))
    if not (amount.is_finite() and 0 <= amount <= limits.MAX_BUDGET):
        raise ValueError(f"must be from 0 to {limits.MAX_BUDGET:,}; it is {value}")
    if amount != money.as_amount(money.in_units(amount)):
        raise ValueError(f"may have at most {money.DECIMALS} decimals; it is {value}")
    return amount.copy_abs()


def _tie_break(entry: Any) -> Any:
    if not isinstance(entry, str):
        return entry
    if not (found := re.fullmatch(r"(.*\S)\s*:\s*(up|down)", entry.strip(), flags=re.IGNORECASE)):
        raise ValueError(
            f'must say which end goes first: "{entry}:up" for the highest or latest, or '
            f'"{entry}:down" for the lowest or earliest'
        )
    return {"column": found[1], "direction": found[2].lower()}


Alpha = Annotated[float | Literal["historical"], PlainValidator(_alpha)]

Budget = Annotated[Decimal, PlainValidator(_budget)]


class CapacitySection(PolicySection):
    """What there is to give out: a share, a number of seats, or money."""

    alpha: Alpha | None = None
    seats: Annotated[int, Field(ge=0, le=10**12)] | None = None
    budget: Budget | None = None
    over_budget: OverBudget | None = None

    @property
    def size(self) -> Capacity:
        return Capacity(alpha=self.alpha, seats=self.seats, budget=self.budget)

    @property
    def is_given(self) -> bool:
        return self.size.is_given

    @model_validator(mode="after")
    def _at_most_one(self) -> Self:
        if self.alpha is not None and self.seats is not None:
            raise ValueError("give alpha or seats, not both")
        if self.alpha is not None and self.budget is not None:
            raise ValueError("a budget can go with seats but not with a share, so drop alpha")
        return self


class TieBreak(PolicySection):
    """A column that orders applicants whom the features leave equal."""

    column: Name
    direction: Literal["up", "down"] = "up"
    levels: Levels | None = None  # from the lowest to the highest


def _each_once(tie_breaks: list[TieBreak]) -> list[TieBreak]:
    if has_repeats([each.column for each in tie_breaks]):
        raise ValueError("names a column twice")
    return tie_breaks


TieBreaks = Annotated[
    list[Annotated[TieBreak, BeforeValidator(_tie_break)]],
    Field(max_length=limits.MAX_TIE_BREAKS),
    AfterValidator(_each_once),
]


class Condition(PolicySection):
    """Something that is true or false of one application."""

    sql: Name
    cohorts: Annotated[list[Name], Field(min_length=1)] | None = None
    basis: Name | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return columns_in(self.sql)

    def applies_to(self, cohort: str) -> bool:
        return self.cohorts is None or find(cohort, self.cohorts) is not None

    @field_validator("sql")
    @classmethod
    def _is_expression(cls, sql: str) -> str:
        columns_in(sql)
        if reads_clock(sql):
            raise ValueError(
                "must not depend on the clock. Count from a fixed day, as in "
                "age(DATE '2027-09-01', born)"
            )
        return sql

    @field_validator("basis")
    @classmethod
    def _says_something(cls, basis: str | None) -> str | None:
        if basis is not None and not basis.strip():
            raise ValueError("is blank; name the law or the decision that allows this")
        return basis


class EligibilityRule(Condition):
    """What an applicant must meet in order to compete."""

    reason: Annotated[str, Field(pattern=r"\S", max_length=2_000)]


class ReserveSection(Condition):
    """Seats that are kept for those of whom `sql` is true."""

    share: Annotated[float, Field(gt=0, le=1)] | None = None
    seats: Annotated[int, Field(ge=0, le=10**12)] | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.basis is None:
            raise ValueError(
                "some laws demand a reserve and others forbid it, so record what this one rests "
                'on, as in basis = "Senate resolution 14"'
            )
        if (self.share is None) == (self.seats is None):
            raise ValueError("give a share of the seats or a number of seats, and not both")
        return self


class CohortSection(CapacitySection):
    """What one cohort has of its own."""

    weights: dict[Name, Annotated[float, Field(ge=0)]] | None = None
    tie_breaks: TieBreaks | None = None


class Selection(CapacitySection):
    """The default capacity, what each applicant costs, and what happens to a tie."""

    ties: Ties = "lottery"
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    cost: Name | None = None
    tie_breaks: TieBreaks = Field(default=[])
    reserve_rule: ReserveRule = "minimum"
