"""Ten million applicants and as much history, as one command."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.cohorts import megabytes, prepare
from benchmarks.measuring import command, in_new_process, target


def main() -> None:
    with TemporaryDirectory() as scratch:
        os.environ["PREFECT_HOME"] = scratch
        folder = in_new_process(prepare, Path(scratch, "job"), 10_000_000).parent
        seconds, gib = command("northstar run", folder)
        figure = (
            f"Ten million take {seconds:.0f} s, {megabytes(folder):,.0f} MB of disk and "
            f"{gib:.1f} GiB"
        )
    target(figure, gib < 12, "under 12 GiB")
