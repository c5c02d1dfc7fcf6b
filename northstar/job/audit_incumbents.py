"""Audit the systems that the policy names beside Northstar, on the same cohort."""

import numpy as np
import pyarrow as pa

from northstar import tables
from northstar.errors import DataError, RunWarning
from northstar.incumbents.audit import Features, audit_incumbent
from northstar.incumbents.direction import reversed_score
from northstar.incumbents.reading import read_incumbent
from northstar.incumbents.rows import incumbent_rows
from northstar.job.rank_cohort import GroupedCohort
from northstar.policy import Policy
from northstar.records.records import ROW, Records, as_audited
from northstar.runs import Rows
from northstar.tables import Table
from northstar.warehouse.batches import append_rows
from northstar.warning_kinds.incumbents import INCUMBENT_UNCHECKED, INCUMBENT_UNREAD


def audit_incumbents(
    policy: Policy, records: Records, grouped: GroupedCohort
) -> tuple[Rows, list[RunWarning]]:
    """Return their rows and warnings. Nothing that is wrong with one stops the run."""
    details: dict[Table, pa.Table] = {}
    warnings = []
    for name in policy.incumbents:
        try:
            rows, doubts = _audit(policy, name, records, grouped)
        except DataError as error:
            warnings.append(INCUMBENT_UNCHECKED(name=name, error=error))
            continue
        warnings += [RunWarning(each.code, f"{name}: {each.message}") for each in doubts]
        for table, part in rows.items():
            append_rows(details, table, part)
    return details, warnings


def _audit(
    policy: Policy, name: str, records: Records, grouped: GroupedCohort
) -> tuple[Rows, list[RunWarning]]:
    rule, ranked, model = policy.incumbents[name], grouped.ranked, grouped.ranked.model
    frame = records.frame.iloc[grouped.rows]
    if absent := [column for column in rule.columns if as_audited(column) not in frame]:
        raise DataError(f'Table "{records.table}" has no column "{absent[0]}" of text or numbers.')
    stored = {
        column: pa.chunked_array(pa.array(frame[as_audited(column)])).combine_chunks()
        for column in rule.columns
    }
    results = read_incumbent(
        rule, stored, positive=policy.source.positive, decimal=policy.source.decimal
    )
    is_blank = np.isnan(results.value)
    if is_blank.all():
        raise DataError(f'No applicant has a value of "{rule.column}" yet.')
    rows = np.flatnonzero(~is_blank)
    ours, ids = ranked.allocation.is_selected[rows], ranked.ids.take(rows)
    incumbent, warnings = results.incumbent(name, rows, int(ours.sum()))
    if n_blank := int(is_blank.sum()):
        warnings.append(INCUMBENT_UNREAD(n=n_blank))

    oriented = model.scale.orient(ranked.values[rows])
    features = Features(model.features, oriented, model.psi > 0)
    warnings += reversed_score(rule, [(incumbent, features)])
    found = audit_incumbent(
        incumbent,
        features,
        [each.setting_aside(is_blank) for each in grouped.ranked_groupings],
    )
    differs = np.flatnonzero(incumbent.scores.is_selected != ours)
    disagreements = {
        "method": pa.array([name] * len(differs), pa.string()),
        "applicant_id": ids.take(differs),
        "is_selected": ours[differs],
    }
    details = incumbent_rows(name, found, ids, frame[ROW].to_numpy()[rows])
    details[tables.DISAGREEMENTS] = pa.table(disagreements)
    return details, [*results.warnings, *warnings, *found.warnings]
