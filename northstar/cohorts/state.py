"""A cohort's state, as a function of its events and of nothing else."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self

from northstar.cohorts.events import CohortEvent, Event
from northstar.cohorts.keys import CohortKey
from northstar.errors import NorthstarError

Phase = Literal["open", "final", "retired"]

# The phase that an event needs, and the one it leads to. Any other event can come at any time.
MOVES: dict[Event, tuple[Phase, Phase]] = {
    Event.DECIDED: ("open", "open"),
    Event.FINALIZED: ("open", "final"),
    Event.EXTENDED: ("final", "final"),
    Event.REOPENED: ("final", "open"),
    Event.RETIRED: ("open", "retired"),
    Event.RESTORED: ("retired", "open"),
}
# After one of these, the run that it names is the one that stands.
MAKE_STAND = (Event.DECIDED, Event.EXTENDED, Event.FINALIZED)


@dataclass(frozen=True)
class CohortState:
    """Where a cohort is in its life. `key` has the spelling under which it is stored."""

    key: CohortKey
    phase: Phase = "open"
    standing_run_id: str | None = None
    exported_run_id: str | None = None  # what people last got
    season_run_id: str | None = None  # the run whose rows about offers and events stand

    @property
    def is_final(self) -> bool:
        return self.phase == "final"

    def after(self, event: CohortEvent) -> Self:
        """Return the state that the event leads to. Raise if it cannot happen in this one."""
        kind = event.event
        needed, phase = MOVES.get(kind, (self.phase, self.phase))
        if self.phase != needed:
            raise NorthstarError(self._refusal(needed))
        state = replace(self, phase=phase)
        if kind in MAKE_STAND:
            return replace(state, standing_run_id=event.run_id)
        if kind == Event.EXPORTED:
            return replace(state, exported_run_id=event.run_id)
        if kind == Event.AUDITED:
            return replace(state, season_run_id=event.run_id)
        if kind == Event.RETIRED:
            return replace(state, standing_run_id=None, season_run_id=None)
        return state

    def require_not_retired(self) -> None:
        if self.phase == "retired":
            raise NorthstarError(self._refusal("open"))

    def _refusal(self, needed: Phase) -> str:
        if needed != "open":
            return f'The cohort "{self.key}" is not {needed}.'
        undo = "finalize --reopen" if self.is_final else "retire --undo"
        return (
            f'The cohort "{self.key}" is {self.phase}. `northstar {undo}` opens it again'
            f"{', with its name or --all' if self.is_final else ''}."
        )


def replay(
    events: Iterable[CohortEvent], spellings: Iterable[str] = ()
) -> dict[CohortKey, CohortState]:
    """Return each cohort's state. `spellings` are the cohorts that have runs, oldest first."""
    by_spelling: dict[str, CohortState] = {}
    for event in events:
        before = by_spelling.get(event.cohort) or CohortState(CohortKey(event.cohort))
        by_spelling[event.cohort] = before.after(event)
    # Format 1 could store one cohort under two spellings. Its migration retired all but one.
    in_use_first = sorted(by_spelling.values(), key=lambda state: state.phase == "retired")
    states: dict[CohortKey, CohortState] = {}
    for state in (*in_use_first, *(CohortState(CohortKey(name)) for name in spellings)):
        states.setdefault(state.key, state)
    return states
