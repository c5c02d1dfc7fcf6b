"""The whole flow on a running Prefect server, with as many history rows as applicants."""

import logging
import os
import time
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.cohorts import records, write_policy
from benchmarks.measuring import in_new_process, peak_gib, table, target, timed


@dataclass(frozen=True)
class Night:
    stages: Counter[str]
    full: float
    rerun: float  # with a standing run to compare with and to publish beside
    unchanged: float
    peak_gib: float
    disk_gib: float


def prepare(folder: Path, n: int) -> Path:
    folder.mkdir()
    with duckdb.connect(folder / "benchmark.duckdb") as connection:
        connection.from_df(records(n, seed=1)).create("history")
        connection.from_df(records(n, seed=2).drop(columns="selected")).create("applications")
    return write_policy(folder)


def night(warm_up: Path, policy: Path) -> Night:
    from northstar_flows.score_cohorts import score_cohorts

    marks = []

    class Stages(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            marks.append((record.getMessage(), record.created))

    score_cohorts(warm_up, force=True)
    progress = logging.getLogger("northstar.progress")
    progress.setLevel(logging.DEBUG)
    progress.addHandler(Stages())
    full, _ = timed(lambda: score_cohorts(policy))
    stages: Counter[str] = Counter()
    for (name, start), (_, end) in pairwise([*marks, ("", time.time())]):
        stages[name] += end - start
    files = {file.stat().st_ino: file.stat().st_size for file in policy.parent.rglob("*")}
    rerun, _ = timed(lambda: score_cohorts(policy, alpha=0.31))
    unchanged, runs = timed(lambda: score_cohorts(policy, alpha=0.31), repeats=3)
    assert runs[0].status == "unchanged"
    return Night(stages, full, rerun, unchanged, peak_gib(), sum(files.values()) / 2**30)


def main() -> None:
    with TemporaryDirectory() as scratch:
        os.environ.update(PREFECT_HOME=scratch, PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL")
        import northstar_tasks  # noqa: F401  (turns telemetry off)

        # isort: split
        from prefect.settings import get_current_settings
        from prefect.testing.utilities import prefect_test_harness

        warm_up, *policies = (prepare(Path(scratch, str(n)), n) for n in (60_000, 10**5, 10**6))
        with prefect_test_harness(server_startup_timeout=180):
            os.environ["PREFECT_API_URL"] = get_current_settings().api.url or ""
            small, large = nights = [in_new_process(night, warm_up, each) for each in policies]

    rows = [(name, *(f"{each.stages[name]:.1f} s" for each in nights)) for name in large.stages]
    for name, field, style in (
        ("**The whole flow**", "full", "{:.1f} s"),
        ("A rerun with another capacity", "rerun", "{:.1f} s"),
        ("An unchanged night", "unchanged", "{:.1f} s"),
        ("Peak memory", "peak_gib", "{:.2f} GiB"),
        ("On disk after one run", "disk_gib", "{:.2f} GiB"),
    ):
        rows.append((name, *(style.format(getattr(each, field)) for each in nights)))
    table("The whole flow", ("stage", "100,000", "1,000,000"), rows)
    growth, share = large.full / small.full, large.unchanged / large.full
    target(f"{large.peak_gib:.2f} GiB at a million", large.peak_gib < 4, "under 4")
    target(f"Ten times the rows take {growth:.1f} times as long", growth <= 15, "at most 15")
    target(f"An unchanged night takes {share:.3f} of a full one", share < 0.1, "under 0.1")
