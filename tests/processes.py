"""Start the product's own processes, and wait for what they do."""

import contextlib
import json
import socket
import subprocess
import sys
import time
from pathlib import Path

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
    """Yield a function that runs the job in a process of its own, to the fate it is given."""
    command, pipe = [sys.executable, "-m", "tests.operating.victim"], subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as victim:

        def run(space, **fate):
            print(json.dumps({"policy": str(space.path), **fate}), file=victim.stdin, flush=True)
            report = {}
            while "exit" not in report:
                report |= json.loads(victim.stdout.readline())
            return report

        yield run
