"""Thirty nights at 100,000, with 1% new applicants each: the disk, and whether they slow down."""

import json
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import duckdb

from benchmarks import release
from benchmarks.cohorts import megabytes, prepare, records
from benchmarks.measuring import command, table, target

N, N_NIGHTS = 100_000, 30
_HISTORY = 1000  # short, since the release refits every night, and no history is stored again


def nights(policy: Path) -> None:
    """Run the flow's code with no server, under whichever Northstar is first on the path."""
    from northstar_flows.score_cohorts import score_cohorts

    measured = []
    for night in range(N_NIGHTS):
        new = records(N // 100, seed=100 + night).drop(columns="selected")
        with duckdb.connect(policy.with_name("benchmark.duckdb")) as connection:
            connection.from_df(new.assign(id=f"{night:02}" + new["id"].str[2:])).insert_into(
                "applications"
            )
        start = time.perf_counter()
        score_cohorts.fn(policy)
        measured.append((time.perf_counter() - start, megabytes(policy.parent)))
    policy.with_name("nights.json").write_text(json.dumps(measured))


def main() -> None:
    found = {}
    with TemporaryDirectory() as scratch:
        site = release.install(Path(scratch, "release"))
        for name, more, path in (
            ("retention off", "", [release.ROOT]),
            ("keep_runs = 7", "\n[retention]\nkeep_runs = 7", [release.ROOT]),
            ("the release", "", [site, release.ROOT]),
        ):
            policy = prepare(Path(scratch, name), N, _HISTORY)
            policy.write_text(policy.read_text() + more)
            line = "python -m benchmarks.nights northstar.toml"
            command(line, policy.parent, PYTHONPATH=":".join(map(str, path)))
            found[name] = json.loads(policy.with_name("nights.json").read_text())
    shown = (2, 10, 20, N_NIGHTS)
    rows = [
        (name, *("{1:,.0f} MB, {0:.1f} s".format(*each[k - 1]) for k in shown))
        for name, each in found.items()
    ]
    table("Thirty nights", ("", *(f"night {k}" for k in shown)), rows)
    off, on, before = found.values()
    share = off[-1][1] / before[-1][1]
    target(
        f"With retention off they take {share:.2f} of the release's space",
        3 * share <= 1,
        "a third",
    )
    # The cohort itself grows by a sixth between the two.
    growth = on[-1][1] / on[11][1]
    target(
        f"With it on, night 30 takes {growth:.2f} of the space of night 12", growth <= 1.2, "level"
    )
    slower = median(s for s, _ in off[-3:]) / median(s for s, _ in off[1:4])
    target(
        f"The last three nights take {slower:.2f} of the time of nights 2 to 4",
        slower <= 1.2,
        "1.2",
    )


if __name__ == "__main__":
    nights(Path(sys.argv[1]).absolute())
