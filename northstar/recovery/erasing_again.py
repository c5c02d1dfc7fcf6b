"""Find who has been erased since the database was as it is, and erase them again."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from northstar import tables
from northstar.cohorts.forgotten import Forgotten, caseless_hashes, id_hashes
from northstar.cohorts.keys import NO_COHORT, CohortKey
from northstar.erasure.from_database import kept_out_of
from northstar.erasure.source_rows import source_rows_of
from northstar.errors import DatabaseError, DataError
from northstar.policy import Policy
from northstar.publishing.behind import EVENT_CONTENT
from northstar.publishing.erased_file import Hashes, stored_hashes
from northstar.publishing.published_copy import PublishedCopy
from northstar.warehouse.connection import translated
from northstar.warehouse.erasing import (
    cohorts_with,
    erase,
    forgotten,
    keep_out,
    let_in,
    store_hashes,
)
from northstar.warehouse.results import Results
from northstar.warehouse.sources import SourceName, read_source, rows_with_id

People = set[tuple[CohortKey, str]]  # cohorts and ids


@dataclass(frozen=True)
class Traces:
    """The published rows that show where someone is gone."""

    erasures: pa.Table
    ledger: pa.Table
    past: pa.Table  # the ids in the history, of the runs that have had an erasure

    @classmethod
    def of(cls, copy: PublishedCopy) -> "Traces":
        past = """SELECT run_id, applicant_id FROM history_labels
            WHERE run_id IN (SELECT run_id FROM erasures)"""
        return cls(copy.rows(tables.ERASURES), copy.rows(tables.COHORT_EVENTS), copy.query(past))


def people_with(results: Results, hashes: Hashes) -> People:
    """Return those of whom the results know an id with one of the hashes."""
    if not hashes:
        return set()
    personal = (table for table in tables.TABLES.values() if table.is_personal)
    query = " UNION ".join(
        f"SELECT applicant_id FROM {results.schema.stored(table)} "
        "WHERE policy = $policy AND applicant_id IS NOT NULL"
        for table in personal
    )
    ids = [
        row[0] for row in results.connection.execute(query, {"policy": results.policy}).fetchall()
    ]
    id_of: dict[int, str] = {}
    for hashed in (id_hashes, caseless_hashes) if ids else ():
        id_of |= zip(hashed(ids).tolist(), ids, strict=True)
    return {(key, id_of[each]) for key, each in hashes if each in id_of}


def gone_from(results: Results, traces: Traces) -> People:
    """Return those whom the database has at a place where the published copy has a gap."""
    schema, connection = results.schema, results.connection
    for name, rows in vars(traces).items():
        connection.register(f"northstar_{name}", rows)

    def numbered(ledger: str) -> str:
        return f"""(SELECT *, row_number() OVER (ORDER BY event_number) AS place
            FROM {ledger} WHERE policy = $policy)"""

    same = " AND ".join(f"ours.{name} IS NOT DISTINCT FROM told.{name}" for name in EVENT_CONTENT)
    found = connection.execute(
        f"""SELECT d.cohort, d.applicant_id
        FROM {schema[tables.DECISIONS]} AS d JOIN northstar_erasures USING (run_id, rank)
        UNION
        SELECT ours.cohort, ours.applicant_id FROM {numbered(schema[tables.COHORT_EVENTS])} AS ours
        JOIN {numbered("northstar_ledger")} AS told ON ours.place = told.place AND {same}
        WHERE ours.applicant_id IS NOT NULL AND told.applicant_id IS NULL
        UNION
        SELECT coalesce(past_cohort, $none), applicant_id FROM {schema[tables.HISTORY_LABELS]}
        ANTI JOIN northstar_past USING (run_id, applicant_id)
        WHERE applicant_id IS NOT NULL AND run_id IN (SELECT run_id FROM northstar_past)""",
        {"policy": results.policy, "none": NO_COHORT.name},
    ).fetchall()
    for name in vars(traces):
        connection.unregister(f"northstar_{name}")
    return {(CohortKey(cohort), applicant) for cohort, applicant in found}


def erase_again(results: Results, policy: Policy, people: People) -> None:
    """Take people out of the results, and have runs leave them out."""
    labels = results.schema.stored(tables.HISTORY_LABELS)
    for applicant in sorted({applicant for _, applicant in people}):
        cohorts = {key for key, each in people if each == applicant}
        query = f"SELECT past_cohort FROM {labels} WHERE policy = ? AND applicant_id = ?"
        past = results.connection.execute(query, [results.policy, applicant]).fetchall()
        # In another cohort, or in another cohort's history, the id may be someone else's.
        is_past = all(name is None or CohortKey(name) in cohorts for (name,) in past)
        is_all = cohorts_with(results, applicant, policy.source.cohort) <= cohorts
        for only in [None] if is_all else sorted(cohorts):
            erase(results, applicant, only, from_history=is_past)
        keep_out(results, applicant, cohorts)


def keep_hashes_out(results: Results, hashes: Hashes) -> None:
    """Have runs leave out those whom the database has never seen, should they be loaded again."""
    for key, id_hash in sorted(hashes - stored_hashes(results)):
        store_hashes(results, Forgotten({key: [id_hash]}))


def let_in_again(results: Results) -> None:
    """Stop leaving out those who were allowed to apply anew, and have a decision that stands."""
    for key, applicant in people_with(results, stored_hashes(results)):
        run = results.standing().get(key)
        if run and results.read(run, [tables.DECISIONS], applicant=applicant).rows(
            tables.DECISIONS
        ):
            let_in(results, applicant, key)


def still_in_source(results: Results, policy: Policy) -> list[str]:
    """Return the erased ids that have a row in a source table, whether or not a run has met them.

    A row in a cohort that the id was not erased from is someone else's.
    """
    erased, found = forgotten(results), set()
    sources: tuple[SourceName, ...] = ("applications", "history", "events")
    for source in sources if erased.hashes else ():
        ids = ids_in(results, policy, source).dropna()
        for applicant in set(ids[erased.among(ids)]):
            rows = rows_with_id(results.connection, policy, source, applicant)
            named = {row.cohort for row in source_rows_of(policy, rows)} if rows else set()
            out_of = set(kept_out_of(results, applicant, None))
            is_any_theirs = policy.has_choices or NO_COHORT in out_of or None in named
            if named and (is_any_theirs or named & out_of):
                found.add(applicant)
    return sorted(found)


def ids_in(results: Results, policy: Policy, source: SourceName) -> pd.Series:
    """Return a source table's ids; none, if it is missing or has no such column."""
    with suppress(DataError, DatabaseError), translated(f"read the {source}"):
        table = read_source(results.connection, policy, source, [policy.source.id]).data
        if table.num_columns:
            return table.column(0).to_pandas().str.strip()
    return pd.Series([], dtype="str")
