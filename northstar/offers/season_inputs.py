"""What a cohort's offers need of the source tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from northstar.policy import Policy
from northstar.records.records import Records


@dataclass(frozen=True)
class SeasonInputs:
    """A cohort's part of the source tables, for its offers."""

    policy: Policy = field(repr=False)  # the frozen one, for a final cohort
    today: Policy = field(repr=False)  # with its table of capacities
    records: Records
    events: Records | None  # its own, and those that name no known cohort
    cohorts: list[str]  # those that an event may name
    # The id and the event of rows that name a cohort in which that id has not applied.
    misfiled: Sequence[tuple[str, str]] = field(repr=False)
