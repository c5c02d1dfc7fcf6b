"""Prefect flows: the order of the steps."""

import northstar_tasks  # noqa: F401  (turns telemetry off before Prefect is imported)
