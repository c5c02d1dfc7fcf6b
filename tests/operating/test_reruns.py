"""Retries, backlogs and errors, as a Prefect server sees them."""

import httpx
import pytest

from northstar.cohorts import ranked
from northstar_flows.score_cohorts import score_cohorts
from tests.processes import execute, overdue

pytestmark = pytest.mark.slow


def artifacts(api, flow_run_id):
    query = {"artifacts": {"flow_run_id": {"any_": [str(flow_run_id)]}}}
    return [each["data"] for each in httpx.post(f"{api}/artifacts/filter", json=query).json()]


@pytest.mark.parametrize("wish", ["force", "what_if"])
def test_a_retry_duplicates_nothing(decided, prefect_api, wish):
    parameters = {"policy_path": decided.path, "alpha": 0.5, wish: True}
    (first,) = score_cohorts(**parameters)
    assert execute(first.flow_run_id, parameters).result() == [first]
    assert (len(decided.table("runs")), len(decided.table("decisions"))) == (2, 120)
    (artifact,) = artifacts(prefect_api, first.flow_run_id)
    for part in (
        "30 of 60 selected",
        "### Weights",
        "### Passed over",
        "### Validation",
        "12 flipped",
    ):
        assert part in artifact


@pytest.mark.fault(release="4b65684")
def test_a_retry_of_an_old_run_that_completed_changes_nothing_and_says_so(
    decided, prefect_api, caplog
):
    parameters = {"policy_path": decided.path, "seats": 7}
    (old,) = score_cohorts(**parameters)
    decided.run_one()
    before = decided.table("runs"), decided.decisions()
    for _ in range(2):
        assert execute(old.flow_run_id, parameters).is_completed()
        assert decided.decisions().equals(before[1])
    assert decided.table("runs").equals(before[0])
    assert caplog.text.count("the retry changed nothing") == 2


@pytest.mark.unpublished
def test_a_retry_of_a_run_that_failed_does_its_work(office, prefect_api):
    office.sql("ALTER TABLE history RENAME TO past")
    state = score_cohorts(**(parameters := {"policy_path": office.path}), return_state=True)
    assert state.is_failed()
    office.sql("ALTER TABLE past RENAME TO history")
    (run,) = execute(state.state_details.flow_run_id, parameters).result()
    assert (run.status, run.n_selected) == ("succeeded", 18)


@pytest.mark.unpublished
def test_a_backlog_of_late_runs_does_the_work_once(office, prefect_api):
    late = overdue(prefect_api, "backlog", days=3)
    assert len(late) == 3
    results = [execute(run, {"policy_path": office.path}).result() for run in late]
    assert list(map(len, results)) == [1, 0, 0]
    assert office.table("runs")["status"].tolist() == ["succeeded"]


@pytest.mark.usefixtures("prefect_api")
def test_a_librarys_exception_is_stored_without_its_text(decided, monkeypatch):
    monkeypatch.setattr(ranked, "order_of", lambda *_, **__: float("Jane's " + "income"))
    state = score_cohorts(decided.path, force=True, return_state=True)
    assert state.is_failed()
    assert "Unexpected ValueError at" in state.message
    assert "northstar.cohorts.ranked:" in state.message
    assert "income" not in state.message + decided.table("runs").to_csv()
