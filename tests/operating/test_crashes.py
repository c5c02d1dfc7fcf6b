"""Whenever the job dies, readers see the whole old result or the whole new one."""

import linecache
import os
import signal
import subprocess
import sys
import threading

import duckdb
import pytest

from northstar.errors import DatabaseError
from northstar.tables import RESULTS
from tests.processes import NORTHSTAR, doomed_runs, held_open


@pytest.fixture(scope="module")
def doomed():
    with doomed_runs() as run:
        yield run


def views(space):
    """Return what stands according to the database, the published file and the Parquet files."""

    def look(connection, source):
        counts = ", ".join(f"(SELECT count(*) FROM {source(table.name)})" for table in RESULTS)
        selected = f"(SELECT count(*) FROM {source('decisions')} WHERE is_selected)"
        return connection.sql(
            f"SELECT {selected}, n_selected, {counts} FROM {source('runs')}"
        ).fetchall()

    found = []
    for path in (space.policy.database_path, space.published):
        with duckdb.connect(path, read_only=True) as connection:
            found.append(look(connection, lambda name: f"northstar.current_{name}"))
    folder = space.published.parent / "parquet" / "hiring"
    with duckdb.connect() as connection:
        return [*found, look(connection, lambda name: f"'{folder}/current_{name}.parquet'")]


def kill_points(lines):
    """Return (line count, delay) pairs spread over the run, the write and the publish."""

    def where(text, which=0):
        return [i for i, (_, file, n) in enumerate(lines) if text in linecache.getline(file, n)][
            which
        ]

    at_once = [
        where("pull_records(policy, request)"),
        where("stored = write_run("),
        where("connection.begin()"),
        *(where("self.append(table, run, rows)", which) for which in (1, 5, -1)),
        where("connection.commit()"),
        where('execute("CHECKPOINT")'),
        where("announce(policy, stored)"),
        where("add_wide_view(copy"),
        where("DETACH results"),
        where("COPY (FROM", 4),
        where("render_report(policy)"),
        where("paths.disown()"),
        where("swap_file(database"),
        where("new.replace(target)"),
        where("swap_folder(parquet"),
        where("swap_file(report"),
        where("paths.manifest.write_text"),
    ]
    within = [(where("connection.commit()"), 0.001), (where("DETACH results"), 0.01)]
    within += [(where('execute("CHECKPOINT")'), delay) for delay in (0.002, 0.015)]
    return [(line, 0) for line in at_once] + within


@pytest.mark.slow
@pytest.mark.xdist_group("doomed")
def test_sigkill_at_any_point(decided, doomed, tmp_path):
    old = views(decided)[0]
    decided.edit("0.3", "0.5")
    trial = decided.copy_to(tmp_path / "trial")
    points = kill_points(doomed(trial, trace=True)["lines"])
    new, seen = views(trial)[0], set()
    assert (old[0][0], new[0][0], len(set(points))) == (18, 30, 23)

    for line, delay in points:
        space = decided.copy_to(tmp_path / f"{line}-{delay}")
        assert doomed(space, kill_at=line, delay=delay)["exit"] == -signal.SIGKILL
        after = views(space)
        assert all(view in (old, new) for view in after), (line, delay)
        seen.add(tuple(view == new for view in after))
        space.run_one("unchanged" if after[0] == new else "succeeded")
        assert views(space) == [new] * 3
        assert not list(space.published.parent.glob("*.staging"))
    assert seen == {
        (False, False, False),
        (True, False, False),
        (True, True, False),
        (True, True, True),
    }


@pytest.mark.xdist_group("doomed")
@pytest.mark.parametrize("failing", ["write to hiring.duckdb", "publish to"])
@pytest.mark.slow
def test_a_lack_of_space_is_as_harmless(decided, doomed, failing):
    old = views(decided)[0]
    decided.edit("0.3", "0.5")
    # No file may grow past this: the first stops the database's log, the second only the copy.
    report = doomed(decided, max_file_size=200_000 if "publish" in failing else 2_000)
    assert f"Cannot {failing}" in report["error"]
    after = views(decided)
    assert after[1:] == [old, old]
    assert (after[0] == old) == ("write" in failing)
    decided.run()
    assert [view[0][0] for view in views(decided)] == [30] * 3


@pytest.mark.slow
def test_two_runs_started_together_both_end_well(office):
    environment = os.environ | {"PREFECT_HOME": str(office.folder / "new home")}
    both = [
        subprocess.Popen(
            [NORTHSTAR, "run"], cwd=office.folder, env=environment, stdout=subprocess.DEVNULL
        )
        for _ in range(2)
    ]
    assert [process.wait(400) for process in both] == [0, 0]
    assert office.table("runs", "run_number")["status"].tolist() == ["succeeded", "unchanged"]


def test_a_lock_is_waited_for_and_then_named(office):
    office.add("[runtime]\nlock_timeout_seconds = 0.5")
    with held_open(office.policy.database_path, read_only=False) as holder:
        with pytest.raises(
            DatabaseError, match=rf"PID {holder.pid}\).*published copy.*hiring\.duckdb"
        ):
            office.run()
        office.edit("= 0.5", "= 60")
        threading.Timer(1, holder.kill).start()
        office.run_one()


def test_the_database_is_free_while_the_job_computes(office, monkeypatch):
    from northstar.cohorts import ranked

    real, opened = ranked.order_of, []

    def select(*arguments, **options):
        with held_open(office.policy.database_path, read_only=False):
            opened.append(True)
        return real(*arguments, **options)

    monkeypatch.setattr(ranked, "order_of", select)
    office.run_one()
    assert opened


STUCK = """
import signal, sys
import northstar.ranking.model, northstar_flows.deadline
from northstar_flows.score_cohorts import score_cohorts

def stuck(*_, **__):
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    sum(range(10**14))  # in C, holding the interpreter

northstar_flows.deadline.GRACE_SECONDS, northstar.ranking.model.fit_scale = 1, stuck
score_cohorts.fn(sys.argv[1], force=True)
"""


@pytest.mark.slow
def test_a_run_that_is_stuck_in_c_is_ended(decided):
    decided.add("[runtime]\ntimeout_minutes = 0.4")
    command = [sys.executable, "-c", STUCK, decided.path]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert (ended.returncode, "in stuck" in ended.stderr) == (1, True)
    decided.run_one("unchanged")
