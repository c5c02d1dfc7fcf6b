"""Drop old runs."""

import logging

from northstar.errors import DatabaseError
from northstar.job import prune_runs as pruning
from northstar.policy import Policy
from northstar_tasks.step import step

_log = logging.getLogger("northstar.retention")


@step("Dropping old runs")
def prune_runs(policy: Policy) -> None:
    try:
        pruning.prune_runs(policy)
    except DatabaseError as error:  # tonight's results are stored, and must be published
        _log.warning("Old runs were not dropped, or their space not given back. %s", error)
