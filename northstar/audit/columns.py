"""An audit's figures as a table. pandas would take longer than a small cohort's whole audit."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa


def as_table(columns: Mapping[str, Any]) -> pa.Table:
    """Return the columns as rows to store, with NaN as NULL."""
    arrays = [
        each if isinstance(each, pa.Array) else pa.array(each, from_pandas=True)
        for each in columns.values()
    ]
    return pa.Table.from_arrays(arrays, list(columns))
