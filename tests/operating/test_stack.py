"""Where Northstar and the libraries under it read things differently."""

import contextlib
import errno
import time
from datetime import UTC, datetime, timedelta

import pytest

from northstar.errors import NorthstarError
from northstar_flows.score_cohorts import score_cohorts
from tests.processes import execute, overdue

pytestmark = [pytest.mark.fault(release="d76e7de"), pytest.mark.slow]


def now():
    return datetime.now(UTC).replace(tzinfo=None)


def test_a_run_that_starts_half_a_second_early_is_no_missed_night(ranked):
    due = (now() - timedelta(hours=3)).replace(second=0, microsecond=0)
    ranked.add(f'[schedule]\ncron = "{due.minute} {due.hour} * * *"')
    early = due - timedelta(seconds=0.5)
    ranked.sql(f"UPDATE northstar.runs SET scheduled_at = '{due}', started_at = '{early}'")
    assert "No night was missed" in ranked.do("status", "--check")


def test_the_schedule_is_read_as_prefect_reads_it(ranked):
    # An odd day or a weekday, says Prefect. Friday 1 May 2020 is both, and the 3rd a Sunday.
    ranked.add('[schedule]\ncron = "0 2 */2 * 1-5"')
    ranked.sql("UPDATE northstar.runs SET started_at = '2020-05-01 02:00:05'")
    assert "due at 2020-05-03 02:00" in ranked.cli("status").out


@pytest.mark.parametrize("cron", ["0 2 LW * *", "0 2 * * 5L"])
def test_a_schedule_that_prefect_cannot_run_is_no_all_clear(ranked, cron):
    ranked.add(f'[schedule]\ncron = "{cron}"')
    assert "not a line that Prefect can run" in ranked.cli("check", "--policy-only").err
    assert "could not be checked" in ranked.cli("status", "--check").out
    ranked.run_one("unchanged")


@pytest.mark.unpublished
def test_a_views_relative_path_does_not_follow_the_working_folder(ranked, tmp_path):
    applications = ranked.table("applications")
    applications.to_parquet(ranked.folder / "new.parquet")
    applications[:35].to_parquet(tmp_path / "new.parquet")
    with contextlib.chdir(ranked.folder):
        ranked.sql("DROP TABLE applications; CREATE VIEW applications AS FROM 'new.parquet'")
    for folder in (tmp_path, tmp_path.parent):
        with contextlib.chdir(folder):
            assert ranked.run_one("unchanged").n_ranked == 40


@pytest.mark.unpublished
def test_a_feature_may_not_age_by_itself(ranked):
    for table in ("history", "applications"):
        ranked.sql(f"ALTER TABLE {table} ADD since DATE")
        ranked.sql(f"UPDATE {table} SET since = DATE '2010-01-01' + essay::INT * 40")
    ranked.add('[features.years]\nsql = "year(age(since))"\ndirection = "up"')
    assert "must not depend on the clock" in ranked.run_one("failed").error
    assert ranked.cli("check", "--policy-only").code == 1
    ranked.do("explain", "0001")
    ranked.edit("age(since)", "age(DATE '2027-09-01', since)")
    ranked.run_one()

    # As the release would have frozen it, had it run in 2047.
    ranked.do("finalize", "2027-Fall")
    ranked.sql(
        "UPDATE northstar.runs SET started_at = '2047-09-01', "
        "policy_text = replace(policy_text, 'DATE ''2027-09-01'', ', '')"
    )
    ranked.sql("INSERT INTO applications VALUES ('L', '2027-Fall', 1, 1, 'f', '', '2020-01-01')")
    ranked.run_one()
    values = ranked.table("current_feature_values").query("applicant_id == 'L'")
    assert values.set_index("feature")["value"]["years"] == 27


@pytest.mark.usefixtures("prefect_api")
def test_a_hung_run_is_stopped_and_blocks_no_later_night(ranked, monkeypatch):
    ranked.add("[runtime]\ntimeout_minutes = 0.1")
    with monkeypatch.context() as patch:
        patch.setattr("northstar.ranking.model.fit_scale", lambda *_, **__: time.sleep(100))
        with pytest.raises(NorthstarError, match=r"stopped after 0\.1 minutes"):
            score_cohorts(ranked.path, force=True)
    assert "stopped after" in ranked.cli("status", "--check").out
    ranked.edit("0.1", "10")
    ranked.run_one("unchanged")
    ranked.do("status", "--check")


@pytest.mark.parametrize("wish", [{"what_if": True}, {"cohort": "2027-Fall"}, {"seats": 3}])
@pytest.mark.unpublished
def test_another_scheduled_run_does_not_stand_in_for_the_nightly_one(ranked, prefect_api, wish):
    for name, parameters in (("before", wish), ("nightly", {}), ("after", wish)):
        (due,) = overdue(prefect_api, name + "".join(wish).replace("_", ""))
        assert execute(due, {"policy_path": ranked.path, **parameters}).result(), name


def test_the_run_lock_is_the_operating_systems_or_none(ranked, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    (ranked.folder / "school.duckdb.lock").unlink(missing_ok=True)
    monkeypatch.setattr("fcntl.flock", no_locks)
    with pytest.raises(NorthstarError, match=r"Cannot lock school\.duckdb"):
        ranked.run()
