"""How each `sql` of the policy was worked out, for the operator to hold against what was meant.

This shows applicants' values, so it is for the terminal alone and is never stored or logged.
"""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar.arrays import Flags
from northstar.errors import listed
from northstar.job.plan import LateAttempt, OpenAttempt, Plan
from northstar.policy import Policy
from northstar.records import columns
from northstar.records.records import Records, as_text, as_verdict, inputs_among
from northstar.report.summary import Section
from northstar.spelling import find, spell

_N_PEOPLE, _N_VALUES, _LONGEST = 3, 8, 40
_ID, _RESULT, _IS_UNREAD = "(id)", "(result)", "(is unread)"
_TITLES = {"features": "Feature", "eligibility": "Rule", "reserves": "Reserve"}
_SIDES = {"eligibility": ("met", "not met", "undecided"), "reserves": ("in", "not in", "blank")}


def workings(plan: Plan) -> Iterator[Section]:
    """Yield, for each expression, how its columns were read, its counts and a few applicants."""
    found: dict[tuple[str, str, str], list[pa.Table]] = {}
    for attempt in plan.attempts:
        if isinstance(attempt, OpenAttempt | LateAttempt):
            records = attempt.records
        elif attempt.run.error and plan.intake:  # as when a rule removes everyone
            records = plan.intake.of(attempt.run.key)
        else:
            continue
        for key, rows in _expressions(attempt.policy, attempt.run.cohort, records):
            found.setdefault(key, []).append(rows)
    for (kind, name, sql), parts in found.items():
        # A final cohort's own policy may have read a column otherwise.
        for schema in dict.fromkeys(each.schema for each in parts):
            if len(rows := pa.concat_tables(each for each in parts if each.schema == schema)):
                yield _section(kind, name, sql, rows)


def _expressions(
    policy: Policy, cohort: str, records: Records
) -> Iterator[tuple[tuple[str, str, str], pa.Table]]:
    """Yield each expression of a cohort with its rows: the id, the result and the inputs."""
    held = [("features", name, each.sql, name) for name, each in policy.features.items()]
    for kind, rules in (("eligibility", policy.eligibility), ("reserves", policy.reserves)):
        held += [
            (kind, name, rule.sql, as_verdict(name if kind == "eligibility" else f"{kind}.{name}"))
            for name, rule in rules.items()
            if rule.applies_to(cohort)
        ]
    for kind, name, sql, result in held:
        if sql and {result, policy.source.id} <= set(records.frame):
            given = _given(records, f"{kind}.{name}")
            ids, results = (_plain(records.frame[each]) for each in (policy.source.id, result))
            rows = pa.table({_ID: ids, _RESULT: results, **given})
            yield (
                (kind, name, sql),
                rows.append_column(_IS_UNREAD, [_is_unreadable(records, given)]),
            )


def _is_unreadable(records: Records, given: dict[str, pa.ChunkedArray]) -> Flags:
    """Mark those with a cell that is no number. It is no blank: the record is quarantined."""
    is_unreadable = np.zeros(len(records.frame), dtype=bool)
    for name, cells in given.items():
        if (text := find(as_text(name), records.frame)) and columns.is_number(cells):
            is_unreadable |= records.frame[text].notna().to_numpy() & cells.is_null().to_numpy()
    return is_unreadable


def _given(records: Records, section: str) -> dict[str, pa.ChunkedArray]:
    given = records.given or pa.table({})
    return {name: given[held] for name, held in inputs_among(section, given.column_names).items()}


def _plain(column: pd.Series) -> pa.Array:
    is_number = column.dtype == np.float64
    return pa.array(column if is_number else column.astype("str"), from_pandas=True)


def _section(kind: str, name: str, sql: str, rows: pa.Table) -> Section:
    n_unread = pc.sum(rows[_IS_UNREAD]).as_py()
    rows = rows.filter(~pc.field(_IS_UNREAD)).drop_columns(_IS_UNREAD)
    inputs = rows.column_names[2:]
    counts, people = _of_a_feature(rows) if kind == "features" else _of_a_rule(rows, _SIDES[kind])
    shown = [
        (_cell(row[_ID]), side or _cell(row[_RESULT]), *(_cell(row[each]) for each in inputs))
        for side, some in people
        for row in some.to_pylist()
    ]
    if n_unread:
        counts += f" Besides them, {n_unread:,} to quarantine for a cell that is no number."
    note = [counts, *(f"{each} is read as {_reading(rows[each])}." for each in inputs)]
    title = f'{_TITLES[kind]} "{name}": {" ".join(sql.split())}'
    return Section(title, ("applicant", "result", *inputs), shown, "\n".join(note), len(inputs) + 2)


