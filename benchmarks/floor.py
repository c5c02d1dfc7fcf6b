"""The least that a nightly run could take: an empty flow, with the libraries loaded."""

import northstar_tasks  # noqa: F401  (turns telemetry off)

# isort: split
import duckdb  # noqa: F401
import great_expectations  # noqa: F401
import pandas  # noqa: F401
import sklearn  # noqa: F401
from prefect import flow


@flow
def nothing() -> None:
    pass


if __name__ == "__main__":
    nothing()
