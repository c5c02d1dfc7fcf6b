"""Thirty nights on a final cohort of 50,000, with ten late applicants each: what they store."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.cohorts import prepare, records
from benchmarks.measuring import table, target
from northstar import Project

N, N_NIGHTS, N_LATE = 50_000, 30, 10


def size(database: Path) -> tuple[int, float]:
    """Return the rows of results, and the megabytes of the blocks that are in use."""
    rows = "SELECT sum(estimated_size) FROM duckdb_tables() WHERE schema_name = 'northstar'"
    blocks = "SELECT used_blocks * block_size / 1e6 FROM pragma_database_size()"
    with duckdb.connect(database, read_only=True) as connection:
        return connection.sql(f"SELECT ({rows}), ({blocks})").fetchall()[0]


def main() -> None:
    from northstar_flows.score_cohorts import score_cohorts

    with TemporaryDirectory() as scratch:
        policy = prepare(Path(scratch, "late"), N, 1000)
        database = policy.with_name("benchmark.duckdb")
        empty = size(database)[1]
        score_cohorts.fn(policy)
        copy = size(database)
        Project(policy).finalize("all")
        final, seconds = size(database), []
        for night in range(N_NIGHTS):
            new = records(N_LATE, seed=100 + night).drop(columns="selected")
            with duckdb.connect(database) as connection:
                late = new.assign(id=f"late{night:02}" + new["id"])
                connection.from_df(late).insert_into("applications")
            start = time.perf_counter()
            (run,) = score_cohorts.fn(policy)
            seconds.append(time.perf_counter() - start)
        assert run.n_late == N_NIGHTS * N_LATE
        Project(policy).verify()
        rows, megabytes = (now - then for now, then in zip(size(database), final, strict=True))
    table(
        "Thirty nights of late applicants",
        ("", "rows", "MB"),
        [
            ("one copy of the cohort", f"{copy[0]:,}", f"{copy[1] - empty:.1f}"),
            ("all the nights together", f"{rows:,}", f"{megabytes:.1f}"),
        ],
    )
    shares = rows / copy[0], megabytes / (copy[1] - empty)
    target(
        "They add {:.2f} of a copy in rows and {:.2f} in bytes".format(*shares),
        max(shares) < 1,
        "under 1",
    )
    print(f"- The last night took {seconds[-1] / seconds[1]:.2f} of the time of the second.")
