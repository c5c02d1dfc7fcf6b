"""Run the speed benchmarks: `python -m benchmarks.speed [PART ...]`. All take about an hour."""

import os
import platform
import sys
from importlib import import_module

PARTS = (
    "waiting",
    "nights",
    "late",
    "vacancies",
    "rounds",
    "dominance",
    "weights",
    "groups",
    "loading",
    "auditing",
)
ON_REQUEST = ("largest",)

if __name__ == "__main__":
    if set(sys.argv[1:]) - {*PARTS, *ON_REQUEST}:
        sys.exit(f"The parts are: {', '.join(PARTS + ON_REQUEST)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for part in sys.argv[1:] or PARTS:
        import_module(f"benchmarks.{part}").main()
