"""Find the Prefect server for a run: a configured one, that of `serve`, or a temporary one."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name

from filelock import FileLock, Timeout
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from northstar.errors import NorthstarError
from northstar.policy import Policy

# Set while the server in use is one that Northstar has started.
OWN_SERVER = "NORTHSTAR_OWN_SERVER"
_START_SECONDS = 180
_PR_SET_PDEATHSIG = 1


@contextmanager
def server_for(
    policy: Policy, meanwhile: Callable[[], object] = lambda: None
) -> Iterator[str | None]:
    """Use a server within the block. Yield the address of its UI, if it is that of `serve`.

    `meanwhile` is called while a temporary server starts, which keeps only one core busy.
    """
    settings = get_current_settings()
    if settings.api.url is not None:
        connect()
        yield None
        return
    if api := _served_at(policy):
        with temporary_settings({PREFECT_API_URL: api, PREFECT_API_AUTH_STRING: password()}):
            if _why_unusable() is None:
                yield api.removesuffix("/api") if api.endswith("/api") else None
                return
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    # As Prefect starts its own, which would outlive a run that is killed.
    with own_server(["temporary", str(port)], {}, f"http://127.0.0.1:{port}", meanwhile):
        yield None


def connect() -> None:
    """Make sure that the configured server answers."""
    if remedy := _why_unusable():
        url = get_current_settings().api.url
        raise NorthstarError(f"Cannot use the Prefect server at {url}. {remedy}")


def password() -> str | None:
    settings = get_current_settings()
    secret = settings.server.api.auth_string or settings.api.auth_string
    return secret.get_secret_value() if secret else None


@contextmanager
def advertised(policy: Policy) -> Iterator[None]:
    """Tell `northstar run` which server is in use, for as long as this process lives."""
    note, url = _note(policy), get_current_settings().api.url or ""
    with ExitStack() as stack:
        # Another `serve` may be first, or the folder closed; runs then find that one, or none.
        with suppress(Timeout, OSError):
            if "@" not in url:  # which would be a password
                stack.enter_context(_lock(note).acquire(timeout=1))
                note.write_text(url, encoding="utf-8")
                stack.callback(note.unlink, missing_ok=True)
        yield


@contextmanager
def own_server(
    words: list[str],
    settings: Mapping[str, str],
    origin: str,
    meanwhile: Callable[[], object] = lambda: None,
) -> Iterator[None]:
    """Start `server_process` with `words`, use it within the block, and stop it."""
    current = get_current_settings()
    current.home.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        # Two servers that start at once would both migrate Prefect's database.
        with FileLock(current.home / "northstar-start.lock", fallback_to_soft=False):
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", "northstar_flows.server_process", *words],
                env={
                    **os.environ,
                    **current.to_environment_variables(exclude_unset=True),
                    **settings,
                },
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C must reach the run first
                preexec_fn=_end_with_parent() if sys.platform == "linux" else None,
            )
            stack.callback(_stop, server)
            meanwhile()
            _await_health(server, origin)
        stack.enter_context(
            temporary_settings(
                {PREFECT_API_URL: f"{origin}/api", PREFECT_API_AUTH_STRING: password()}
            )
        )
        os.environ[OWN_SERVER] = "1"
        stack.callback(os.environ.pop, OWN_SERVER)
        stack.callback(_deliver)
        yield


def _note(policy: Policy) -> Path:
    return policy.path.with_name(f".{policy.path.stem}.server")


def _lock(note: Path) -> FileLock:
    return FileLock(note.with_name(f"{note.name}.lock"), fallback_to_soft=False)


def _served_at(policy: Policy) -> str | None:
    """Return the API of a running `serve`. A killed one leaves its note, but not its lock."""
    with suppress(OSError):
        if (note := _note(policy)).exists():
            try:
                with _lock(note).acquire(blocking=False):
                    return None
            except Timeout:
                return note.read_text(encoding="utf-8")
    return None


def _why_unusable() -> str | None:
    from prefect.client.orchestration import get_client
    from prefect.exceptions import PrefectHTTPStatusError

    try:
        with get_client(sync_client=True) as client:
            client.hello().raise_for_status()
    except Exception as error:
        is_refused = isinstance(error, PrefectHTTPStatusError) and error.response.status_code == 401
        return (
            "Set PREFECT_API_AUTH_STRING." if is_refused else "Start it, or unset PREFECT_API_URL."
        )
    return None


def _deliver() -> None:
    """Hand the server the logs and events that are still queued, before it goes."""
    for worker in ("prefect.logging.handlers:APILogWorker", "prefect.events.worker:EventsWorker"):
        # These are private to Prefect. If one has moved, the UI only lacks a run's last lines.
        with suppress(ImportError, AttributeError):
            resolve_name(worker).drain_all(timeout=10)


def _end_with_parent() -> Callable[[], object]:
    """Return what makes a child end with its parent, even if that is killed outright."""
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _await_health(server: "subprocess.Popen[bytes]", origin: str) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), direct.open(f"{origin}/api/health", timeout=5):
            return
        time.sleep(0.05)
    raise NorthstarError("The Prefect server did not start. `prefect server start` shows why.")


def _stop(server: "subprocess.Popen[bytes]") -> None:
    server.terminate()
    try:
        server.wait(timeout=20)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()
