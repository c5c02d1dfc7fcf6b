"""Whenever the job dies, readers see the whole old result or the whole new one."""

import os
import signal
import subprocess
import sys
import threading

import duckdb
import pytest

from northstar.errors import DatabaseError
from northstar.tables import RESULTS
from tests.fund import Fund
from tests.processes import NORTHSTAR, held_open, kills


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
    folder = space.published.parent / "parquet" / space.policy.name
    with duckdb.connect() as connection:
        return [*found, look(connection, lambda name: f"'{folder}/current_{name}.parquet'")]


# For each crash point of a run, the visits at which it is killed, and after how many seconds.
# All but the first of each are left to `make soak`.
FIRST, LAST = (0, 0), (-1, 0)
POINTS = {
    "before the pull": [FIRST],
    "before the write": [FIRST],
    "before a transaction": [FIRST],
    "before a table's rows": [(5, 0), (1, 0), LAST],
    "before a commit": [FIRST, (0, 0.001)],
    "before a checkpoint": [FIRST, (0, 0.002), (0, 0.015)],
    "after the write": [FIRST],
    "before a view": [LAST],
    "before the copy's wide view": [FIRST],
    "before the copy's checkpoint": [FIRST, (0, 0.01)],
    "before a Parquet file": [(4, 0)],
    "before the report": [FIRST],
    "before the manifest is dropped": [FIRST],
    "before a file is swapped": [LAST, FIRST],
    "before a folder is swapped": [FIRST],
    "before the manifest is written": [FIRST],
}


@pytest.mark.parametrize(
    ("reached", "complaint"),
    [
        ("ab", "never reached: .b., visit 1"),
        ("bb", "never reached: .a."),
        ("abbc", "listed: {'c'}"),
    ],
)
def test_the_listed_points_must_be_those_that_are_reached(reached, complaint):
    listed = {"a": [FIRST], "b": [(1, 0), (-2, 0)]}
    assert [fate["at_point"] for fate in kills("abb", listed)] == [["a", 0], ["b", 1], ["b", 0]]
    with pytest.raises(AssertionError, match=complaint):
        kills(reached, listed)


@pytest.mark.slow
@pytest.mark.xdist_group("doomed")
def test_sigkill_at_each_point_under_rules_and_a_budget(doomed, tmp_path):
    fund = Fund(tmp_path / "fund")
    fund.run_one()
    fund.edit("budget = 1000", "budget = 1600")
    fund.edit("exam >= 5", "exam >= 6")
    once = {name: moments[:1] for name, moments in POINTS.items()}
    assert kill_and_recover(fund, doomed, once, tmp_path) == (3, 5, len(POINTS))


@pytest.mark.slow
@pytest.mark.soak
@pytest.mark.xdist_group("doomed")
def test_sigkill_at_every_listed_moment(decided, doomed, tmp_path):
    decided.edit("0.3", "0.5")
    assert kill_and_recover(decided, doomed, POINTS, tmp_path) == (18, 30, 23)


def kill_and_recover(edited, doomed, points, tmp_path):
    """Return how many were selected before the policy was edited and after, and the kills."""
    old, trial = views(edited)[0], edited.copy_to(tmp_path / "trial")
    fates = kills(doomed(trial)["points"], points)
    new, seen = views(trial)[0], set()
    for number, fate in enumerate(fates):
        space = edited.copy_to(tmp_path / str(number))
        assert doomed(space, **fate)["exit"] == -signal.SIGKILL, fate
        after = views(space)
        assert all(view in (old, new) for view in after), fate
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
    return old[0][0], new[0][0], len(fates)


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


@pytest.mark.no_shortcuts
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


@pytest.mark.no_shortcuts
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
