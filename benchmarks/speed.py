"""Run the speed benchmarks: `python -m benchmarks.speed [PART ...]`. All take half an hour."""

import os
import platform
import sys
from importlib import import_module

PARTS = ("dominance", "weights", "groups", "flow", "loading", "auditing")

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for part in sys.argv[1:] or PARTS:
        import_module(f"benchmarks.{part}").main()
