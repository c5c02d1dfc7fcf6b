"""Run the suites on records, and quarantine the rows that Great Expectations names."""

import logging
import threading
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import chain
from typing import Any

import great_expectations as gx
import numpy as np
import pandas as pd
import pyarrow as pa
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.execution_engine import pandas_execution_engine
from great_expectations.expectations.expectation import Expectation

from northstar.arrays import Flags, Ints
from northstar.cohorts.terms import FAILED_RULE
from northstar.errors import RunWarning, counted
from northstar.policy import Policy
from northstar.records.applicants import text_array
from northstar.records.choices import Fault, as_written
from northstar.records.records import CHOICE_FAULT, PREFERENCE, ROW, Records, Validated, key_columns
from northstar.spelling import find
from northstar.warning_kinds.values import EXPECTATION_NOT_MET, PROTECTED_RULE
from northstar_expectations import suites
from northstar_expectations.crashes import Crash, cause_of
from northstar_expectations.event_suites import events_suite
from northstar_expectations.own_suite import own_rules

# Only COMPLETE lists every failing row. The values that come with it are never kept.
_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}
_NOT_NULL = "expect_column_values_to_not_be_null"
_FAULT = ("column_name", "reason", "expectation")
_CHECKS = pa.schema(
    dict.fromkeys(("source", "expectation", "column_name", "problem"), pa.string())
    | {"is_success": pa.bool_(), "n_unexpected": pa.int64()}
)
_ID_IN_PART = "(id in its part)"
_NO_FAULTS = pd.DataFrame({"row": np.empty(0, np.intp)} | dict.fromkeys(_FAULT, "")).astype(
    dict.fromkeys(_FAULT, "str")
)
_NOBODY = pa.schema(
    dict.fromkeys(("source", "applicant_id"), pa.string())
    | {"source_row": pa.int64()}
    | dict.fromkeys(_FAULT, pa.string())
    | {"has_no_cohort": pa.bool_()}
).empty_table()
# Great Expectations keeps one context for the whole process.
_LOCK = threading.Lock()
# Under this size it hashes every frame that it is given, for a marker that nothing here reads.
pandas_execution_engine.HASH_THRESHOLD = 0
# Its log quotes the values that it chokes on.
logging.getLogger("great_expectations").propagate = False
logging.getLogger("great_expectations").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class _Check:
    expectation: str
    column: str | None
    problem: str
    is_success: bool
    is_binding: bool
    n_unexpected: int | None
    rows: Ints | None  # the failing ones; None if the expectation is not about rows, or crashed
    is_empty: bool = False  # it passes over blanks, and found nothing else
    crash: Crash | None = None


# The checks of a cohort with enough valid records, by whether others count towards its share.
_Passes = dict[bool, list[_Check]]


@dataclass(frozen=True)
class Part:
    """Records that get a verdict of their own, such as a cohort.

    With `only`, those rows alone get a verdict, but the user's own suite still sees the `whole`.
    `n_others` count towards the share that may be quarantined; with None, any share may be.
    """

    policy: Policy
    whole: Records
    only: Flags | None = None
    n_others: int | None = 0

    @cached_property
    def records(self) -> Records:
        return self.whole if self.only is None else self.whole.take(self.only)


def validate(
    policy: Policy, whole: Records, *, only: Flags | None = None, n_others: int | None = 0
) -> Validated:
    """Validate one `Part`."""
    return validate_alike([Part(policy, whole, only, n_others)])[0]


def validate_alike(parts: Sequence[Part]) -> list[Validated]:
    """Check the columns, the types, each record, and then what is left of each part.

    The parts have the same suites and columns, so one pass serves them all.

    Each stage runs only if the one before it passed: an expectation that crashes on a wrong
    column reports no rows, which would read as "no bad rows".
    """
    policy, first = parts[0].policy, parts[0].records
    header = pd.DataFrame(columns=list(first.stored_types))
    shared = _run(suites.columns_suite(policy, first), header)
    if not _failures(shared):
        shared += _run(suites.types_suite(policy, first), first.frame)
    filled = [] if _failures(shared) else [at for at, p in enumerate(parts) if len(p.records.frame)]
    by_value = dict(zip(filled, _run_values([parts[at] for at in filled]), strict=True))
    passes: _Passes = {}
    found = []
    for at, part in enumerate(parts):
        checks = [*shared, *by_value.get(at, ())]
        if at in by_value:
            if part.whole.as_stored is not None and part.whole.has_cohort:
                checks += [_within(check, part.only) for check in _run_own(part.policy, part.whole)]
            if FAILED_RULE in part.records.frame:
                checks = [_sparing_ineligible(part.policy, part.records, each) for each in checks]
            if part.records.faulty_choices is not None:
                checks = [each for check in checks for each in _by_choice(part, check)]
        found.append(_verdict(part, checks, passes))
    return found


