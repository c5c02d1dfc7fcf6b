"""`northstar serve`, a work pool and the UI, all real and on loopback."""

import os
import signal
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import duckdb
import httpx
import psutil
import pytest

from tests.docs.pages import blocks
from tests.processes import NORTHSTAR, PREFECT, eventually, is_alive, serving
from tests.requirements import ROOT
from tests.workspace import Workspace, applicants

MARKER = "Zq7MarkerXv"


def published_runs(space, where):
    if not space.published.exists():
        return []
    with duckdb.connect(space.published, read_only=True) as connection:
        return connection.sql(
            f"SELECT n_selected, flow_run_id FROM northstar.runs WHERE {where}"
        ).fetchall()


@pytest.fixture(scope="module")
def space(tmp_path_factory):
    space = Workspace(tmp_path_factory.mktemp("served"))
    space.add('[schedule]\ncron = "* * * * *"\ntimezone = "Asia/Tokyo"')
    space.put("history", applicants(200, seed=1))
    cohort = applicants(60, seed=2, prefix=MARKER).astype({"debt": str})
    cohort.loc[:9, "gender"] = cohort.loc[0, "degree"] = cohort.loc[1, "debt"] = MARKER
    space.put("applications", cohort)
    return space


@pytest.fixture(scope="module")
def hook():
    """A chat service on loopback, which keeps what is posted to it."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.received.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def served(space):
    with serving(space) as process:
        yield process


@pytest.mark.slow
@pytest.mark.xdist_group("serve")
class TestServe:
    """One `serve`, taken through a night in order."""

    def test_a_foreign_page_can_neither_read_nor_write(self, served):
        foreign = {"Origin": "http://elsewhere.invalid"}
        answer = httpx.get(f"{served.url}/api/admin/version", headers=foreign)
        assert "access-control-allow-origin" not in answer.headers
        run = f"{served.url}/api/deployments/{served.deployment['id']}/create_flow_run"
        assert httpx.post(run, headers=foreign, content="{}").status_code == 403

    def test_a_scheduled_run_writes_decisions(self, served, space):
        schedule = served.deployment["schedules"][0]["schedule"]
        assert (schedule["cron"], schedule["timezone"]) == ("* * * * *", "Asia/Tokyo")
        runs = eventually(
            lambda: published_runs(space, "scheduled_at IS NOT NULL AND status = 'succeeded'")
        )
        assert runs[0][0] == 18

    def test_a_failed_run_notifies_and_prefect_never_sees_a_value(self, served, space, hook):
        environment = os.environ | {
            "PREFECT_API_URL": f"{served.url}/api",
            "PREFECT_HOME": str(space.folder / "home"),
        }
        (automation,) = blocks("docs/guides/run-every-night.md", "python")
        before, after = automation.split("https://chat.example/hook")
        script = before + hook.url + after
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)
        space.add("[validation]\nmax_quarantine_share = 0")
        finished = subprocess.run(
            [NORTHSTAR, "run"], cwd=space.folder, env=environment, capture_output=True, text=True
        )
        assert finished.returncode == 1
        assert "Too many records" in finished.stderr
        assert "Traceback" not in finished.stderr
        [(_, flow_run)] = published_runs(space, "status = 'failed' AND scheduled_at IS NULL")
        assert httpx.get(f"{served.url}/api/flow_runs/{flow_run}").json()["state_type"] == "FAILED"
        logs = [
            each["message"]
            for each in served.ask("logs/filter", logs={"flow_run_id": {"any_": [flow_run]}})
        ]
        assert sum("Too many records" in each for each in logs) == 1
        assert b"Too many records" in eventually(lambda: hook.received, seconds=60)[0]

        files = [
            space.folder / "serve.log",
            *filter(os.path.isfile, (space.folder / "home").rglob("*")),
        ]
        stored = b"".join(file.read_bytes() for file in files)
        assert b"Too many records" in stored
        assert MARKER.lower().encode() not in stored.lower()

    def test_sigterm_stops_it_with_its_children(self, served):
        children = psutil.Process(served.pid).children(recursive=True)
        assert children
        served.send_signal(signal.SIGTERM)
        assert served.wait(90) == 0
        eventually(lambda: not [each for each in children if is_alive(each)], seconds=30)


def test_another_interface_needs_a_password(blank):
    finished = subprocess.run(
        [NORTHSTAR, "serve", "--host", "0.0.0.0"], cwd=blank.folder, capture_output=True, text=True
    )
    assert finished.returncode == 1
    assert "Set a password first" in finished.stderr


@pytest.mark.slow
def test_prefect_yaml_deploys_to_a_process_worker(office, prefect_api):
    from prefect.workers.process import ProcessWorker

    # By the API, since `prefect work-pool create` has the server ask GitHub for a list.
    pool = {
        "name": "northstar",
        "type": "process",
        "base_job_template": ProcessWorker.get_default_base_job_template(),
    }
    httpx.post(f"{prefect_api}/work_pools/", json=pool).raise_for_status()
    environment = os.environ | {
        "PREFECT_API_URL": prefect_api,
        "NORTHSTAR_NAME": "pooled",
        "NORTHSTAR_POLICY": str(office.path),
    }

    def prefect(*arguments):
        subprocess.run(
            [PREFECT, "--no-prompt", *arguments],
            cwd=office.folder,
            env=environment,
            check=True,
            timeout=240,
        )

    prefect("deploy", "--all", "--prefect-file", str(ROOT / "deployments" / "prefect.yaml"))
    deployment = httpx.get(f"{prefect_api}/deployments/name/score-cohorts/pooled").json()
    assert deployment["global_concurrency_limit"]["limit"] == 1
    create = f"{prefect_api}/deployments/{deployment['id']}/create_flow_run"
    run = httpx.post(create, json={"state": {"type": "SCHEDULED"}}).json()
    prefect("worker", "start", "--pool", "northstar", "--run-once", "--install-policy", "never")
    assert published_runs(office, "status = 'succeeded'") == [(18, run["id"])]
