"""Every warning that a run or an audit can give. The manual's table is made from these."""

from northstar.warning_kinds import (
    cohorts,
    expressions,
    gates,
    groups,
    history,
    incumbents,
    offers,
    publishing,
    rounds,
    values,
)
from northstar.warning_kinds.kind import KINDS, About

__all__ = [
    "KINDS",
    "cohorts",
    "expressions",
    "gates",
    "groups",
    "history",
    "incumbents",
    "offers",
    "publishing",
    "rounds",
    "values",
]


def codes_about(about: About) -> tuple[str, ...]:
    return tuple(code for code, each in KINDS.items() if each.about == about)
