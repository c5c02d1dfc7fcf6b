"""A policy and some rows, taken through the deciding pieces with no database and no flow."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from northstar.cohorts.ranked import Applicants, RankedCohort
from northstar.cohorts.terms import FAILED_RULE
from northstar.job.fit_history import stated_fit
from northstar.policy.file import parse_policy
from northstar.ranking.selection import draw_lots
from northstar.records.applicants import terms_of, values_of
from northstar.records.reading import read_records
from northstar.warehouse.sources import SourceTable

HEAD = 'name = "p"\ndatabase = "p.duckdb"\n[source]\nid = "id"\n[weights]\nmethod = "given"\n'


def policy_of(text):
    return parse_policy(HEAD + text, Path("northstar.toml"))


def read(policy, columns):
    """Return the records of applicants whose ids count from 0."""
    n = len(next(iter(columns.values())))
    data = pa.table({"id": list(map(str, range(n))), **columns})
    types = {field.name: str(field.type) for field in data.schema}
    table = SourceTable("applications", "applications", types, data, pa.chunked_array([range(n)]))
    return read_records(policy, table)


def eligible(records):
    frame = records.frame
    return np.flatnonzero(frame[FAILED_RULE] == 0) if FAILED_RULE in frame else frame.index.values


def applicants(policy, records, rows):
    frame, ids = records.frame, records.frame["id"].to_numpy()[rows]
    return Applicants(
        pa.array(ids, pa.string()),
        draw_lots(ids, seed=0, cohort="all"),
        values_of(policy, frame, rows),
        terms=terms_of(policy, frame, rows),
    )


def decide(policy, records, rows=None, model=None):
    who = applicants(policy, records, eligible(records) if rows is None else rows)
    return RankedCohort.decide(who, model or stated_fit(policy).model, policy.capacity_of("all"))
