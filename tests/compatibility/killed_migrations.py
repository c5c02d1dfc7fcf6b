"""Copy a project's folder many times, and kill the migration of each copy at another point."""

import linecache
import os
import re
import shutil
import signal
import sys
import threading
import time

from northstar.policy.file import load_policy
from northstar.warehouse.results import open_results

WRITES = re.compile(r"execute\((step|f.CREATE OR|.CHECKPOINT)|commit\(")


def migrate(name, kill_at=None, delay=0):
    """Return how many statements wrote. After a delay, the kill lands within the statement."""
    writes = []

    def die():
        os.kill(os.getpid(), signal.SIGKILL)

    def on_line(frame, event, _):
        text = linecache.getline(frame.f_code.co_filename, frame.f_lineno)
        if event == "line" and WRITES.search(text):
            if len(writes) == kill_at:
                threading.Timer(delay, die).start() if delay else die()
            writes.append(text)
        return on_line

    policy = load_policy(f"{shutil.copytree(sys.argv[1], name)}/northstar.toml")
    sys.settrace(lambda frame, *_: on_line if "warehouse" in frame.f_code.co_filename else None)
    with open_results(policy):
        pass
    time.sleep(60 * delay)
    return len(writes)


def in_a_child(*arguments):
    if not os.fork():
        os._exit(migrate(*arguments))
    return os.waitstatus_to_exitcode(os.wait()[1])


n = in_a_child("whole")
commit, checkpoint = n - 2, n - 1
points = [(at, 0) for at in (*range(12), commit, checkpoint)]
points += [(at, delay) for at in (commit, checkpoint) for delay in (0.001, 0.004, 0.015)]
for at, delay in points:
    assert in_a_child(f"killed-{at}-{delay}", at, delay) == -signal.SIGKILL
