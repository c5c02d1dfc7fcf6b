"""When the schedule has a run due, as Prefect reads it, and whether one was missed."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

from northstar.errors import PolicyError
from northstar.policy import Schedule
from northstar.runs import as_stored, utc_now

# A run is stored when it ends, so one that is due is not missed at once.
GRACE = timedelta(hours=1)


def missed_since(schedule: Schedule, last: datetime, now: datetime) -> datetime | None:
    """Return when the first run after the last one was due, if that is over an hour ago."""
    due = next_due(schedule, last)
    return due if due + GRACE < now else None


def require_runnable(schedule: Schedule) -> None:
    """Refuse a line that Prefect cannot run. A plain daily one is not worth loading it for."""
    if not re.fullmatch(r"[0-5]?\d ([01]?\d|2[0-3]) \* \* \*", schedule.cron, re.ASCII):
        next_due(schedule, utc_now())


def next_due(schedule: Schedule, after: datetime) -> datetime:
    """Return the schedule's first time after `after`. Both are UTC with no zone attached."""
    from prefect.server.schemas.schedules import CronSchedule

    start = after.replace(tzinfo=UTC, microsecond=0) + timedelta(seconds=1)
    try:
        cron = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
        with ThreadPoolExecutor(1) as pool:  # a notebook's thread has an event loop already
            return as_stored(pool.submit(asyncio.run, cron.get_dates(n=1, start=start)).result()[0])
    except (ValueError, IndexError):
        raise PolicyError(
            f'[schedule]: cron = "{schedule.cron}" is not a line that Prefect can run, such as '
            '"0 2 * * *".'
        ) from None
