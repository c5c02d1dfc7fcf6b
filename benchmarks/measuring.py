"""Time a call, measure a process, and print a table."""

import multiprocessing
import os
import resource
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def timed(call: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """Return the median of the seconds that `call` takes, and its result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
    return sorted(seconds)[repeats // 2], result


def command(line: str, folder: Path, **variables: str) -> tuple[float, float]:
    """Run a command as a user would. Return the seconds, and the GiB of its largest process."""
    return in_new_process(_command, line, folder, variables)


def _command(line: str, folder: Path, variables: dict[str, str]) -> tuple[float, float]:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_API", "MAKE"))}
    # Started from this small process, since a child's peak begins at its parent's size.
    start = time.perf_counter()
    done = subprocess.run(
        shlex.split(line),
        cwd=folder,
        env=environment | {"PATH": path} | variables,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{line} failed:\n{done.stdout}{done.stderr}")
    unit = 2**20 if sys.platform == "linux" else 2**30
    return time.perf_counter() - start, resource.getrusage(
        resource.RUSAGE_CHILDREN
    ).ru_maxrss / unit


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    """Call a function where `peak_gib` tells of that call alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_gib() -> float:
    """Return the most memory that this process has had resident."""
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**20
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**30


def target(figure: str, is_met: bool, goal: str) -> None:
    print(f"- {figure}. Target: {goal}: {'met' if is_met else 'MISSED'}.", flush=True)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print Markdown, a row at a time as each is measured."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()