def _run_values(parts: Sequence[Part]) -> list[list[_Check]]:
    """Check the records of all parts as one frame, and give each part its own failing rows."""
    if len(parts) < 2:
        return [_run(suites.values_suite(p.policy, p.records), p.records.frame) for p in parts]
    policy, sizes = parts[0].policy, [len(part.records.frame) for part in parts]
    frame = pd.concat([part.records.frame for part in parts], ignore_index=True)
    # One person may apply to several cohorts, so an id has to be unique only within its part.
    ids, owners = pd.factorize(frame[policy.source.id])[0], np.repeat(range(len(parts)), sizes)
    frame[_ID_IN_PART] = np.where(ids < 0, np.nan, ids * len(parts) + owners)
    checks = _run(suites.values_suite(policy, parts[0].records, unique=_ID_IN_PART), frame)
    if any(check.rows is None for check in checks):  # a crash, which may be due to one part
        return [_run_values([part])[0] for part in parts]
    starts = np.cumsum([0, *sizes])
    return list(map(list, zip(*(_split(check, starts) for check in checks), strict=True)))


def _split(check: _Check, starts: Ints) -> list[_Check]:
    assert check.rows is not None
    met = replace(check, is_success=True, n_unexpected=0, rows=check.rows[:0])
    rows = np.sort(check.rows)
    pieces = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    return [
        replace(check, n_unexpected=len(own), rows=own - start) if own.size else met
        for own, start in zip(pieces, starts[:-1], strict=True)
    ]


def _verdict(part: Part, checks: list[_Check], passes: _Passes) -> Validated:
    policy, records = part.policy, part.records
    is_valid = np.ones(len(records.frame), dtype=bool)
    faults, n_quarantined, quarantine = _faults(checks), 0, _NOBODY
    doubts = []
    if len(faults):
        is_valid[faults["row"]] = False
        n_quarantined = _count_applicants(policy, records.frame[~is_valid])
        quarantine = _quarantine(policy, records, faults)
        doubts = list(_protected_doubts(policy, faults))
    failures = _failures(checks)
    if not failures and part.n_others is not None:
        checks = checks + _run_enough(part, is_valid, n_quarantined, faults, passes)
        failures = _failures(checks)[:1]  # the later ones follow from the first
    unmet = [check for check in checks if not (check.is_success or check.is_binding)]
    return Validated(
        records=records,
        is_valid=is_valid,
        n_quarantined=n_quarantined,
        quarantine=quarantine,
        checks=_check_rows(records, checks),
        failure="\n".join(failures) or None,
        doubts=(*(EXPECTATION_NOT_MET(problem=_describe(check)) for check in unmet), *doubts),
    )


def _run_enough(
    part: Part, is_valid: Flags, n_quarantined: int, faults: pd.DataFrame, passes: _Passes
) -> list[_Check]:
    """Check what is left. Cohorts with plainly enough all get the same rows, so one is run."""
    policy, records, n_others = part.policy, part.records, part.n_others or 0
    if not records.has_cohort and CHOICE_FAULT in records.frame:  # nothing is wrong with these
        is_retired = records.frame[CHOICE_FAULT] == Fault.RETIRED
        n_quarantined = _count_applicants(policy, records.frame[~is_valid & ~is_retired])
    n_valid = int(is_valid.sum())
    n_offered = n_valid + n_quarantined
    is_plain = (
        records.source == "applications"
        and n_valid > 0
        and n_quarantined <= suites.most_quarantined(policy, n_offered + n_others)
    )
    if is_plain and bool(n_others) in passes:
        return passes[bool(n_others)]
    enough = suites.enough_suite(
        policy, records, n_offered=n_offered, n_others=n_others, faults=_commonest(faults)
    )
    checks = _run(enough, records.frame if is_valid.all() else records.frame[is_valid])
    if is_plain and not _failures(checks):
        passes[bool(n_others)] = checks
    return checks


