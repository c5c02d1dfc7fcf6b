"""The events table: what people did about offers, in the order in which it is to be applied."""

import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from northstar.cohorts.events import NEED_AUTHORITY, CohortEvent, Event
from northstar.cohorts.forgotten import Forgotten
from northstar.cohorts.keys import EVERYONE, CohortKey
from northstar.policy import Policy
from northstar.records.reading import read_event_columns
from northstar.records.records import ROW, Records, as_text
from northstar.warehouse.sources import (
    ACTOR,
    EVENT,
    OCCURRED_AT,
    REASON,
    SourceTable,
    policy_column,
)

KEY, IS_READABLE, N_COPIES = "(key)", "(time is readable)", "(copies)"
_LONG_AGO = pd.Timestamp.min.ceil("D")
# A time may be this far off, being a bare date or a local time with no zone.
LEEWAY = timedelta(days=1)


def authority(column: str) -> str:
    """Return the name of the frame's column that is blank where an event lacks one it needs."""
    return f"{column} (if needed)"


def read_events(
    policy: Policy, table: SourceTable, cohorts: Iterable[CohortKey], forgotten: Forgotten
) -> Records:
    """Return the events by their time, and then by their rows. A repeated one counts once."""
    frame = read_event_columns(policy, table, [key.name for key in cohorts])
    blank = pd.Series(None, index=frame.index, dtype="str")
    for name in (ACTOR, REASON, policy_column(policy), as_text(OCCURRED_AT)):
        frame[name] = frame.get(name, blank)
    frame[OCCURRED_AT] = frame.get(OCCURRED_AT, blank.astype("datetime64[us]"))
    frame[IS_READABLE] = frame[OCCURRED_AT].notna() | frame[as_text(OCCURRED_AT)].isna()
    if all(name in frame for name in (policy.source.id, EVENT, policy.source.cohort or EVENT)):
        is_free = ~frame[EVENT].isin([event.value for event in NEED_AUTHORITY])
        for name in (ACTOR, REASON):
            frame[authority(name)] = frame[name].mask(is_free, "")
        frame[KEY] = pd.Series(_keys(policy, frame), index=frame.index, dtype="str")
        same = [KEY, policy_column(policy)]
        frame[N_COPIES] = frame.groupby(same, dropna=False)[KEY].transform("size")
        # Of two rows for one event, the complete one counts.
        n_blank = frame[[authority(ACTOR), authority(REASON)]].isna().sum(axis=1)
        frame = (
            frame.loc[n_blank.sort_values(kind="stable").index].drop_duplicates(same).sort_index()
        )
    # A row with only a date follows that day's rows above it; one with no time, the row above it.
    moment, day = frame[OCCURRED_AT], frame[OCCURRED_AT].dt.normalize()
    moment = moment.mask(moment == day, moment.groupby(day.fillna(_LONG_AGO)).cummax())
    moment = moment.ffill().fillna(_LONG_AGO)
    frame = frame.iloc[np.argsort(moment.to_numpy(), kind="stable")].reset_index(drop=True)
    records = Records("events", table.name, frame, table.types, {})
    return records.take(~records.are_of(policy, forgotten))


def named_cohorts(policy: Policy, events: Records) -> pd.Series:
    """Return each event's cohort, in its stored spelling; missing where it names none."""
    if policy.source.cohort is None:
        return pd.Series(EVERYONE.name, index=events.frame.index, dtype="str")
    named = events.frame.get(policy.source.cohort)
    return pd.Series(named, index=events.frame.index, dtype="str")


def as_events(
    policy: Policy, frame: pd.DataFrame, cohort: str
) -> Iterator[tuple[int, CohortEvent]]:
    """Yield each valid row's place in the table, and the event that it asks for."""
    names = [ROW, policy.source.id, EVENT, OCCURRED_AT, ACTOR, REASON, KEY]
    for row, applicant, event, moment, actor, reason, key in cells(frame, names):
        yield (
            row,
            CohortEvent(
                cohort=cohort,
                event=Event(event),
                applicant_id=applicant,
                occurred_at=moment and moment.to_pydatetime(),
                actor=actor,
                reason=reason,
                source_key=key,
            ),
        )


def source_key(
    applicant: str | None, cohort: str | None, event: str | None, when: list[Any]
) -> str:
    """An event is who did what, and when. The ledger stores this, so it must never change.

    Under a policy with no cohort column, the event stands in for the `cohort`.
    """
    text = json.dumps([applicant, CohortKey(cohort or "").folded, event, *when])
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def when_of(moment: pd.Timestamp | None, actor: str | None, reason: str | None) -> list[Any]:
    """With no time, an event's actor and reason tell it apart."""
    return [moment.isoformat()] if moment else [actor, reason]


def former_keys(policy: Policy, frame: pd.DataFrame) -> pd.Series:
    """Return the keys under which Northstar 0.2 knew the rows whose zone it read the wrong way."""
    text = frame[as_text(OCCURRED_AT)]
    rows = frame[text.str.contains(r"(?:GMT|UTC) *[+-]")]
    how = {"format": "mixed", "utc": True, "errors": "coerce"}
    keys = []
    for is_day_first in (False, True):
        with warnings.catch_warnings(action="ignore"):
            then = pd.to_datetime(text[rows.index], dayfirst=is_day_first, **how)
        keys += _keys(policy, rows.assign(**{OCCURRED_AT: then.dt.tz_localize(None)}))
    return pd.Series(keys, index=[*rows.index, *rows.index], dtype="str")


def _keys(policy: Policy, frame: pd.DataFrame) -> list[str]:
    names = [policy.source.id, policy.source.cohort or EVENT, EVENT, OCCURRED_AT, ACTOR, REASON]
    return [
        source_key(who, cohort, event, when_of(*when))
        for who, cohort, event, *when in cells(frame, names)
    ]


def cells(frame: pd.DataFrame, names: list[str]) -> Iterator[tuple[Any, ...]]:
    columns = (frame[name].astype(object).where(frame[name].notna(), None) for name in names)
    return zip(*(column.tolist() for column in columns), strict=True)
