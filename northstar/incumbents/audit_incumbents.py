"""Audit the systems that the policy names beside Northstar, on the same cohort."""

import numpy as np
import pyarrow as pa

from northstar import tables
from northstar.errors import DataError, Notice, counted
from northstar.incumbents.audit import Features, audit_incumbent
from northstar.incumbents.reading import read_results
from northstar.incumbents.rows import incumbent_rows
from northstar.job.plan import append_rows
from northstar.job.rank_cohort import Competition
from northstar.policy import Policy
from northstar.records.records import ROW, Records, as_audited
from northstar.runs import Rows
from northstar.tables import Table


def audit_incumbents(
    policy: Policy, records: Records, competition: Competition
) -> tuple[Rows, list[Notice]]:
    """Return their rows and warnings. Nothing that is wrong with one stops the run."""
    details: dict[Table, pa.Table] = {}
    notices = []
    for name in policy.incumbents:
        try:
            rows, doubts = _audit(policy, name, records, competition)
        except DataError as error:
            notices.append(Notice("incumbent_unchecked", f'"{name}" could not be audited. {error}'))
            continue
        notices += [Notice(each.code, f"{name}: {each.message}") for each in doubts]
        for table, part in rows.items():
            append_rows(details, table, part)
    return details, notices


def _audit(
    policy: Policy, name: str, records: Records, competition: Competition
) -> tuple[Rows, list[Notice]]:
    rule, applicants, model = policy.incumbents[name], competition.applicants, competition.model
    frame = records.frame.iloc[applicants.rows]
    if absent := [column for column in rule.columns if as_audited(column) not in frame]:
        raise DataError(f'Table "{records.table}" has no column "{absent[0]}" of text or numbers.')
    stored = {
        column: pa.chunked_array(pa.array(frame[as_audited(column)])).combine_chunks()
        for column in rule.columns
    }
    results = read_results(
        rule, stored, positive=policy.source.positive, decimal=policy.source.decimal
    )
    is_blank = np.isnan(results.value)
    if is_blank.all():
        raise DataError(f'No applicant has a value of "{rule.column}" yet.')
    rows = np.flatnonzero(~is_blank)
    ours, ids = competition.ranking.is_selected[rows], applicants.ids.take(rows)
    incumbent, notices = results.incumbent(name, rows, int(ours.sum()))
    if n_blank := int(is_blank.sum()):
        message = (
            f"It has no result for {counted(n_blank, 'applicant')}, who are left out of its audit."
        )
        notices.append(Notice("incumbent_unread", message))

    oriented = model.scale.orient(applicants.values[rows])
    found = audit_incumbent(
        incumbent,
        Features(model.features, oriented, model.psi > 0),
        [each.setting_aside(is_blank) for each in competition.groupings],
    )
    differs = np.flatnonzero(incumbent.scores.is_selected != ours)
    disagreements = {
        "method": pa.array([name] * len(differs), pa.string()),
        "applicant_id": ids.take(differs),
        "is_selected": ours[differs],
    }
    details = incumbent_rows(name, found, ids, frame[ROW].to_numpy()[rows])
    details[tables.DISAGREEMENTS] = pa.table(disagreements)
    return details, [*results.notices, *notices, *found.notices]
