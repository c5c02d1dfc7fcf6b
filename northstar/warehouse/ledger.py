"""The ledger in the database: every event is checked against the state, and then appended."""

import getpass
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import reduce

import pyarrow as pa

from northstar import tables
from northstar.cohorts.events import OF_COHORTS, CohortEvent, Event
from northstar.cohorts.keys import NO_COHORT, CohortKey
from northstar.cohorts.offer_status import CohortOffers
from northstar.cohorts.state import CohortState, replay
from northstar.errors import NorthstarError, did_you_mean
from northstar.runs import utc_now
from northstar.spelling import find
from northstar.warehouse.connection import identifier, literal, scalar
from northstar.warehouse.schema import Schema

_COLUMNS = [each.name for each in fields(CohortEvent)]
_OF_COHORTS = f"event IN ({', '.join(map(literal, OF_COHORTS))})"
# These come every night, and only the last of each kind has a bearing on the state.
_LAST_OF_ITS_KIND = """event NOT IN ('decided', 'extended', 'exported', 'audited')
    OR event_number = max(event_number) OVER (PARTITION BY cohort, event)"""
# Finalizing does so even with no new offer, as it confirms those that were kept on reopening.
_PUT_OFFERS_IN_FORCE = (Event.OFFERED, Event.GRANTED, Event.FINALIZED)


class Ledger:
    """One policy's events."""

    def __init__(self, schema: Schema, policy: str) -> None:
        self.schema, self.connection, self.policy = schema, schema.connection, policy
        self.offered_in: set[str] = set()  # the cohorts in which `append` has put offers in force

    def events(self, cohort: str | None = None, *, is_whole: bool = True) -> list[CohortEvent]:
        """Return the events of cohorts in order: all, or those that the present state rests on."""
        last = "" if is_whole else f"QUALIFY {_LAST_OF_ITS_KIND}"
        return self._read(
            f"cohort = coalesce($cohort, cohort) AND {_OF_COHORTS} {last}", cohort=cohort
        )

    def offers(self, cohort: str) -> CohortOffers:
        """Return a cohort's offers."""
        return CohortOffers(self.offer_events([cohort])[cohort])

    def offer_events(self, cohorts: Collection[str]) -> dict[str, list[CohortEvent]]:
        """Return in order what happened to the offers of each cohort."""
        found: dict[str, list[CohortEvent]] = {cohort: [] for cohort in cohorts}
        among = "cohort IN (SELECT unnest($cohorts::VARCHAR[]))"
        for event in self._read(f"{among} AND NOT {_OF_COHORTS}", cohorts=list(cohorts)):
            found[event.cohort].append(event)
        return found

    def timeline(self, cohort: str, applicant: str | None = None) -> list[CohortEvent]:
        """Return in order what happened to one applicant, or to each."""
        where = "cohort = $cohort AND applicant_id = coalesce($applicant, applicant_id)"
        return self._read(where, cohort=cohort, applicant=applicant)

    def _read(self, where: str, **parameters: object) -> list[CohortEvent]:
        if not self.schema.version():
            return []
        rows = self.connection.sql(
            f"SELECT {', '.join(map(identifier, _COLUMNS))} "
            f"FROM {self.schema[tables.COHORT_EVENTS]} "
            f"WHERE policy = $policy AND {where} ORDER BY event_number",
            params={"policy": self.policy, **parameters},
        ).to_arrow_table()
        return [CohortEvent(**row | {"event": Event(row["event"])}) for row in rows.to_pylist()]

    def states(self) -> dict[CohortKey, CohortState]:
        """Return every cohort that has a run or an event, under its stored spelling."""
        if not self.schema.version():
            return {}
        spellings = self.connection.execute(
            f"SELECT cohort FROM {self.schema[tables.RUNS]} WHERE policy = ? AND cohort <> ? "
            "GROUP BY cohort ORDER BY min(run_number)",
            [self.policy, NO_COHORT.name],
        ).fetchall()
        return replay(self.events(is_whole=False), (name for (name,) in spellings))

    def state(self, cohort: str) -> CohortState:
        """Return the state of the cohort that a user names, in any spelling."""
        states = self.states()
        if state := states.get(CohortKey(cohort)):
            return state
        hint = did_you_mean(cohort, map(str, states)) or " `northstar status` lists the cohorts."
        raise NorthstarError(f'No run has met a cohort "{cohort}".{hint}')

    def require_own_name(self) -> None:
        """Refuse to start a ledger beside one whose policy differs only in case or spaces."""
        if not self.schema.version():
            return
        query = f"SELECT DISTINCT policy FROM {self.schema[tables.COHORT_EVENTS]}"
        known = find(self.policy, (name for (name,) in self.connection.execute(query).fetchall()))
        if known not in (None, self.policy):
            raise NorthstarError(
                f'The database has decisions under the name "{known}", and "{self.policy}" would '
                "decide on the same people again. Spell `name` as before, or choose another."
            )

    def record(self, event: CohortEvent) -> CohortState:
        """Append an event, whose cohort has its stored spelling, and return the new state."""
        earlier = self.events(event.cohort, is_whole=False)
        state = reduce(CohortState.after, [*earlier, event], CohortState(CohortKey(event.cohort)))
        self.append([event])
        return state

    def require_possible(self, events: Sequence[CohortEvent]) -> None:
        """Raise unless the state of each event's cohort, in its stored spelling, allows it."""
        if not events:
            return
        states = {event.cohort: CohortState(CohortKey(event.cohort)) for event in events}
        for event in (*self.events(is_whole=False), *events):
            if event.cohort in states:
                states[event.cohort] = states[event.cohort].after(event)

    def note(
        self, event: Event, cohort: str, run_id: str | None, reason: str | None = None
    ) -> CohortState:
        """Record what the user who is logged in has done to a cohort."""
        return self.record(
            CohortEvent(cohort=cohort, event=event, run_id=run_id, actor=login(), reason=reason)
        )

    def append(self, events: Sequence[CohortEvent]) -> None:
        """Add events that a `CohortOffers` or a state has checked already."""
        if not events:
            return
        self.offered_in |= {each.cohort for each in events if each.event in _PUT_OFFERS_IN_FORCE}
        ledger, now = self.schema[tables.COHORT_EVENTS], utc_now()
        last = scalar(self.connection, f"SELECT max(event_number) FROM {ledger}") or 0
        rows = [
            vars(event)
            | {"event": event.event.value, "event_number": number}
            | {"occurred_at": event.occurred_at or now}
            for number, event in enumerate(events, start=last + 1)
        ]
        self.connection.register("northstar_events", pa.Table.from_pylist(rows))
        self.connection.execute(
            f"INSERT INTO {ledger} BY NAME SELECT ? AS policy, * FROM northstar_events",
            [self.policy],
        )
        self.connection.unregister("northstar_events")


def login() -> str | None:
    """Return the name of the user who is logged in."""
    with suppress(KeyError, OSError):  # a container may have no name for its user
        return getpass.getuser()
    return None
