"""Let days pass for Northstar."""

from datetime import datetime, timedelta
from unittest import mock


def days_later(days):
    """Return a context in which the product's clock is that far ahead."""

    class Later(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(days=days)

        fromtimestamp = datetime.fromtimestamp

    return mock.patch("northstar.runs.datetime", Later)
