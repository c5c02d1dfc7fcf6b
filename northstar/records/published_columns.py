"""The columns of the applications that a policy publishes, such as names.

They are read whenever the copy is written, and stored nowhere else.
"""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.cohorts.keys import EVERYONE
from northstar.errors import DataError, RunWarning, did_you_mean
from northstar.policy import Policy
from northstar.records.applicants import text_array
from northstar.records.protected_copies import is_copy
from northstar.records.reading import read_records
from northstar.records.records import ROW, Records, key_columns
from northstar.spelling import find
from northstar.warehouse.results import open_results
from northstar.warehouse.sources import SourceName, read_source
from northstar.warning_kinds.publishing import COLUMN_NOT_PUBLISHED, PROTECTED_COPY


def published_details(policy: Policy) -> pa.Table | None:
    """Return the cohort, the id and then those columns as text; None if the policy names none.

    Where a row holds all of a person's choices, there is no cohort.
    """
    if not policy.publish.columns:
        return None
    if not policy.source.choices:
        return _details(policy)
    by_person = policy.source.model_copy(update={"cohort": None, "choices": None})
    return _details(policy.model_copy(update={"source": by_person})).remove_column(0)


def _details(policy: Policy) -> pa.Table:
    source, names = policy.source, policy.publish.columns or []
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
    copies = protected_copies(policy)
    found = [None if name in copies else find(name, table.data.column_names) for name in names]
    rows = table.data.take(frame[ROW].to_numpy() - 1)
    cohort = (
        text_array(frame[source.cohort]) if source.cohort else pa.repeat(EVERYONE.name, len(frame))
    )
    shown = [
        _as_text(rows[column]) if column else pa.nulls(len(frame), pa.string()) for column in found
    ]
    return pa.Table.from_arrays(
        [cohort, text_array(frame[source.id]), *shown], ["cohort", "id", *names]
    )


def unpublished(policy: Policy, applications: Records) -> Iterator[RunWarning]:
    """Name the columns that are to be published, and are not there or are held back."""
    for name in policy.publish.columns or ():
        if not find(name, applications.stored_types):
            hint = did_you_mean(name, applications.stored_types)
            yield COLUMN_NOT_PUBLISHED(
                where=policy.where("publish"), table=applications.table, name=name, hint=hint
            )
    for name, protected in protected_copies(policy).items():
        yield PROTECTED_COPY(where=policy.where("publish"), name=name, protected=protected)


def protected_copies(policy: Policy) -> dict[str, str]:
    """Map each column that is to be published and gives a protected one away, to that one.

    Where the applications are too few to tell, the history is asked, if it has both.
    """
    copies: dict[str, str] = {}
    pairs = [(name, other) for name in policy.publish.columns or () for other in policy.protected]
    sources: tuple[SourceName, ...] = ("applications", "history")
    for source in sources:
        if not pairs or (source == "history" and not policy.has_history):
            break
        columns = _text_columns(policy, source, {name for pair in pairs for name in pair})
        for name, other in list(pairs):
            if name in copies or not {policy.source.id, name, other} <= columns.keys():
                continue
            verdict = is_copy(columns[policy.source.id], columns[name], columns[other])
            if verdict is not None:
                pairs.remove((name, other))
            if verdict:
                copies[name] = other
    return copies


def _text_columns(
    policy: Policy, source: SourceName, names: set[str]
) -> dict[str, pa.ChunkedArray]:
    wanted = [policy.source.id, *names]
    with open_results(policy) as results, suppress(DataError):  # which the run reports
        data = read_source(results.connection, policy, source, wanted).data
        found = {name: find(name, data.column_names) for name in wanted}
        return {name: _as_text(data[column]) for name, column in found.items() if column}
    return {}


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    try:
        return pc.cast(column, pa.string())
    except pa.ArrowException:  # a list or the like, which could hold anything
        return pa.chunked_array([pa.nulls(len(column), pa.string())])
