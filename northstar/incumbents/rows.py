"""An incumbent's audit as rows of the result tables."""

import pyarrow as pa

from northstar import tables
from northstar.arrays import Ints
from northstar.incumbents.audit import IncumbentAudit
from northstar.tables import Table
from northstar.warehouse.rows import audit_rows, from_frame


def incumbent_rows(
    method: str, found: IncumbentAudit, ids: pa.Array, source_rows: Ints
) -> dict[Table, pa.Table]:
    """Return the tables that apply. `ids` and `source_rows` are of those who were audited."""
    frames = {
        tables.GROUP_AUDIT: found.groups,
        tables.GROUP_PAIRS: found.group_pairs,
        tables.TIER_AUDIT: found.tiers,
        tables.OUTCOME_AUDIT: found.outcomes,
        tables.LIKE_FOR_LIKE: found.like_for_like,
    }
    if (passed := found.passed_over) is not None:
        rows, others = passed["row"].to_numpy(), passed["other"].to_numpy()
        frames[tables.PASSED_OVER] = passed.drop(columns=["row", "other"]).assign(
            applicant_id=ids.take(rows).to_pandas().array,
            source_row=source_rows[rows],
            other_id=ids.take(others).to_pandas().array,
            other_row=source_rows[others],
        )
    return (audit_rows(found.audit) if found.audit else {}) | {
        table: from_frame(frame.assign(method=method))
        for table, frame in frames.items()
        if frame is not None
    }
