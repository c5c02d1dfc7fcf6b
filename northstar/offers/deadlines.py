"""Times as people give and read them: in the time zone of the policy's schedule."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pyarrow as pa

from northstar.errors import UsageError
from northstar.files.dates import read_dates
from northstar.policy import Policy
from northstar.runs import as_stored, utc_now


def local_time(policy: Policy, moment: datetime) -> str:
    """Write a stored time, as in 2027-03-01 14:00 CET."""
    local = moment.replace(tzinfo=UTC).astimezone(ZoneInfo(policy.schedule.timezone))
    zone = f"{local:%Z}"
    return f"{local:%Y-%m-%d %H:%M} {zone if zone.isalpha() else f'UTC{zone}'}"


def past_time(policy: Policy, given: str | datetime) -> datetime:
    """Read when something happened. With no zone of its own, it is in the policy's."""
    moment: datetime | None
    if isinstance(given, datetime) and given.tzinfo:
        moment = as_stored(given)
    else:
        text, zone = pa.array([str(given)]), policy.schedule.timezone
        moment = read_dates(text, policy.source.date_order, zone=zone).values[0].as_py()
    if moment is None:
        raise UsageError(
            'give a time such as "2027-03-01 14:00" or "2027-03-01 14:00+01:00".', "--at"
        )
    if moment > utc_now():
        raise UsageError(f"{local_time(policy, moment)} is in the future.", "--at")
    return moment
