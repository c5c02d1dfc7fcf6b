"""Start the product's own processes, and wait for what they do."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
import uuid
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import psutil

from tests.requirements import ROOT

NORTHSTAR = str(Path(sys.executable).with_name("northstar"))
PREFECT = str(Path(sys.executable).with_name("prefect"))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(look, seconds=240):
    """Return the first answer of `look` that is true."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.3)
    return found


@contextlib.contextmanager
def held_open(database, *, read_only, then=""):
    """Keep a DuckDB file open in another process, as a BI tool does. Yields that process."""
    script = (
        f"import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only={read_only}); "
        "c.execute(sys.argv[2] or 'SELECT 1').fetchall(); print(flush=True); sys.stdin.read()"
    )
    command = [sys.executable, "-c", script, str(database), then]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"\n"
        yield holder
        holder.kill()


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextlib.contextmanager
def serving(space):
    """Yield the process of `northstar serve`, with its `url`, `deployment` and a way to `ask`."""
    port = free_port()
    environment = os.environ | {
        "PREFECT_HOME": str(space.folder / "home"),
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO",
    }
    with (space.folder / "serve.log").open("w") as log:
        command = [NORTHSTAR, "serve", "--port", str(port)]
        process = subprocess.Popen(
            command, cwd=space.folder, env=environment, stdout=log, stderr=log
        )
    url = process.url = f"http://127.0.0.1:{port}"

    def post(path, **body):
        client = uuid.uuid4().hex  # a client's new token ends its last one
        token = httpx.get(f"{url}/api/csrf-token?client={client}", timeout=60).json()["token"]
        headers = {"Prefect-Csrf-Token": token, "Prefect-Csrf-Client": client}
        return httpx.post(f"{url}/api/{path}", json=body, headers=headers, timeout=60)

    process.ask = lambda path, **body: post(path, **body).raise_for_status().json()
    try:
        eventually(lambda: "UI is at" in (space.folder / "serve.log").read_text())
        eventually(lambda: len(process.ask("deployments/filter")) == 3)
        process.deployment = httpx.get(f"{url}/api/deployments/name/score-cohorts/hiring").json()
        yield process
    finally:
        if process.poll() is None:
            process.terminate()
        process.wait(60)


def overdue(api, name, days=1):
    """Return the ids of the runs that a new deployment's schedule had due in the last `days`."""
    from northstar_flows.score_cohorts import score_cohorts

    deployment = str(score_cohorts.to_deployment(name, cron="0 2 * * *").apply())
    now = datetime.now(UTC)
    past = {"start_time": str(now - timedelta(days)), "end_time": str(now), "max_runs": days}
    httpx.post(f"{api}/deployments/{deployment}/schedule", json=past).raise_for_status()
    due = {"deployment_id": {"any_": [deployment]}, "expected_start_time": {"before_": str(now)}}
    runs = httpx.post(f"{api}/flow_runs/filter", json={"flow_runs": due}).raise_for_status()
    return [run["id"] for run in runs.json()]


def execute(flow_run_id, parameters):
    """Carry out a flow run that the server already has, as a runner does."""
    from prefect.client.orchestration import get_client
    from prefect.flow_engine import run_flow
    from prefect.states import Pending

    from northstar_flows.score_cohorts import score_cohorts

    with get_client(sync_client=True) as client:
        client.set_flow_run_state(flow_run_id, Pending(), force=True)
        flow_run = client.read_flow_run(flow_run_id)
    return run_flow(score_cohorts, flow_run, parameters, return_type="state")


@contextlib.contextmanager
def doomed_runs():
    """Yield a function that runs the job, or a `command`, in a process of its own.

    Its keywords give that process's fate, and are those of `child` in tests/operating/victim.py.
    """
    program, pipe = [sys.executable, "-m", "tests.operating.victim"], subprocess.PIPE
    with subprocess.Popen(program, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as victim:

        def run(space, *command, **fate):
            order = {"policy": str(space.path), "command": list(map(str, command)), **fate}
            print(json.dumps(order), file=victim.stdin, flush=True)
            report = {}
            while "exit" not in report:
                report |= json.loads(victim.stdout.readline())
            return report

        yield run


def kills(reached, listed, thorough=True):
    """Return the fates that kill a process at the `listed` calls of `crash_point`.

    `reached` is the `points` of a process that was left alone. `listed` gives each name its
    (visit, delay) pairs, where the first visit is 0 and the last is -1. Unless `thorough`, only
    the middle pair of each name gives a kill.
    """
    visits = Counter(reached)
    assert not (unlisted := visits.keys() - listed.keys()), f"reached, but not listed: {unlisted}"
    fates = []
    for name, moments in listed.items():
        assert moments, f'listed with no kill: "{name}"'
        for visit, _ in moments:
            assert -visits[name] <= visit < visits[name], f'never reached: "{name}", visit {visit}'
        for visit, delay in moments if thorough else [moments[len(moments) // 2]]:
            fates.append({"at_point": [name, visit % visits[name]], "delay": delay})
    return fates
