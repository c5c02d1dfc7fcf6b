"""Many small cohorts, against one cohort of as many applicants."""

from itertools import product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.cohorts import prepare
from benchmarks.measuring import command, table, target

N_COHORTS, N_EACH = 200, 100
_HISTORY = 1000  # short, since a long fit that both share would flatter the ratio


def prepare_cohorts(folder: Path, n_cohorts: int, n: int, n_history: int | None = None) -> Path:
    """As `prepare`, with the applicants dealt out among cohorts."""
    policy = prepare(folder, n, n_history)
    policy.write_text(policy.read_text().replace("[source]", '[source]\ncohort = "vacancy"'))
    with duckdb.connect(folder / "benchmark.duckdb") as connection:
        connection.execute(
            "CREATE OR REPLACE TABLE applications AS "
            f"SELECT *, format('V{{:04d}}', rowid % {n_cohorts:d}) AS vacancy FROM applications"
        )
    return policy


def main() -> None:
    n = N_COHORTS * N_EACH
    turns: dict[int, list[list[float]]] = {1: [], N_COHORTS: []}
    with TemporaryDirectory() as scratch:
        home = {"PREFECT_HOME": str(Path(scratch, "prefect"))}
        command(
            "python -m benchmarks.floor", Path(__file__).parents[1], **home
        )  # makes its database
        for turn, n_cohorts in product(range(3), turns):  # by turns, as the machine's speed drifts
            folder = Path(scratch, f"{n_cohorts}-{turn}")
            prepare_cohorts(folder, n_cohorts, n, _HISTORY)
            turns[n_cohorts].append([command("northstar run", folder, **home)[0] for _ in range(2)])
    found = {k: list(map(median, zip(*each, strict=True))) for k, each in turns.items()}
    rows = [
        (f"{k:,} of {n // k:,}", *(f"{seconds:.1f} s" for seconds in each))
        for k, each in found.items()
    ]
    table("Many cohorts", ("cohorts", "first run", "unchanged night"), rows)
    for at, night in enumerate(("first run", "unchanged night")):
        ratio = found[N_COHORTS][at] / found[1][at]
        target(f"Their {night} takes {ratio:.2f} times that of one cohort", ratio <= 1.5, "1.5")
