"""The published copy equals the database, or `status` says that it does not."""

import contextlib
from pathlib import Path

import duckdb
import pytest

from northstar_flows import score_cohorts as flow
from northstar_tasks import publish

pytestmark = [pytest.mark.fault(release="d76e7de"), pytest.mark.slow]


def published_selections(school):
    with duckdb.connect(school.published, read_only=True) as connection:
        return connection.sql(
            "SELECT n_selected FROM northstar.current_runs ORDER BY cohort"
        ).fetchall()


def interrupt(*_, **__):
    raise KeyboardInterrupt


def test_a_run_that_is_cancelled_after_its_write_still_publishes(ranked, monkeypatch):
    monkeypatch.setattr(flow, "announce", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ranked.run(seats=4)
    assert published_selections(ranked) == [(4,)]


@pytest.mark.parametrize("command", [("run",), ("finalize", "2027-Fall"), ("forget", "0001")])
def test_status_knows_a_copy_that_was_left_behind(ranked, monkeypatch, command):
    def mkdir(path, *arguments, real=Path.mkdir, **options):
        if path.is_relative_to(ranked.published.parent):  # where the new copy would be built
            interrupt()
        real(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "mkdir", mkdir)
        with contextlib.suppress(KeyboardInterrupt):
            ranked.run(seats=4) if command == ("run",) else ranked.cli(*command)
    finished = ranked.cli("status", "--check")
    assert (finished.code, "published copy is stale" in finished.out) == (1, True)
    ranked.run()
    ranked.do("status", "--check")


def test_status_knows_a_copy_that_was_tampered_with(ranked):
    with duckdb.connect(ranked.published) as connection:
        connection.execute("DELETE FROM northstar.decisions")
    assert ranked.cli("status", "--check").code == 1


def test_status_knows_changed_inputs_and_does_not_alarm(final):
    final.apply(9, "Spring", prefix="S")
    assert '"Spring" has applications, and no decisions yet' in final.do("status", "--check")
    final.run()
    assert " change" not in final.do("status")
    final.apply(1, "2027-Fall", prefix="L")
    final.sql("DELETE FROM history WHERE id = 'H09'")
    shown = final.do("status", "--check")
    assert 'on "Spring" were made before the latest change to the history' in shown
    assert '"2027-Fall", which is final, have changed' in shown
    final.sql("DROP TABLE history")
    assert 'no table or view "history"' in final.do("status")


@pytest.mark.usefixtures("prefect_api")
def test_an_artifacts_failure_stops_nothing(ranked, monkeypatch):
    monkeypatch.setattr(publish, "create_markdown_artifact", lambda *_, **__: 1 / 0)
    ranked.apply(9, "Spring", prefix="S")
    assert [run.status for run in flow.score_cohorts(ranked.path, seats=4)] == ["succeeded"] * 2
    assert published_selections(ranked) == [(4,), (4,)]
