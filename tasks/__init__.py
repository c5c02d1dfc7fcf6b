"""Prefect tasks: thin wrappers that give each step of `northstar.job` a name and a state.

Importing this package, before Prefect, also sets the environment that Prefect reads on import.
"""

import os

os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
)
for _name, _value in {
    # On two busy cores, a first start takes longer than Prefect's 20 seconds.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    # Prefect's default lets any web page call a local server, the temporary one included.
    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": "http://northstar.invalid",
    "PREFECT_LOGGING_EXTRA_LOGGERS": "northstar",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
}.items():
    os.environ.setdefault(_name, _value)
