"""A table or view of the results, as a DataFrame."""

import pandas as pd
import pyarrow as pa

from northstar.errors import NorthstarError, did_you_mean
from northstar.policy import Policy
from northstar.tables import TABLES
from northstar.warehouse.results import open_results
from northstar.warehouse.views import views

# pandas would make floats of whole numbers with a gap, and objects of booleans.
_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
_VIEW_ORDER = ("run_number", "decided_at", "cohort", "rank", "applicant_id")


def read_table(policy: Policy, name: str) -> pd.DataFrame:
    """Return the policy's rows: a table's as they were stored, and a view's by cohort and rank."""
    known = [*TABLES, *(view.name for view, _ in views())]
    if name not in known:
        hint = did_you_mean(name, known) or " The manual's page Tables lists them."
        raise NorthstarError(f'The results have no table or view "{name}".{hint}')
    with open_results(policy) as results:
        query = f"FROM {results.schema[name]} WHERE policy = ?"
        rows = (
            results.exist and results.connection.sql(query, params=[policy.name]).to_arrow_table()
        )
        if not (rows or results.runs()):
            raise NorthstarError(f'"{policy.name}" has not run yet, so it has no results. Run it.')
    frame = pa.table(rows).to_pandas(types_mapper=_NULLABLE.get)
    order = [] if name in TABLES else [key for key in _VIEW_ORDER if key in frame]
    return frame.sort_values(order, kind="stable", ignore_index=True)
