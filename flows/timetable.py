"""When the schedule had a run due, and whether one was missed."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from cronsim import CronSim

from northstar.policy import Schedule
from northstar.runs import as_stored

# A run is stored when it ends, so one that is due is not missed at once.
GRACE = timedelta(hours=1)


def missed_since(schedule: Schedule, last_started: datetime, now: datetime) -> datetime | None:
    """Return when the first run after the last one was due, if that is over an hour ago."""
    due = next_due(schedule, last_started)
    return due if due and due + GRACE < now else None


def next_due(schedule: Schedule, after: datetime) -> datetime | None:
    """Return the schedule's first time after `after`. Both are UTC with no zone attached."""
    local = after.replace(tzinfo=UTC).astimezone(ZoneInfo(schedule.timezone))
    due = next(CronSim(schedule.cron, local), None)
    return as_stored(due) if due else None
