"""Runs the job in forked children that die on purpose. Each line of input describes one.

Forking spares every child the seconds that the imports take.
"""

import json
import os
import resource
import signal
import sys
import threading
import time

import northstar_expectations.runner  # noqa: F401
from northstar.errors import NorthstarError
from northstar_flows.score_cohorts import score_cohorts
from tests.clock import days_later

WATCHED = (
    "score_cohorts.py",
    "write_run.py",
    "results.py",
    "connection.py",
    "bi_copy.py",
    "swapping.py",
)


def child(policy, kill_at=None, delay=0, after=None, days=0, max_file_size=None, trace=None):
    lines, start, report = [], time.monotonic(), {}

    def die():
        os.kill(os.getpid(), signal.SIGKILL)

    def on_line(frame, event, _):
        if event == "line":
            if len(lines) == kill_at:
                # After a delay, the kill lands within the line: in DuckDB's commit, say.
                threading.Timer(delay, die).start() if delay else die()
            lines.append((frame.f_code.co_name, frame.f_code.co_filename, frame.f_lineno))
        return on_line

    if after is not None:
        threading.Timer(after, die).start()
    if max_file_size:
        resource.setrlimit(resource.RLIMIT_FSIZE, (max_file_size, max_file_size))
    sys.settrace(
        lambda frame, *_: (
            on_line
            if frame.f_code.co_filename.endswith(WATCHED)
            and frame.f_globals["__name__"].startswith("northstar")
            else None
        )
    )
    try:
        with days_later(days):
            score_cohorts.fn(policy)
    except NorthstarError as error:
        report["error"] = str(error)
    if trace:
        report |= {"lines": lines, "seconds": time.monotonic() - start}
    print(json.dumps(report), flush=True)


for order in sys.stdin:
    if not (pid := os.fork()):
        child(**json.loads(order))
        os._exit(0)
    print(json.dumps({"exit": os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])}), flush=True)
