"""The time zone that follows a time, read as people mean it.

pandas is never shown one: it takes GMT+2 for two hours behind Greenwich, as POSIX does, and it
knows whichever abbreviations the machine's own zone has.
"""

import re
import zoneinfo
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

_CLOCK = (
    r"(?i)^(?P<local>.*?[0-9]:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?:\s*[ap]\.?m\b\.?)?)"
    r"(?:\s*(?:h|hrs|uhr)\b)?,?\s*(?P<zone>.*)$"
)
_GREENWICH = r"(?:utc?|gmt|z)"
# A name after an offset only repeats it: "(Central European Summer Time)", "[Europe/Rome]", "CEST".
_OFFSET = re.compile(
    rf"{_GREENWICH}? ?(?P<sign>[-+−–]) ?(?P<hours>[0-9]{{1,2}})(?::?(?P<minutes>[0-5][0-9]))?"
    r"(?: ?\([^()]*\)| ?\[[^][]*\]| (?![ap]m$)[a-z]{2,5})?"
)
# Only those with one meaning. CST, IST, BST, EST and PST have several.
_ABBREVIATIONS = {
    "wet": (0, "Europe/Lisbon"),
    "west": (1, "Europe/Lisbon"),
    "cet": (1, "Europe/Berlin"),
    "cest": (2, "Europe/Berlin"),
    "mez": (1, "Europe/Berlin"),
    "mesz": (2, "Europe/Berlin"),
    "eet": (2, "Europe/Athens"),
    "eest": (3, "Europe/Athens"),
    "jst": (9, "Asia/Tokyo"),
    "edt": (-4, "America/New_York"),
    "mdt": (-6, "America/Denver"),
    "pdt": (-7, "America/Los_Angeles"),
}


@dataclass(frozen=True)
class _Zone:
    """An offset, a place, or both where they must agree. With neither, it could not be read."""

    minutes: float = np.nan  # ahead of UTC
    place: str | None = None


def split_zones(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return each cell up to the end of its time, and what follows that, or else ""."""
    parts = cells.str.extract(_CLOCK)
    return parts["local"].fillna(cells), parts["zone"].fillna("")


def in_utc(local: pd.Series, zones: pd.Series, default: str) -> pd.Series:
    """Return clock times in UTC; missing where the zone is unknown or the time has no one moment.

    `default` is the IANA zone of those whose own is "".
    """
    codes, names = pd.factorize(zones)
    read = [_read_zone(name, default) for name in names]
    minutes = np.array([zone.minutes for zone in read], dtype=np.float64)[codes]
    moments = local - pd.to_timedelta(minutes, unit="min").as_unit("us")
    for zone in {zone for zone in read if zone.place}:
        is_there = np.array([each == zone for each in read])[codes]
        if np.isnan(zone.minutes):
            placed = local[is_there].dt.tz_localize(zone.place, ambiguous="NaT", nonexistent="NaT")
            moments[is_there] = placed.dt.tz_convert(None)
        else:
            # Whoever writes CET in July may mean it, or may mean the clock on their wall.
            there = moments[is_there].dt.tz_localize("UTC").dt.tz_convert(zone.place)
            moments[is_there] = moments[is_there].where(
                there.dt.tz_localize(None) == local[is_there]
            )
    return moments


def _read_zone(text: str, default: str) -> _Zone:
    if not text:
        return _Zone(0) if default == "UTC" else _Zone(place=default)
    text = " ".join(text.lower().split())
    if text[0] + text[-1] in ("()", "[]"):
        text = text[1:-1]
    if re.fullmatch(rf"(?:etc/)?{_GREENWICH}(?: ?\[utc\])?", text):
        return _Zone(0)
    if offset := _OFFSET.fullmatch(text):
        minutes = 60 * int(offset["hours"]) + int(offset["minutes"] or 0)
        minutes = minutes if offset["sign"] == "+" else -minutes
        return _Zone(minutes) if -12 * 60 <= minutes <= 14 * 60 else _Zone()
    if text in _ABBREVIATIONS:
        hours, place = _ABBREVIATIONS[text]
        return _Zone(60 * hours, place)
    return _Zone(place=_places().get(text))


@cache
def _places() -> dict[str, str]:
    """Return the IANA names of places. Etc/GMT+2 is left out, as it means GMT-2."""
    names = zoneinfo.available_timezones()
    return {name.lower(): name for name in names if "/" in name and not name.startswith("Etc/")}