def validate_events(policy: Policy, events: Records, cohorts: list[str]) -> Validated:
    """Check the columns and then each row. However many rows are bad, the others are used."""
    header = pd.DataFrame(columns=list(events.stored_types))
    checks = _run(suites.columns_suite(policy, events), header)
    if not _failures(checks) and not events.frame.empty:
        checks += _run(events_suite(policy, cohorts), events.frame)
    faults = _faults(checks)
    return Validated(
        records=events,
        is_valid=~np.isin(np.arange(len(events.frame)), faults["row"]),
        n_quarantined=faults["row"].nunique(),
        quarantine=_quarantine(policy, events, faults),
        checks=_check_rows(events, checks),
        failure="\n".join(_failures(checks)) or None,
    )


def _run(suite: gx.ExpectationSuite, frame: pd.DataFrame) -> list[_Check]:
    # Results come back in another order, so each expectation is given its place.
    for place, expectation in enumerate(suite.expectations):
        expectation.meta = (expectation.meta or {}) | {"place": place}
    with _LOCK:
        batch = _batches().get_batch({"dataframe": frame})
        results = batch.validate(suite, result_format=_FORMAT).results
    results.sort(key=lambda result: result.expectation_config.meta["place"])
    return [_read(result, is_own=suite.name == "own") for result in results]


def _run_own(policy: Policy, records: Records) -> Iterator[_Check]:
    for rule, frames in own_rules(policy, records):
        tries = (_run_rule(rule, frame) for frame in frames)
        first = next(tries)
        check = next((check for check in chain([first], tries) if check.is_success), first)
        if check.crash:
            try_on = partial(_crash_of, rule)
            cause = cause_of(check.crash, rule, frames[0], records.stored_types, try_on)
            check = replace(check, problem=f"{check.problem} {cause}", crash=None)
        elif check.is_success and check.is_empty:
            problem = f'{check.expectation} had nothing to check: "{check.column}" is all blank.'
            check = replace(check, is_success=False, is_binding=False, problem=problem, rows=None)
        yield check


def _run_rule(rule: Expectation, frame: pd.DataFrame) -> _Check:
    return _run(gx.ExpectationSuite("own", [copy(rule)]), frame)[0]


def _crash_of(rule: Expectation, frame: pd.DataFrame) -> Crash | None:
    return _run_rule(rule, frame).crash


def _within(check: _Check, only: Flags | None) -> _Check:
    """Renumber the failing rows among `only`. If just others fail, there is only a doubt."""
    if only is None or check.rows is None or not check.rows.size:
        return check
    rows = (np.cumsum(only) - 1)[check.rows[only[check.rows]]]
    return replace(check, rows=rows) if rows.size else replace(check, is_binding=False)


def _by_choice(part: Part, check: _Check) -> list[_Check]:
    """Split a check of people's choices by the table's columns, which are the ones to mend."""
    source, records = part.policy.source, part.records
    made = (source.cohort, "preference") if source.choices else (source.cohort,)
    if check.rows is None or not (check.rows.size and check.is_binding and check.column in made):
        return [check]
    rows = check.rows
    if check.expectation == _NOT_NULL:  # these names were made blank, and have their own fault
        faults = records.frame[CHOICE_FAULT].to_numpy()[rows]
        rows = rows[~np.isin(faults, (Fault.UNKNOWN, Fault.RETIRED))]
    columns = as_written(records)["column"].iloc[rows].fillna(check.column)
    return [
        replace(check, column=str(name), rows=rows[at], n_unexpected=len(at))
        for name, at in columns.groupby(columns).indices.items()
    ]


def _sparing_ineligible(policy: Policy, records: Records, check: _Check) -> _Check:
    """Drop the faults that cannot matter, as the record fails a rule whatever their mending.

    Whoever failed the exam has no mark for the interview, and is owed a refusal all the same. A
    fault does matter if it is about who the record is, or is a bad value that the rule has read.
    """
    if check.rows is None or not check.rows.size or not check.column:
        return check
    if find(check.column, key_columns(policy, records.frame)):
        return check
    is_spared = [False]
    for rule in policy.eligibility.values():
        made = (name for name in rule.columns if policy.is_derived(name))
        read = [*rule.columns, *(each for name in made for each in policy.inputs(name))]
        is_spared.append(check.expectation == _NOT_NULL or not find(check.column, read))
    failed = records.frame[FAILED_RULE].fillna(0).to_numpy(np.intp)
    rows = check.rows[~np.array(is_spared)[failed[check.rows]]]
    return replace(
        check, rows=rows, n_unexpected=len(rows), is_success=check.is_success or not rows.size
    )


