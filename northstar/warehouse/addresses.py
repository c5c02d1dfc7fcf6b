"""Ids that are e-mail addresses. Those that differ only in case are one id."""

import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.spelling import ADDRESS, is_address
from northstar.warehouse.connection import Connection, literal
from northstar.warehouse.results import Results
from northstar.warehouse.schema import Schema, current_version
from northstar.warehouse.views import CURRENT_OFFERS, current

_ANSWERS = (tables.DECISIONS, tables.INELIGIBLE, tables.QUARANTINE)


def caseless(ids: str) -> str:
    """Return SQL for ids in which the addresses are in lower case, and the others as they are."""
    return f"if(regexp_matches({ids}, {literal(ADDRESS)}), lower(trim({ids})), {ids})"


def one_spelling_each(connection: Connection, ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the ids with one spelling for each address: that of the results, if they have it.

    A spelling to which a final decision or an offer is tied stays as it is.
    """
    is_text = pa.types.is_string(ids.type) or pa.types.is_large_string(ids.type)
    if not (is_text and pc.any(pc.match_substring(ids, "@")).as_py()):
        return ids
    trimmed = pc.utf8_trim_whitespace(ids)
    given = pa.table({"id": pc.unique(trimmed)})
    connection.register("northstar_ids", given)
    respelt = connection.sql(
        f"""WITH spellings AS (
            SELECT id, max(standing) AS standing FROM (
                SELECT id, 0 AS standing FROM northstar_ids {_stored(Schema(connection))}
            ) WHERE regexp_matches(id, {literal(ADDRESS)}) GROUP BY id
        )
        SELECT id, arg_max(id, (standing, id)) OVER (PARTITION BY lower(id)) AS meant
        FROM spellings QUALIFY meant <> id AND standing < 2"""
    ).to_arrow_table()
    connection.unregister("northstar_ids")
    written, meant = (each.cast(ids.type) for each in respelt.columns)
    return pc.coalesce(meant.take(pc.index_in(trimmed, written)), ids)


def spellings_of(results: Results, applicant: str) -> list[str]:
    """Return the spellings that any run has for an id that someone typed; else that id.

    The spelling that the current results use comes first.
    """
    if not (results.exist and is_address(applicant)):
        return [applicant]
    (meant,) = one_spelling_each(results.connection, pa.chunked_array([[applicant]])).to_pylist()
    query = " UNION ".join(
        f"SELECT applicant_id FROM {results.schema[table]} WHERE lower(applicant_id) = lower($1)"
        for table in (*_ANSWERS, tables.COHORT_EVENTS)
    )
    found = [each for (each,) in results.connection.execute(query, [applicant]).fetchall()]
    return sorted(found, key=lambda each: (each != meant, each)) or [applicant]


def _stored(schema: Schema) -> str:
    """Return SQL that adds the stored ids, each with how firmly its spelling is fixed.

    That is 2 for an id with a final decision or an offer, and 1 for any other current result.
    """
    if schema.version() != current_version():
        return ""
    views = [(CURRENT_OFFERS, 2), *((current(table), 1) for table in _ANSWERS)]
    return "".join(
        f" UNION ALL SELECT applicant_id, {standing} FROM {schema[view]}"
        for view, standing in views
    )
