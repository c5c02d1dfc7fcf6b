"""Prefect's default UI in Chromium, as someone who reruns meets it."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest

from northstar.warehouse.run_lock import run_lock
from northstar_flows.score_cohorts import score_cohorts
from northstar_flows.servers import OWN_SERVER
from tests.processes import NORTHSTAR, eventually, is_alive, serving
from tests.screenshots import for_the_manual

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def space(_decided, tmp_path_factory):
    space = _decided.copy_to(tmp_path_factory.mktemp("ui") / "office")
    space.add('[schedule]\ncron = "0 2 29 2 *"')
    return space


@pytest.fixture(scope="module")
def served(space):
    with serving(space) as process:
        yield process


def open_form(page, served, flow):
    page.set_default_timeout(90_000)
    page.goto(served.url)
    page.wait_for_url("**/v2/**")
    page.get_by_role("link", name="Deployments").first.click()
    row = page.get_by_role("row").filter(has=page.get_by_role("link", name=flow))
    row.get_by_role("link", name="hiring", exact=True).click()
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_text("Custom run").click()
    return page.get_by_role("spinbutton", name="alpha")


def submit(page, served):
    """Start the run that the form describes, and return a function that gives its state."""
    page.wait_for_timeout(1000)  # the form takes a value over after a pause
    with page.expect_response("**/create_flow_run") as answer:
        page.get_by_role("button", name="Submit").click()
    run = answer.value.json()["id"]
    return run, lambda: httpx.get(f"{served.url}/api/flow_runs/{run}").json()["state_type"]


def next_week():
    then = datetime.now(UTC) + timedelta(days=7)
    return {"type": "SCHEDULED", "state_details": {"scheduled_time": str(then)}}


@pytest.mark.xdist_group("ui")
class TestReruns:
    """One `serve`, used in this order."""

    def test_a_trial_shows_its_result_and_changes_nothing(self, served, space, page):
        before, alpha = space.decisions(), open_form(page, served, "what-if")
        page.get_by_role("spinbutton", name="seats").wait_for()
        assert page.get_by_role("textbox", name="cohort").is_visible()
        assert "Property is type" not in page.inner_text("body")
        alpha.fill("30")
        page.get_by_role("button", name="Submit").click()
        assert "less than or equal to 1" in alpha.evaluate("box => box.validationMessage")
        alpha.fill("0.5")
        for_the_manual(page, "form", hide=space.folder)
        run, state = submit(page, served)
        eventually(lambda: state() == "COMPLETED")

        page.goto(f"{served.url}/v2/runs/flow-run/{run}")
        page.get_by_text("TRIAL hiring, alpha = 0.5: 30 of 60 selected").first.wait_for()
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_role("link").filter(has_text="trial-hiring-all").first.click()
        page.get_by_text("12 decisions would flip").first.wait_for()
        assert space.decisions().equals(before)
        assert len(served.ask("flow_runs/filter", flows={"name": {"any_": ["what-if"]}})) == 1

    def test_a_real_rerun_says_at_a_glance_what_it_did(self, served, space, page):
        open_form(page, served, "score-cohorts").fill("0.4")
        run, state = submit(page, served)
        eventually(lambda: state() == "COMPLETED")
        assert space.decisions()["is_selected"].sum() == 24

        page.goto(f"{served.url}/v2/runs/flow-run/{run}")
        page.get_by_text("hiring, alpha = 0.4: 24 of 60 selected").first.wait_for()
        page.get_by_text(f"The report is at {space.published.with_suffix('.html')}").wait_for()
        page.get_by_text("6 decisions flipped").wait_for()
        assert len(served.ask("logs/filter", logs={"flow_run_id": {"any_": [run]}})) <= 6
        for_the_manual(page, "run-page", hide=space.folder)
        tasks = served.ask("task_runs/filter", flow_runs={"id": {"any_": [run]}})
        names = [each["name"] for each in tasks]
        assert len(set(names)) == len(names) and "audit cohorts" in names

    def test_a_cancelled_run_changes_nothing(self, served, space, page):
        before = space.table("runs")
        open_form(page, served, "score-cohorts").fill("0.9")
        with run_lock(space.policy):  # keeps the run waiting
            run, state = submit(page, served)
            eventually(lambda: state() == "RUNNING")
            page.goto(f"{served.url}/v2/runs/flow-run/{run}")
            page.get_by_text("hiring, alpha = 0.9").first.wait_for()
            page.get_by_role("button", name="Open menu").first.click()
            page.get_by_role("menuitem", name="Cancel").click()
            page.get_by_role("button", name="Cancel Flow Run").click()
            eventually(lambda: state() == "CANCELLED")
        assert space.table("runs").equals(before)

    def test_a_released_call_with_none_is_taken_and_a_trial_cannot_be_made_real(self, served):
        nones = dict.fromkeys(("cohort", "alpha", "seats"))
        create = f"deployments/{served.deployment['id']}/create_flow_run"
        assert served.ask(create, parameters=nones, state=next_week())["id"]
        trial = httpx.get(f"{served.url}/api/deployments/name/what-if/hiring").json()
        offered = set(trial["parameter_openapi_schema"]["properties"])
        assert offered == {"policy_path", "budget", "reserves", *nones}

    def test_runs_that_are_asked_for_at_once_are_all_taken(self, served):
        create = f"deployments/{served.deployment['id']}/create_flow_run"
        with ThreadPoolExecutor(4) as pool:
            runs = pool.map(lambda _: served.ask(create, state=next_week()), range(12))
        assert len({run["id"] for run in runs}) == 12

    def test_the_command_finds_the_server_by_itself(self, served, space):
        shown = subprocess.check_output([NORTHSTAR, "run"], cwd=space.folder, text=True)
        run = space.table("runs", "run_number")["flow_run_id"].iloc[-1]
        assert f"{served.url}/v2/runs/flow-run/{run}" in shown
        assert httpx.get(f"{served.url}/api/flow_runs/{run}").json()["state_type"] == "COMPLETED"

    def test_after_a_killed_serve_a_killed_run_leaves_no_server(self, served, space):
        served.kill()
        served.wait()
        environment = os.environ | {"PREFECT_HOME": str(space.folder / "home")}
        with (
            run_lock(space.policy),
            subprocess.Popen([NORTHSTAR, "run"], cwd=space.folder, env=environment) as run,
        ):
            (server,) = eventually(psutil.Process(run.pid).children)
            eventually(lambda: [c for c in server.net_connections() if c.status == "LISTEN"])
            run.kill()
        eventually(lambda: not is_alive(server), seconds=30)


def test_old_flow_runs_go_with_their_artifacts_but_only_ours(decided, prefect_api, monkeypatch):
    def old_run(name, days):
        flow = httpx.post(f"{prefect_api}/flows/", json={"name": name}).json()["id"]
        then = str(datetime.now(UTC) - timedelta(days=days))
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": then}}
        run = httpx.post(
            f"{prefect_api}/flow_runs/", json={"flow_id": flow, "state": state}
        ).json()["id"]
        httpx.post(
            f"{prefect_api}/flow_runs/{run}/set_state",
            json={"state": {"type": "COMPLETED"}, "force": True},
        )
        artifact = httpx.post(f"{prefect_api}/artifacts/", json={"flow_run_id": run, "data": "x"})
        return f"flow_runs/{run}", f"artifacts/{artifact.json()['id']}"

    paths = [
        *old_run("score-cohorts", 201),
        *old_run("score-cohorts", 199),
        *old_run("theirs", 201),
    ]

    def left():
        score_cohorts(decided.path)
        return [httpx.get(f"{prefect_api}/{path}").is_success for path in paths]

    assert left() == [True] * 6
    monkeypatch.setenv(OWN_SERVER, "1")
    assert left() == [False] * 2 + [True] * 4
