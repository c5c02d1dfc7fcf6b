"""The columns of the applications that a policy publishes, such as names.

They are read whenever the copy is written, and stored nowhere else.
"""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.cohorts.keys import EVERYONE
from northstar.errors import DataError, RunWarning, did_you_mean
from northstar.policy import Policy
from northstar.records.applicants import text_array
from northstar.records.reading import read_records
from northstar.records.records import ROW, Records, key_columns
from northstar.spelling import find
from northstar.warehouse.results import open_results
from northstar.warehouse.sources import read_source
from northstar.warning_kinds.values import COLUMN_NOT_PUBLISHED


def published_details(policy: Policy) -> pa.Table | None:
    """Return the cohort, the id and then those columns as text; None if the policy names none."""
    source, names = policy.source, policy.publish.columns or []
    if not names:
        return None
    keys = list(filter(None, (source.id, source.cohort, source.updated_at)))
    try:
        with open_results(policy) as results:
            cohorts = [key.name for key in results.ledger.states()]
            table = read_source(results.connection, policy, "applications", [*keys, *names])
        frame = read_records(policy, table, cohorts).frame
    except DataError:  # the run says so, and the results are published all the same
        frame = pd.DataFrame()
    if not set(filter(None, (source.id, source.cohort))) <= set(frame):
        return pa.Table.from_arrays(
            [pa.array([], pa.string())] * (2 + len(names)), ["cohort", "id", *names]
        )
    # Of two rows that disagree, neither can be said to hold the person's name.
    frame = frame[~frame.duplicated(key_columns(policy, frame), keep=False)]
    found = {name: find(name, table.data.column_names) for name in names}
    rows = table.data.take(frame[ROW].to_numpy() - 1)
    cohort = (
        text_array(frame[source.cohort]) if source.cohort else pa.repeat(EVERYONE.name, len(frame))
    )
    shown = [
        _as_text(rows[column]) if column else pa.nulls(len(frame), pa.string())
        for column in found.values()
    ]
    return pa.Table.from_arrays(
        [cohort, text_array(frame[source.id]), *shown], ["cohort", "id", *names]
    )


def unpublished(policy: Policy, applications: Records) -> Iterator[RunWarning]:
    """Name the columns that are to be published and are not there."""
    for name in policy.publish.columns or ():
        if not find(name, applications.stored_types):
            hint = did_you_mean(name, applications.stored_types)
            yield COLUMN_NOT_PUBLISHED(
                where=policy.where("publish"), table=applications.table, name=name, hint=hint
            )


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    try:
        return pc.cast(column, pa.string())
    except pa.ArrowException:  # a list or the like, which could hold anything
        return pa.chunked_array([pa.nulls(len(column), pa.string())])