def _protected_doubts(policy: Policy, faults: pd.DataFrame) -> Iterator[RunWarning]:
    for column, rows in faults.groupby("column_name")["row"]:
        if find(str(column), policy.protected):
            yield PROTECTED_RULE(name=column, n=len(rows))


@cache
def _batches() -> Any:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("northstar").add_dataframe_asset("records")
    return asset.add_batch_definition_whole_dataframe("all")


def _read(result: Any, *, is_own: bool) -> _Check:
    config, found = result.expectation_config, result.result
    arguments, problem = config.kwargs, config.meta["problem"]
    column = config.meta.get("column") or arguments.get("column") or arguments.get("column_A")
    rows = found.get("unexpected_index_list")
    errors = result.exception_info or {}
    has_crashed = not result.success and errors.get("raised_exception", bool(errors))
    subject = f'"{column}"' if column else "the table"
    if has_crashed:
        problem = f"{config.type} could not be checked on {subject}."
    elif is_own and rows is None:
        problem = f"The policy's own suite is not met: {subject} {problem}."
    return _Check(
        expectation=config.type,
        column=column,
        problem=problem,
        is_success=bool(result.success),
        is_binding=has_crashed or config.severity.value == "critical",
        n_unexpected=found.get("unexpected_count"),
        rows=None if rows is None else np.array(rows, dtype=np.intp),
        is_empty=0 < (found.get("missing_count") or 0) == found.get("element_count"),
        crash=Crash.of(errors) if has_crashed and is_own else None,
    )


def _failures(checks: list[_Check]) -> list[str]:
    unmet = (check for check in checks if check.is_binding and not check.is_success)
    return [check.problem for check in unmet if check.rows is None or not check.rows.size]


def _faults(checks: list[_Check]) -> pd.DataFrame:
    """Return the first fault of each cell: text that is no number is not also "missing"."""
    parts = [
        pd.DataFrame(
            {
                "row": check.rows,
                "column_name": check.column,
                "reason": check.problem,
                "expectation": check.expectation,
            }
        )
        for check in checks
        if check.is_binding and not check.is_success and check.rows is not None
    ]
    if not parts:
        return _NO_FAULTS
    faults = pd.concat([_NO_FAULTS, *parts]).astype(dict.fromkeys(_FAULT, "str"))
    return faults.drop_duplicates(["row", "column_name"]).sort_values("row", kind="stable")


def _count_applicants(policy: Policy, rows: pd.DataFrame) -> int:
    key = key_columns(policy, rows)
    return int((~rows.duplicated(key) | rows[key[0]].isna()).sum()) if key else len(rows)


def _commonest(faults: pd.DataFrame) -> str:
    counts = faults.groupby(["column_name", "reason"]).size().sort_values(kind="stable")[::-1]
    return " ".join(
        f'In {counted(n, "row")}, "{column}" {reason}.'
        for (column, reason), n in counts[:3].items()
    )


def _describe(check: _Check) -> str:
    if check.rows is None:
        return check.problem
    where = f'"{check.column}"' if check.column else "the record"
    return f"In {counted(len(check.rows), 'row')}, {where} {check.problem}."


def _quarantine(policy: Policy, records: Records, faults: pd.DataFrame) -> pa.Table:
    rows = records.frame.iloc[faults["row"]]
    ids = rows.get(policy.source.id)
    return pa.table(
        {
            "source": pa.repeat(records.source, len(rows)),
            "applicant_id": pa.nulls(len(rows), pa.string()) if ids is None else text_array(ids),
            "source_row": rows[ROW].to_numpy(),
            **{name: text_array(faults[name]) for name in _FAULT},
            "has_no_cohort": pa.repeat(not records.has_cohort, len(rows)),
            "preference": pa.array(
                rows.get(PREFERENCE, [None] * len(rows)), pa.int64(), from_pandas=True
            ),
        }
    )


def _check_rows(records: Records, checks: list[_Check]) -> pa.Table:
    rows = [
        (
            records.source,
            c.expectation,
            c.column,
            None if c.is_success else c.problem,
            c.is_success,
            c.n_unexpected,
        )
        for c in checks
    ]
    return pa.Table.from_pylist(
        [dict(zip(_CHECKS.names, row, strict=True)) for row in rows], _CHECKS
    )
