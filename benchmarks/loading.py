"""`northstar load`, on a file and on one of ten times the rows."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.cohorts import records, write_policy
from benchmarks.measuring import in_new_process, peak_gib, table, target, timed
from northstar.commands.importing import import_file
from northstar.files.reader import Options
from northstar.policy.file import load_policy

# How a file is saved, and the rows of the smaller one.
FORMS: dict[str, tuple[Callable[[pd.DataFrame, Path], object], int]] = {
    "CSV": (lambda frame, path: frame.to_csv(path, index=False), 100_000),
    "CSV in UTF-16, decimal commas": (
        lambda frame, path: frame.to_csv(
            path, index=False, sep=";", decimal=",", encoding="utf-16"
        ),
        100_000,
    ),
    "xlsx": (lambda frame, path: frame.to_excel(path, index=False, engine="openpyxl"), 10_000),
}


def load(warm_up: Path, file: Path) -> tuple[float, float]:
    """Return the seconds, and the memory beyond what the libraries take."""
    policy = load_policy(write_policy(file.parent))
    import_file(policy, warm_up, "history", Options(), replace_table=True)
    idle = peak_gib()
    seconds, _ = timed(lambda: import_file(policy, file, "history", Options(), replace_table=True))
    return seconds, peak_gib() - idle


def main() -> None:
    rows, ratios = [], {}
    for name, (save, n) in FORMS.items():
        with TemporaryDirectory() as scratch:
            files = {size: Path(scratch, f"{size}.xlsx") for size in (100, n, 10 * n)}
            for size, path in files.items():
                save(records(size, seed=0), path)
            costs = {size: in_new_process(load, files[100], files[size]) for size in (n, 10 * n)}
        rows += [
            (name, f"{k:,}", f"{s:.1f} s", f"{1024 * g:.0f} MiB") for k, (s, g) in costs.items()
        ]
        ratios[name] = [large / small for small, large in zip(*costs.values(), strict=True)]
    table("Loading a file of 13 columns", ("file", "rows", "time", "added memory"), rows)
    for name, (time, memory) in ratios.items():
        figure = f"{name}: ten times the rows take {time:.1f}× the time, {memory:.1f}× the memory"
        target(figure, time <= 12 and memory <= 10, "about 10× (up to 12×) and at most 10×")
