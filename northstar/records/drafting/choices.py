"""What the user tells `init`."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Choices:
    """What the user has said with flags. The rest is asked or guessed."""

    name: str
    database: str
    history: str = "history"
    applications: str = "applications"
    id: str | None = None
    label: str | None = None
    positive: Sequence[str] = ()
    cohort: str | None = None  # "" for none
    protected: Sequence[str] = ()
    features: Sequence[str] = ()  # each a column, perhaps with ":up", ":down" or ":low,high"
    alpha: float | None = None
    seats: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    negative: Sequence[str] = ()
    has_history: bool | None = None
    budget: float | None = None
    cost: str | None = None
