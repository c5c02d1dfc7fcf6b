"""A finding, and the one order and form in which findings are shown."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import Any, Literal, Self

import pyarrow as pa

from northstar import tables
from northstar.errors import fill

Evidence = Literal["clear", "could_be_chance", "not_checked"]
Row = dict[str, Any]


class Concern(IntEnum):
    """How much a finding should worry its reader, from the most to the least."""

    SERIOUS = 1
    UNKNOWN = 2  # something could not be checked
    POSSIBLE = 3
    INFORMATION = 4
    BACKGROUND = 5


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A row of the table `findings`, where each field is described.

    Its text names no group and no applicant, so that it may go into Prefect's database.
    """

    method: str
    code: str
    attribute: str | None = None
    category: str | None = None
    evidence: Evidence
    text: str
    compared_with: str | None = None
    concern: int
    place: int
    cohort: str | None = None  # set only where several cohorts' findings are shown together

    @property
    def lead(self) -> str:
        """The first sentence."""
        return re.split(r"(?<=\.) ", self.text, maxsplit=1)[0]

    @property
    def detail(self) -> str:
        return self.text.removeprefix(self.lead).lstrip()

    @property
    def tone(self) -> Literal["serious", "look", "plain", "good"]:
        if self.concern == Concern.SERIOUS:
            return "serious"
        if self.concern < Concern.INFORMATION or KINDS[self.code].concern == Concern.SERIOUS:
            return "look"
        return "good" if KINDS[self.code].is_good else "plain"

    def about(self, *, names_groups: bool = True, own: str = "northstar") -> str:
        """Say whom it is about, as a start for its text. The method `own` goes without saying."""
        parts = [self.cohort]
        if self.method != own:
            parts.append(_METHODS.get(self.method, self.method))
        if self.category is None or not names_groups:
            parts.append(self.attribute)
        elif self.compared_with is None:
            parts.append(f"{self.attribute}, “{self.category}”")
        else:
            parts.append(f"{self.attribute}, “{self.category}” against “{self.compared_with}”")
        return "".join(f"{part}: " for part in parts if part)

    def as_background(self) -> Self:
        """Return it for the end of a list, unless it is serious."""
        return (
            self if self.concern == Concern.SERIOUS else replace(self, concern=Concern.BACKGROUND)
        )


# The findings on a round as a whole, which its first programme's run holds.
ROUND_METHODS = {"placed": "Places in the round", "first_choice": "First choices"}
_METHODS = tables.METHOD_NAMES | {"offers": "Offers"} | ROUND_METHODS


@dataclass(frozen=True)
class FindingKind:
    """Call it with the method, whom it is about and the fields of its wording."""

    code: str
    evidence: Evidence
    concern: Concern
    meaning: str  # for the manual's table
    wording: str
    is_good: bool = False
    place: int = field(default_factory=lambda: 2 * len(KINDS))

    def __post_init__(self) -> None:
        KINDS[self.code] = self

    def __call__(
        self, method: str, about: Row | None = None, more: Iterable[str] = (), **fields: Any
    ) -> Finding:
        """`about` is a row with the attribute and the group. `more` are further sentences."""
        about = about or {}
        is_own = method in ("northstar", "offers", *ROUND_METHODS)
        return Finding(
            method=method,
            code=self.code,
            attribute=about.get("attribute"),
            category=about.get("category"),
            evidence=self.evidence,
            text=" ".join(filter(None, [fill(self.wording, **fields), *more])),
            compared_with=about.get("reference"),
            concern=self.concern,
            # Northstar's own decisions come before another system's.
            place=self.place + (0 if is_own else 100),
        )


KINDS: dict[str, FindingKind] = {}
_COLUMNS = [each.name for each in fields(Finding) if each.name != "cohort"]


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    """Return them with the most serious first, whatever order they were stored in."""
    return sorted(
        findings,
        key=lambda f: (
            f.concern,
            f.place,
            f.cohort or "",
            f.attribute or "",
            f.category or "",
            f.method,
        ),
    )


def as_rows(findings: Iterable[Finding]) -> pa.Table:
    kinds = {name: pa.int64() if name in ("concern", "place") else pa.string() for name in _COLUMNS}
    return pa.Table.from_pylist(list(map(vars, findings)), pa.schema(kinds))


def from_rows(rows: Iterable[Row]) -> list[Finding]:
    return in_order(Finding(**{name: row[name] for name in _COLUMNS}) for row in rows)
