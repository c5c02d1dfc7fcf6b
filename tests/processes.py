"""Start the product's own processes, and wait for what they do."""

import asyncio
import contextlib
import json
import os
import socket
import subprocess
import sys
import time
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
        token = httpx.get(f"{url}/api/csrf-token?client=tests").json()["token"]
        headers = {"Prefect-Csrf-Token": token, "Prefect-Csrf-Client": "tests"}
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


def overdue(name):
    """Return the id of a run that a new deployment's schedule had due within the last day.

    The server's own route for this reads and then writes in one transaction, which SQLite refuses
    at once if the server is storing an event. This takes the write lock first, which waits.
    """
    from prefect.server.database import provide_database_interface
    from prefect.server.models.deployments import schedule_runs

    from northstar_flows.score_cohorts import score_cohorts

    deployment = score_cohorts.to_deployment(name, cron="0 2 * * *").apply()
    database, end = provide_database_interface(), datetime.now(UTC)

    async def schedule():
        async with database.session_context(begin_transaction=True, with_for_update=True) as db:
            return await schedule_runs(db, deployment, end - timedelta(days=1), end, max_runs=1)

    (flow_run_id,) = asyncio.run(schedule())
    return flow_run_id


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


def kills(reached, listed):
    """Return the fates that kill a process at the `listed` calls of `crash_point`.

    `reached` is the `points` of a process that was left alone. `listed` gives each name its
    (visit, delay) pairs, where the first visit is 0 and the last is -1.
    """
    visits = Counter(reached)
    assert not (unlisted := visits.keys() - listed.keys()), f"reached, but not listed: {unlisted}"
    fates = []
    for name, moments in listed.items():
        assert moments, f'listed with no kill: "{name}"'
        for visit, delay in moments:
            assert -visits[name] <= visit < visits[name], f'never reached: "{name}", visit {visit}'
            fates.append({"at_point": [name, visit % visits[name]], "delay": delay})
    return fates
