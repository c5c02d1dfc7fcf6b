"""Cohorts are validated and written together, and each gets what it would get alone."""

import re
from dataclasses import replace
from itertools import pairwise

import httpx
import numpy as np
import pyarrow as pa
import pytest
from markupsafe import escape

from northstar import tables
from northstar.cohorts import ranked
from northstar.job.plan import Request
from northstar.job.pull_records import pull_records
from northstar.job.write_runs import write_runs
from northstar.report import page
from northstar.report.shown_findings import findings_of, findings_of_many
from northstar.warehouse import batches
from northstar.warehouse.results import open_results
from northstar_expectations import runner
from northstar_expectations.steps import validate_cohorts
from northstar_flows.deciding import decide
from northstar_flows.score_cohorts import score_cohorts
from tests.processes import eventually
from tests.workspace import Workspace, applicants

pytestmark = pytest.mark.unpublished
NAMES = ["art", "biology", "chemistry", "drama", "economics", "french", "geology"]


@pytest.fixture(scope="module")
def _faculty(tmp_path_factory):
    """Seven cohorts with the same 20 ids. Some have faults, and "drama" has too many."""
    space = Workspace(tmp_path_factory.mktemp("faculty"))
    space.add_to_source('cohort = "subject"')
    space.put("history", applicants(200, seed=1, prefix="H"))
    frame = applicants(140, seed=2).assign(
        subject=NAMES * 20, id=[f"A{n // 7:02}" for n in range(140)]
    )
    frame.loc[1, "score"] = 101
    frame.loc[9, "id"] = "A00"
    frame.loc[[3, 10, 17, 24, 31], "debt"] = np.nan
    frame.loc[[4, 11], "id"] = None
    frame.loc[139, "degree"] = "diploma"
    space.put("applications", frame)
    return space


@pytest.fixture
def faculty(_faculty, tmp_path):
    return _faculty.copy_to(tmp_path / "faculty")


@pytest.fixture(scope="module")
def outcomes(_faculty):
    return decide(_faculty.policy, pull_records(_faculty.policy, Request()))


def verdict(found):
    rows = found.quarantine.to_pylist(), found.checks.to_pylist(), found.is_valid.tolist()
    return *rows, found.n_quarantined, found.failure, found.doubts


def test_one_pass_gives_each_cohort_the_verdict_that_it_gets_alone(_faculty, monkeypatch):
    attempts = pull_records(_faculty.policy, Request()).attempts
    policy = attempts[5].policy
    stricter = policy.features["score"].model_copy(update={"range": (0, 80)})
    other = policy.model_copy(update={"features": policy.features | {"score": stricter}})
    attempts[5] = replace(attempts[5], policy=other)
    attempts[6] = replace(attempts[6], policy=policy.model_copy())
    alone = [runner.validate(each.policy, each.records) for each in attempts]

    real, suites = runner._run, []
    monkeypatch.setattr(runner, "_run", lambda s, frame: suites.append(s.name) or real(s, frame))
    together = validate_cohorts(attempts)
    assert list(map(verdict, together)) == list(map(verdict, alone))
    assert [each.n_quarantined for each in together[:5]] == [0, 1, 1, 5, 2]
    assert "0 to 80" in together[5].quarantine["reason"][0].as_py()
    assert [bool(each.failure) for each in together[:5]] == [False, False, False, True, False]
    assert suites.count("applications_values") == 2


def test_batches_store_the_same_as_one_cohort_at_a_time(faculty, outcomes, tmp_path, monkeypatch):
    single = faculty.copy_to(tmp_path / "single")
    for outcome in outcomes[:4]:
        write_runs(single.policy, [outcome])
    monkeypatch.setattr(batches, "ROWS_AT_ONCE", 2 * sum(map(len, outcomes[0].details.values())))
    stored = write_runs(faculty.policy, outcomes[:4])
    assert [each.run.run_number for each in stored] == [1, 2, 3, 4]
    for name in ("decisions", "feature_values", "group_audit", "quarantine", "cohort_states"):
        assert faculty.table(name, "ALL").equals(single.table(name, "ALL")), name


