"""A kind of warning: its code, its meaning and its wording, in one place."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from northstar.errors import RunWarning, fill

# What a warning is about, and so how long it is shown. One about the ranking holds for as long as
# that does. One about the night is found anew by every run, and one about the season whenever
# offers change.
About = Literal["ranking", "night", "season"]


@dataclass(frozen=True)
class WarningKind:
    """Call it with the fields of its wording to get a warning. None may be an applicant's value."""

    code: str
    meaning: str  # for the manual's table
    wording: str
    about: About

    def __call__(self, **fields: Any) -> RunWarning:
        return RunWarning(self.code, fill(self.wording, **fields))

    def worded(self, wording: str) -> Self:
        """Return the same kind, for a case that needs other words."""
        return replace(self, wording=wording)


KINDS: dict[str, WarningKind] = {}


def kind(code: str, meaning: str, wording: str, about: About = "ranking") -> WarningKind:
    """Declare a kind of warning."""
    assert code not in KINDS, code
    KINDS[code] = WarningKind(code, meaning, wording, about)
    return KINDS[code]
