"""Run the flow on its schedule, with a local Prefect server unless one is configured."""

import ipaddress
import os
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import prefect
from prefect.schedules import Cron
from prefect.settings import (
    get_current_settings,
)
from prefect.types.entrypoint import EntrypointType

from northstar.errors import NorthstarError
from northstar.policy import Policy
from northstar_flows import servers
from northstar_flows.form import with_boxes
from northstar_flows.score_cohorts import score_cohorts, what_if
from northstar_flows.search_alternatives import search_alternatives
from northstar_flows.timetable import require_runnable


def serve(policy: Policy, *, host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Register the policy's deployments and run them until a signal ends this process."""
    require_runnable(policy.schedule)  # before a server is started
    # Until Prefect's runner takes the signal over, it must unwind the stack, not end it.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        if get_current_settings().api.url is None:
            ui_url = stack.enter_context(_local_server(host, port))
        else:
            ui_url = get_current_settings().ui_url or ""
        servers.connect()
        stack.enter_context(servers.advertised(policy))
        on_ready(ui_url)
        nightly = Cron(policy.schedule.cron, timezone=policy.schedule.timezone)
        common: dict[str, Any] = {
            "name": policy.name,
            "parameters": {"policy_path": str(policy.path)},
            "entrypoint_type": EntrypointType.MODULE_PATH,
        }
        deployments: list[Any] = [
            score_cohorts.to_deployment(schedule=nightly, **common),
            what_if.to_deployment(tags=["trial"], **common),
            search_alternatives.to_deployment(**common),
        ]
        prefect.serve(
            *map(with_boxes, deployments),
            # One at a time, counted in this process. A limit on the server would keep its slot
            # for minutes after a kill; the run lock already keeps all runs apart.
            limit=1,
            # Left active, the schedule shows a night that was missed as a late run.
            pause_on_shutdown=False,
            print_starting_message=False,
        )


@contextmanager
def _local_server(host: str, port: int) -> Iterator[str]:
    if not get_current_settings().server.api.auth_string and not _is_loopback(host):
        raise NorthstarError(
            f"Anyone who can reach {host} could run code as you. Set a password first, as in "
            'PREFECT_SERVER_API_AUTH_STRING="admin:a-long-password", or leave out --host.'
        )
    _require_free(host, port)
    reach = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    origin = f"http://{reach}:{port}"
    settings = {
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": origin,
        # CORS keeps a foreign page from reading; this keeps it from writing blind.
        "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "true",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    words = ["server", "start", "--host", host, "--port", str(port)]
    with servers.own_server(words, settings, origin):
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