@pytest.mark.parametrize(("together", "failed"), [(False, ["biology"]), (True, NAMES[:3])])
def test_a_cohort_that_cannot_be_written_fails_alone_or_with_its_round(
    faculty, outcomes, together, failed
):
    first, second, third = outcomes[:3]
    unfit = replace(second, details={**second.details, tables.DRIFT: pa.table({"nowhere": [1]})})
    stored = write_runs(faculty.policy, [first, unfit, third], together=together)
    assert [each.run.cohort for each in stored if each.run.status == "failed"] == failed
    assert faculty.table("runs", "run_number")["cohort"].tolist() == NAMES[:3]
    assert set(faculty.table("decisions")["cohort"]) == set(NAMES[:3]) - set(failed)


@pytest.mark.slow
def test_many_cohorts_are_shown_as_a_table(faculty, outcomes, monkeypatch):
    runs = [each.run for each in write_runs(faculty.policy, outcomes)]
    with open_results(faculty.policy) as results:
        findings = findings_of_many(results, runs)
        assert findings == [findings_of(results, run) for run in runs]
    shown = faculty.cli("preview")
    assert "7 cohorts: 6 decided, 1 failed." in shown.out and "Top of the" not in shown.out
    assert re.search(r"biology\W+decided\W+19\W+6\W+1", shown.out)
    assert '"drama": Too many records' in shown.err

    assert page.standing_report(faculty.policy).count("What counts, and how much") == 6
    monkeypatch.setattr(page, "_MOST_CHAPTERS", 5)
    brief = page.standing_report(faculty.policy)
    assert "What counts" not in brief and "Cohort drama: no decisions" in brief
    assert all(escape(each.lead) in brief for own in findings for each in own)
    assert "What counts" in page.standing_report(faculty.policy, "art")


def test_each_cohort_shares_the_values_that_its_own_last_run_stored(faculty, outcomes):
    write_runs(faculty.policy, outcomes)
    intake = pull_records(faculty.policy, Request()).intake
    assert all(intake.fingerprint(key) == own.fingerprint() for key, own in intake.cohorts.items())
    values = "(SELECT * EXCLUDE (run_id) FROM northstar.current_feature_values)"
    before, n_stored = faculty.table(values), len(faculty.table("stored_feature_values"))
    faculty.sql("UPDATE applications SET debt = 7 WHERE id = 'A05' AND subject < 'c'")
    faculty.run(force=True)
    assert len(faculty.table("stored_feature_values")) == n_stored + 2
    changed = faculty.table(values).compare(before, keep_equal=True)
    assert changed["value"]["self"].tolist() == [7, 7]


@pytest.mark.slow
def test_the_tasks_are_a_chain_of_steps_with_one_artifact(faculty, prefect_api, monkeypatch):
    real = ranked.RankedCohort.decide

    def decide_one(applicants, *rest):
        return 1 / 0 if len(applicants.ids) == 18 else real(applicants, *rest)

    monkeypatch.setattr(ranked.RankedCohort, "decide", decide_one)
    state = score_cohorts(faculty.path, return_state=True)
    runs = faculty.table("runs", "run_number")
    assert runs.query("status == 'failed'")["cohort"].tolist() == NAMES[2:5]
    mine = {"flow_run_id": {"any_": [str(state.state_details.flow_run_id)]}}
    found = httpx.post(f"{prefect_api}/artifacts/filter", json={"artifacts": mine}).json()
    (artifact,) = (each for each in found if each["type"] == "markdown")
    assert "7 cohorts: 4 decided, 3 failed." in artifact["data"]
    assert "| art | decided | 20 | 6 | 0 |" in artifact["data"]
    assert "Unexpected ZeroDivisionError" in artifact["data"]

    def tasks():
        query = {"task_runs": mine, "sort": "EXPECTED_START_TIME_ASC"}
        return httpx.post(f"{prefect_api}/task_runs/filter", json=query).json()

    eventually(lambda: len(tasks()) == 8)
    for before, after in pairwise(tasks()):
        assert [each["id"] for each in after["task_inputs"]["after"]] == [before["id"]]
