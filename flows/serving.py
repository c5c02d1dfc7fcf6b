"""Run the flow on its schedule, with a local Prefect server unless one is configured."""

import ctypes
import ipaddress
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import prefect
from filelock import FileLock
from prefect.client.orchestration import get_client
from prefect.exceptions import PrefectHTTPStatusError
from prefect.schedules import Cron
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)
from prefect.types.entrypoint import EntrypointType

from northstar.errors import NorthstarError
from northstar.policy import Policy
from northstar.runs import utc_now
from northstar_flows.score_cohorts import score_cohorts
from northstar_flows.search_alternatives import search_alternatives
from northstar_flows.timetable import next_due

_START_SECONDS = 180
_PR_SET_PDEATHSIG = 1


def serve(policy: Policy, *, host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Register `score-cohorts/<name>` and run it until a signal ends this process."""
    next_due(policy.schedule, utc_now())  # refuses a bad line before a server is started
    # Until Prefect's runner takes the signal over, it must unwind the stack, not end it.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        if get_current_settings().api.url is None:
            ui_url = stack.enter_context(_local_server(host, port))
        else:
            ui_url = get_current_settings().ui_url or ""
        connect()
        on_ready(ui_url)
        nightly = Cron(policy.schedule.cron, timezone=policy.schedule.timezone)
        common: dict[str, Any] = {
            "name": policy.name,
            "parameters": {"policy_path": str(policy.path)},
            "entrypoint_type": EntrypointType.MODULE_PATH,
        }
        deployments: list[Any] = [
            score_cohorts.to_deployment(schedule=nightly, **common),
            search_alternatives.to_deployment(**common),
        ]
        prefect.serve(
            *deployments,
            # One at a time, counted in this process. A limit on the server would keep its slot
            # for minutes after a kill; the run lock already keeps all runs apart.
            limit=1,
            # Left active, the schedule shows a night that was missed as a late run.
            pause_on_shutdown=False,
            print_starting_message=False,
        )


def connect() -> None:
    """Reach the configured Prefect server, or start Prefect's temporary one."""
    settings = get_current_settings()
    try:
        with _starting(), get_client(sync_client=True) as client:
            client.hello().raise_for_status()
    except Exception as error:
        if settings.api.url is None:
            raise NorthstarError(f"Prefect's temporary server did not start: {error}") from None
        is_refused = isinstance(error, PrefectHTTPStatusError) and error.response.status_code == 401
        remedy = (
            "Set PREFECT_API_AUTH_STRING." if is_refused else "Start it, or unset PREFECT_API_URL."
        )
        raise NorthstarError(
            f"Cannot use the Prefect server at {settings.api.url}. {remedy}"
        ) from None


def _starting() -> FileLock:
    """Return a lock for starting a server: two at once would both migrate Prefect's database."""
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    return FileLock(home / "northstar-start.lock", fallback_to_soft=False)


@contextmanager
def _local_server(host: str, port: int) -> Iterator[str]:
    secret = get_current_settings().server.api.auth_string
    password = secret.get_secret_value() if secret else None
    if not password and not _is_loopback(host):
        raise NorthstarError(
            f"Anyone who can reach {host} could run code as you. Set a password first, as in "
            'PREFECT_SERVER_API_AUTH_STRING="admin:a-long-password", or leave out --host.'
        )
    _require_free(host, port)
    reach = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    origin = f"http://{reach}:{port}"
    environment = os.environ | {
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": origin,
        # CORS keeps a foreign page from reading; this keeps it from writing blind.
        "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "true",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    command = [
        sys.executable,
        "-P",
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        host,
        "--port",
        str(port),
    ]
    with ExitStack() as stack:
        with _starting():
            server = subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C must reach the runner first
                preexec_fn=_end_with_parent() if sys.platform == "linux" else None,
            )
            stack.callback(_stop, server)
            _await_health(server, origin)
        with temporary_settings(
            {PREFECT_API_URL: f"{origin}/api", PREFECT_API_AUTH_STRING: password}
        ):
            yield origin


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _require_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise NorthstarError(
            f"Cannot listen on {host}, port {port}: {os.strerror(error.errno or 0)}. Choose "
            "another with --port, or set PREFECT_API_URL to use a server that is running."
        ) from None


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
        time.sleep(0.2)
    raise NorthstarError("The Prefect server did not start. `prefect server start` shows why.")


def _stop(server: "subprocess.Popen[bytes]") -> None:
    server.terminate()
    try:
        server.wait(timeout=20)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()
