"""Whole commands as a user waits for them, against a floor and the release, in one run."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

import duckdb

from benchmarks import release
from benchmarks.cohorts import prepare, write_policy
from benchmarks.measuring import command, in_new_process, table

Row = tuple[str, float, str, float, float]  # the work, its seconds, what against, those, the goal
_DECISIONS = """SELECT count(*), sum(hash(applicant_id, rank, distance, is_selected,
    is_tied_at_cutoff, selection_stability)) FROM northstar.current_decisions"""


def _sql(folder: Path, query: str) -> list[object]:
    with duckdb.connect(folder / "benchmark.duckdb") as connection:
        return list(connection.execute(query).fetchall())


def _usual(line: str, folder: Path, **variables: str) -> float:
    return median(command(line, folder, **variables)[0] for _ in range(3))


def runs(scratch: Path, site: Path, n: int) -> Iterator[Row]:
    in_new_process(prepare, source := scratch / "source", n)
    default, curves, before = (Path(shutil.copytree(source, scratch / name)) for name in "abc")
    with (curves / "northstar.toml").open("a") as policy:
        policy.write('\n[weights]\nmethod = "curves"')
    # Once, so that Prefect's database exists and the pair count is compiled.
    command("northstar run", prepare(scratch / "warm", 60_000, 500).parent)
    empty = f"python {Path(__file__).with_name('floor.py')}"
    floors = [command(empty, scratch)[0]]

    def row(work: str, line: str, folder: Path, goal: float, **variables: str) -> Row:
        """The machine's speed drifts, so the floor is taken just before and just after."""
        seconds, gib = command(line, folder, **variables)
        floors.append(command(empty, scratch)[0])
        return f"{work} ({gib:.1f} GiB)", seconds, "the floor", mean(floors[-2:]), goal

    yield row("`run`, with a refit by the default method", "northstar run", default, 3)
    ours = _sql(default, _DECISIONS)
    yield row("`run`, with a refit by curves", "northstar run", curves, 2.5)
    yield row(
        "a what-if with another capacity", "northstar run --what-if --alpha 0.4", default, 1.75
    )
    more = "INSERT INTO applications SELECT * REPLACE ('N' || id AS id) FROM applications LIMIT {}"
    _sql(default, more.format(n // 100))
    yield row("`run`, with 1% new applicants and the same history", "northstar run", default, 2.5)
    yield row("the release's `run`", "northstar run", before, 0, PYTHONPATH=str(site))
    if _sql(before, _DECISIONS) != ours:
        raise AssertionError("The decisions differ from the release's.")


def loading(scratch: Path) -> Iterator[Row]:
    (folder := scratch / "loading").mkdir()
    write_policy(folder)
    _sql(scratch / "source", f"COPY history TO '{folder / 'in.csv'}'")
    read = "CREATE OR REPLACE TABLE t AS FROM read_csv('in.csv')"
    own = _usual(
        f'''python -c "import duckdb; duckdb.connect('own.duckdb').sql(\\"{read}\\")"''', folder
    )
    ours = _usual("northstar load in.csv --into history --replace", folder)
    yield "`load` of the history as CSV", ours, "DuckDB's `read_csv`", own, 5


def demo(scratch: Path) -> Iterator[Row]:
    """Each side installs from nothing: no cache of packages, and no database of Prefect's."""
    made, clones = [], []
    for commit in ("HEAD", release.COMMIT):
        clones.append(clone := release.export(commit, scratch / commit))
        fresh = {
            name: str(clone / ".cache" / name)
            for name in ("PREFECT_HOME", "PIP_CACHE_DIR", "UV_CACHE_DIR")
        }
        made.append(command("make demo", clone, **fresh)[0])
    yield "`make demo` in a fresh clone", made[0], "the release's", made[1], 0.5
    turns = [  # by turns, since the machine's speed drifts
        [
            command(f"{each}/.venv/bin/northstar check", each / "northstar-demo")[0]
            for each in clones
        ]
        for _ in range(5)
    ]
    ours, before = map(median, zip(*turns, strict=True))
    yield "`check` on the demo", ours, "the release's", before, 0.67


def main(n: int = 1_000_000) -> None:
    def rows(scratch: Path) -> Iterator[tuple[str, ...]]:
        site = release.install(scratch / "release")
        for part in (runs(scratch, site, n), loading(scratch), demo(scratch)):
            for work, seconds, name, against, goal in part:
                ratio = seconds / against
                verdict = f"{goal:g} ×: {'met' if ratio <= goal else 'MISSED'}" if goal else ""
                yield (
                    work,
                    f"{seconds:.1f} s",
                    f"{name}, {against:.1f} s",
                    f"{ratio:.2f} ×",
                    verdict,
                )

    with TemporaryDirectory() as scratch:
        os.environ["PREFECT_HOME"] = scratch
        header = ("work", "time", "against", "ratio", "to reach")
        table(
            f"Whole commands, with {n:,} applicants and as much history",
            header,
            rows(Path(scratch)),
        )
