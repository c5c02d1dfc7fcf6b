import time
from datetime import datetime

import pyarrow as pa
import pytest

from northstar.files.dates import read_dates


def read(*cells, **how):
    return read_dates(pa.array(cells, pa.string()), "dmy", **how).values.to_pylist()


ZONES = {
    **dict.fromkeys(["", " Z", " UTC", " gmt", " +0000 UTC", " Etc/UTC"], (14, 0)),
    **dict.fromkeys([" GMT+2", " UTC+02:00", " GMT+0200", "+02", " (UTC + 2)", " CEST"], (12, 0)),
    **dict.fromkeys([" Europe/Berlin", " +0200 CEST", "+02:00[Europe/Berlin]"], (12, 0)),
    **dict.fromkeys([" GMT-5", " UTC−05:00", "−0500", " america/chicago"], (19, 0)),
    " GMT+0200 (Central European Summer Time)": (12, 0),
    " UTC+5:30": (8, 30),
    " GMT-3:30": (17, 30),
}


@pytest.mark.parametrize(
    "local",
    [
        "2026-07-15T14:00:00.000",
        "15.07.2026 14:00",
        "Wed Jul 15 2026 14:00:00",
        "2026/7/15 2:00 PM",
    ],
)
def test_a_zone_is_read_as_people_mean_it(local):
    assert read(*(local + zone for zone in ZONES)) == [
        datetime(2026, 7, 15, *clock) for clock in ZONES.values()
    ]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the machine's zone cannot be set")
def test_an_unclear_zone_is_unread_even_if_it_is_the_machines(monkeypatch):
    zones = ["CST", "CDT", "IST", "XYZ", "CET", "Etc/GMT+2", "GMT+25", "UTC+5.5", "Mars/Gale", "A"]
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "America/Chicago")
        time.tzset()
        dates = read_dates(pa.array([f"2026-07-15 14:00 {zone}" for zone in zones]), None)
    time.tzset()
    assert dates.n_unread == dates.values.null_count == len(zones)


def test_the_given_zone_serves_only_times_that_name_none():
    cells = "2026-01-15 14:00", "2026-07-15 14:00", "2026-07-15 14:00Z", "2026-07-15", None
    assert read(*cells, zone="Europe/Berlin") == [
        *(datetime(2026, 1, 15, 13), datetime(2026, 7, 15, 12), datetime(2026, 7, 15, 14)),
        *(datetime(2026, 7, 14, 22), None),
    ]
    assert read(zone="Europe/Berlin") == []
    assert read(None, "soon", zone="Europe/Berlin") == [None, None]


def test_a_skipped_or_repeated_hour_is_unread_unless_its_zone_settles_it():
    cells = "2026-03-29 02:30", "2026-10-25 02:30", "2026-10-25 02:30 Europe/Paris"
    assert read(*cells, zone="Europe/Berlin") == [None] * 3
    assert read("2026-10-25 02:30 CET") == [datetime(2026, 10, 25, 1, 30)]