def _of_a_rule(rows: pa.Table, sides: tuple[str, ...]) -> tuple[str, list[tuple[str, pa.Table]]]:
    """Count each side, and choose from it those whose values lie next to another side's."""
    kinds = _one_of_each(rows, rows.column_names[2:])
    results = kinds[_RESULT].fill_null(-1).to_numpy()
    turns = np.flatnonzero((results[1:] + results[:-1] == 1) & (results[1:] != results[:-1])) + 0.5
    places = np.arange(len(kinds))
    if not len(turns):  # all are on one side, so show both ends
        turns = np.array([-0.5, np.count_nonzero(results >= 0) - 0.5])
    edges = np.concatenate([[-np.inf], turns, [np.inf]])
    after = np.searchsorted(edges, places)
    gap = np.minimum(places - edges[after - 1], edges[after] - places)
    counts, people = [], []
    for side, result in zip(sides, (1, 0, -1), strict=True):
        counts.append(f"{side} {pc.equal(rows[_RESULT].fill_null(-1), result).to_numpy().sum():,}")
        theirs = places[results == result]
        nearest = theirs[np.argsort(gap[theirs], kind="stable")[:_N_PEOPLE]]
        people.append((side, kinds.take(np.sort(nearest))))
    return f"Of {len(rows):,}: {', '.join(counts)}.", people


def _of_a_feature(rows: pa.Table) -> tuple[str, list[tuple[str, pa.Table]]]:
    """Count the blanks, and choose the lowest results, the highest, and some that met a blank."""
    has_blank = reduce(pc.or_, (pc.is_null(each) for each in rows.columns[1:]))
    valued = _one_of_each(rows.filter(pc.invert(has_blank)), [_RESULT])
    blank = _one_of_each(rows.filter(has_blank), [_RESULT])
    highest = valued[max(_N_PEOPLE, len(valued) - _N_PEOPLE) :]
    n_blank = rows[_RESULT].null_count
    counts = f"Of {len(rows):,}: with a value {len(rows) - n_blank:,}, blank {n_blank:,}."
    return counts, [("", valued[:_N_PEOPLE]), ("", highest), ("", blank[:_N_PEOPLE])]


def _one_of_each(rows: pa.Table, by: list[str]) -> pa.Table:
    """Return one row for each combination of values, in their order."""
    by = [name for name in by if columns.is_scalar(rows[name]) and rows[name].type != pa.null()]
    rows = rows.sort_by([(name, "ascending") for name in (*by, _ID)])
    is_first = np.arange(len(rows)) == 0
    for name in by:
        codes = rows[name].combine_chunks().dictionary_encode().indices.fill_null(-1).to_numpy()
        is_first[1:] |= codes[1:] != codes[:-1]
    return rows.filter(is_first)


def _reading(cells: pa.ChunkedArray) -> str:
    """Say of what kind a column's values are, which they are, and how many are blank."""
    if cells.null_count == len(cells):
        return "blank throughout"
    blank = f"; blank for {cells.null_count:,}" if cells.null_count else ""
    if columns.is_text(cells) or pa.types.is_boolean(cells.type):
        counts = cells.drop_null().value_counts()
        order = pc.array_sort_indices(counts.field("counts"), "descending")[: _N_VALUES + 1]
        some = [f"{_cell(v['values'])} ({v['counts']:,})" for v in counts.take(order).to_pylist()]
        kind = "text" if columns.is_text(cells) else "true or false"
        return f"{kind}: {listed(some, _N_VALUES)}{blank}"
    if not columns.is_scalar(cells) or pa.types.is_interval(cells.type):
        return f"{cells.type}{blank}"
    kind = "numbers" if columns.is_number(cells) else "dates"
    if pa.types.is_timestamp(cells.type):
        kind = "times (in UTC, if they had a zone)"
    low, high = (_cell(each.as_py()) for each in pc.min_max(cells).values())
    return f"{kind} from {low} to {high}{blank}"


def _cell(value: Any) -> str:
    if value is None:
        return "(blank)"
    text = f"{value:.12g}" if isinstance(value, float) else spell(value)
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"
