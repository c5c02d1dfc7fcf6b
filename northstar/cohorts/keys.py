"""A cohort's identity."""

from dataclasses import dataclass, field

from northstar.spelling import fold


@dataclass(frozen=True)
class CohortKey:
    """A cohort, equal to every other spelling of it: `2027-Fall` is ` 2027-fall`."""

    name: str = field(compare=False)
    folded: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "folded", fold(self.name))

    def __str__(self) -> str:
        return self.name

    def __lt__(self, other: "CohortKey") -> bool:
        return self.name < other.name


# The one cohort of a policy that has no cohort column.
EVERYONE = CohortKey("all")
# Stands in for the cohort of a run that failed before any was known.
NO_COHORT = CohortKey("*")
