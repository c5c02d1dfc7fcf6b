"""The events that could not be applied tonight, and whom they may concern.

An expiry, an offer and a rejection cannot be undone, so none may treat such an event as absent.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import pyarrow as pa

from northstar.cohorts.events import FROM_PEOPLE, Event
from northstar.cohorts.near_duplicates import bare_ids
from northstar.errors import listed

_WAITS = {
    "expiry": "Overdue offers stay open for {}, whose answer may be set aside.",
    "offer": "New offers wait at {}, whose withdrawal or revocation is set aside.",
    "seat": "A free seat is kept for {}, who may have a claim to it by an event that is set aside.",
}
_MOST_NAMED = 50


@dataclass(repr=False)
class SetAside:
    """What each applicant's rows ask for; None where that cannot be read."""

    asked: dict[str, set[Event | None]] = field(default_factory=dict)
    # The ids on rows that may be acceptances, and are nobody's in the cohort; None for a blank.
    strangers: set[str | None] = field(default_factory=set)

    def add(self, applicant: str | None, event: str | None, *, is_known: bool) -> None:
        kind = Event(event) if event in FROM_PEOPLE else None
        if applicant is not None and is_known:
            self.asked.setdefault(applicant, set()).add(kind)
        elif kind in (None, Event.ACCEPTED):
            self.strangers.add(applicant)

    def asking(self, *events: Event) -> set[str]:
        return {applicant for applicant, kinds in self.asked.items() if kinds.intersection(events)}

    def may_have_answered(self, applicants: list[str]) -> set[str]:
        """Return those who have a row, or whose id one slip would turn into a stranger's."""
        if None in self.strangers:
            return set(applicants)
        near = {form for forms in _slips(filter(None, self.strangers)) for form in forms}
        return {
            applicant
            for applicant, forms in zip(applicants, _slips(applicants), strict=True)
            if applicant in self.asked or forms & near
        }


def _slips(ids: Iterable[str]) -> Iterator[set[str]]:
    """Yield each id's forms. Two ids share one if a character is wrong, missing or swapped."""
    names = list(ids)
    for name, bare in zip(names, bare_ids(pa.array(names, pa.string())), strict=True):
        text = name.casefold()
        yield {f"={bare}", text, *(text[:at] + text[at + 1 :] for at in range(len(text)))}


def held_in_words(rows: Iterable[dict[str, str]]) -> list[str]:
    """Name those in `held_offers`. This is for the terminal, and never for a log."""
    names: dict[str, list[str]] = {}
    for row in rows:
        names.setdefault(row["step"], []).append(row["applicant_id"])
    return [_WAITS[step].format(listed(sorted(ids), _MOST_NAMED)) for step, ids in names.items()]
