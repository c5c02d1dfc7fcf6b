"""Runs the job or a command in forked children that die on purpose, one for each line of input.

Forking spares every child the seconds that the imports take.
"""

import gc
import json
import os
import resource
import signal
import sys
import threading
import time

import pyarrow.dataset  # noqa: F401
import sklearn.linear_model  # noqa: F401

import northstar_expectations.runner  # noqa: F401
from northstar import project  # noqa: F401
from northstar.crash_points import crash_point
from northstar.errors import NorthstarError
from northstar_flows.score_cohorts import score_cohorts
from tests.clock import days_later
from tests.workspace import northstar


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def child(
    policy, command, at_point=None, at_line=None, delay=0, after=None, days=0, max_file_size=None
):
    """Run the `command`, or the job if there is none, and report what happened if it survives.

    It is killed `after` so many seconds, or `at_point`, which is a crash point's name and the
    number of earlier visits, or `at_line`, which counts the lines run in modules with crash points.
    After a `delay`, the kill lands within what follows: in DuckDB's commit, say.
    """
    start, report = time.monotonic(), {"points": [], "n_lines": 0}
    fuse = threading.Timer(delay, die)

    def kill():
        fuse.start() if delay else die()

    def on_line(frame, event, _):
        if event == "line":
            if report["n_lines"] == at_line:
                kill()
            report["n_lines"] += 1
        return on_line

    def on_call(frame, *_):
        if frame.f_code is crash_point.__code__:
            name = frame.f_locals["name"]
            if [name, report["points"].count(name)] == at_point:
                kill()
            report["points"].append(name)
        is_watched = "crash_point" in frame.f_globals and frame.f_globals is not globals()
        return on_line if is_watched else None

    if after is not None:
        threading.Timer(after, die).start()
    if max_file_size:
        resource.setrlimit(resource.RLIMIT_FSIZE, (max_file_size, max_file_size))
    threading.settrace(on_call)
    sys.settrace(on_call)
    try:
        with days_later(days):
            if not command:
                score_cohorts.fn(policy)
            elif (finished := northstar(*command, "--policy", policy)).code:
                report["error"] = finished.out + finished.err
    except NorthstarError as error:
        report["error"] = str(error)
    if fuse.is_alive():
        fuse.join()
    print(json.dumps(report | {"seconds": time.monotonic() - start}), flush=True)


gc.freeze()  # or each child would go through all the libraries' objects, and copy them
for order in sys.stdin:
    if not (pid := os.fork()):
        child(**json.loads(order))
        os._exit(0)
    print(json.dumps({"exit": os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])}), flush=True)
