"""A file's columns as the audit takes them."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar import limits
from northstar.arrays import Floats, Ints
from northstar.errors import DataError, RunWarning, counted, did_you_mean, listed
from northstar.files.numbers import Decimal
from northstar.incumbents.audit import Features
from northstar.incumbents.reading import (
    IncumbentColumns,
    NoSuchValueError,
    NotNumbersError,
    read_amounts,
    read_incumbent,
)
from northstar.ranking.penalty import Attribute
from northstar.records import columns
from northstar.records.codes import outliers
from northstar.records.drafting.columns import Column, read_columns
from northstar.records.drafting.protected import protected_keys, undisclosed
from northstar.records.drafting.roles import guess_id
from northstar.records.grouping import Bands
from northstar.records.meanings import answers_in_a_group
from northstar.spelling import FALSE, TRUE, find, fold, fold_group, likely_typos, spell
from northstar.standalone.counts import likely_count, rows_of_people
from northstar.standalone.question import Question
from northstar.warning_kinds.values import OUTLIER_IN_AUDIT, TYPO_IN_AUDIT
from northstar.widening import widen

_NO_COHORT = "(no cohort)"
_ROWS_TO_GUESS_ON = 2000
_FEW_GROUPS, _A_HANDFUL = 10, 5


@dataclass(frozen=True)
class AuditedFile:
    """Each array has one entry per person."""

    ids: pa.Array = field(repr=False)
    rows: Ints = field(repr=False)  # each person's row of the file, from 0
    is_counted: bool  # whether a row may stand for several
    results: IncumbentColumns
    attributes: list[Attribute] = field(repr=False)
    bands: list[Bands]
    features: Features | None
    cohorts: dict[str, Ints] = field(repr=False)
    notes: list[str]  # how the file was read
    warnings: list[RunWarning]


def read_audited_file(
    table: pa.Table, question: Question, source: str, decimal: Decimal | None
) -> AuditedFile:
    """Read the columns that the question names. `source` is what messages call the table."""
    stored = {name: _column(table, name, source) for name in question.columns}
    if not len(table):
        raise DataError(f"{source} has a header but no rows.")
    notes: list[str] = []
    ids = _ids(table, question, notes)
    rows: Ints = np.arange(len(table))
    if question.count:
        rows = rows_of_people(question.count, stored.pop(question.count), decimal)
        ids, stored = ids.take(rows), {name: cells.take(rows) for name, cells in stored.items()}
        notes.append(
            f'By "{question.count}", the rows stand for {counted(len(rows), "applicant")}.'
        )
    elif not (question.rows_are_people or question.id) and (count := likely_count(table, question)):
        raise DataError(
            f"{source} looks like a table of counts: no combination of values comes twice, and "
            f'"{count}" holds whole numbers. If it says how many people a row stands for, add '
            f"--count {shlex.quote(count)}. If each row is one person, add --rows-are-people."
        )
    try:
        results = read_incumbent(question.rule, stored, decimal=decimal)
    except NoSuchValueError as error:
        nobody = "So nobody was selected. " if error.column == question.rule.column else ""
        raise DataError(
            f"{error} {nobody}Its values are {_listed(stored[error.column])}."
        ) from None
    except NotNumbersError as error:
        raise DataError(
            f"{error} If it is a decision, name the value that means selected: it has "
            f"{_listed(stored[question.rule.column])}."
        ) from None

    warnings = list(results.warnings)
    if question.rule.decision and question.rule.negative is None:
        refusals = stored[question.rule.column].filter(results.value == 0).unique()
        if len({fold(each) for each in refusals.drop_null().to_pylist()}) > 1:
            notes.append(f"Counted as refusals: {_listed(refusals)}. Use --negative to choose.")
    for name in [*question.protected, *([question.rule.column] if question.rule.decision else [])]:
        warnings += _typos(name, stored[name])
    read = read_columns(pa.table({name: stored[name] for name in question.protected}))
    groups = [_attribute(read[name], cuts, notes) for name, cuts in question.protected.items()]
    oriented = [
        _oriented(name, stored[name], order, decimal, warnings)
        for name, order in question.features.items()
    ]
    return AuditedFile(
        ids=ids,
        rows=rows,
        is_counted=bool(question.count),
        results=results,
        attributes=[attribute for attribute, _ in groups],
        bands=[bands for _, bands in groups],
        features=Features(list(question.features), np.column_stack(oriented)) if oriented else None,
        cohorts=_cohorts(stored[question.cohort])
        if question.cohort
        else {"all": np.arange(len(rows))},
        notes=notes,
        warnings=warnings,
    )


def _column(table: pa.Table, name: str, source: str) -> pa.Array:
    if (found := find(name, table.column_names)) is None:
        known = table.column_names
        hint = did_you_mean(name, known) or f" It has {listed(known, 30)}."
        raise DataError(f'{source} has no column "{name}".{hint}')
    column = widen(table[found].combine_chunks())
    return column.cast(pa.string()) if columns.is_text(column) else column


def _listed(stored: pa.Array) -> str:
    return listed([f'"{spell(each)}"' for each in stored.drop_null().unique()[:9].to_pylist()], 8)


def _typos(name: str, stored: pa.Array) -> list[RunWarning]:
    if not columns.is_text(stored):
        return []
    counts = stored.drop_null().value_counts()
    if len(counts) > limits.MAX_CATEGORIES:
        return []
    found = likely_typos({row["values"]: row["counts"] for row in counts.to_pylist()})
    return [
        TYPO_IN_AUDIT(name=name, typed=typed, meant=meant)
        for typed, meant in found.items()
        if fold_group(typed) != fold_group(meant)
    ]


def _ids(table: pa.Table, question: Question, notes: list[str]) -> pa.Array:
    spare = [name for name in table.column_names if not find(name, question.columns)]
    name = question.id or guess_id(read_columns(table.select(spare)[:_ROWS_TO_GUESS_ON]))
    if not question.id:
        notes.append(
            f'Took "{name}" as the id.' if name else "Found no id, so rows go by their number."
        )
    return (_column(table, name, "") if name else pa.array(np.arange(1, len(table) + 1))).cast(
        pa.string()
    )


def _attribute(column: Column, cuts: Bands, notes: list[str]) -> tuple[Attribute, Bands]:
    """Read a protected column as `init` would have a policy read it."""
    name, keys = column.name, protected_keys(column)
    if not (column.is_numeric or column.is_categorical):
        raise DataError(f'"{name}" holds {column.stored.type}, which makes no groups.')
    if cuts and not column.is_numeric:
        raise DataError(f'"{name}" holds text, so it cannot be cut into bands.')
    if blanks := [*map(spell, column.codes), *undisclosed(column)]:
        notes.append(f'In "{name}", took {", ".join(blanks)} as unknown.')
    if column.is_numeric and (cuts or not (column.is_ranged or "kind" in keys)):
        usual: Any = keys["bands"][0] if "bands" in keys else None
        return Attribute(name, column.values.to_numpy()), cuts or usual
    read = columns.read_categories(column.stored, answers=answers_in_a_group, is_group=True)
    unknown = set(map(fold_group, blanks))
    read = read.remove_categories([each for each in read.categories if fold_group(each) in unknown])
    if len(read.categories) > limits.MAX_CATEGORIES:
        raise DataError(
            f'"{name}" has {len(read.categories):,} groups, and the limit is '
            f"{limits.MAX_CATEGORIES}."
        )
    sizes = np.bincount(read.codes[read.codes >= 0])
    if len(sizes) > _FEW_GROUPS and 2 * sizes[sizes < _A_HANDFUL].sum() > sizes.sum():
        raise DataError(
            f'"{name}" has {len(sizes):,} values in {len(read):,} rows, so most of its groups '
            "would be a few people, whom the report would name. Is it the right column?"
        )
    codes = np.where(read.codes < 0, np.nan, read.codes.astype(np.float64))
    return Attribute(name, codes, tuple(read.categories), is_ordered=False), None


def _oriented(
    name: str,
    stored: pa.Array,
    order: str | Sequence[str],
    decimal: Decimal | None,
    warnings: list[RunWarning],
) -> Floats:
    if not columns.is_scalar(stored):
        raise DataError(f'"{name}" holds {stored.type}, of which none is better than another.')
    if not isinstance(order, str):
        read = columns.read_categories(stored, order)
        if others := list(read.categories[len(order) :]):
            hint = did_you_mean(others[0], order) or " Add it to them, or mend the file."
            raise DataError(
                f'"{name}" also holds "{others[0]}", which is not among its levels.{hint}'
            )
        return np.where(read.codes < 0, np.nan, read.codes.astype(np.float64))
    sign = 1.0 if order == "up" else -1.0
    if columns.is_text(stored) and len(stored.unique()) <= len(TRUE | FALSE):
        read = columns.read_categories(stored)
        if set(words := list(map(fold, read.categories))) <= TRUE | FALSE:
            ticks: Floats = np.array([*(word in TRUE for word in words), np.nan])[read.codes]
            return sign * ticks
    try:
        numbers, doubts = read_amounts(name, stored, decimal)
    except DataError as error:
        raise DataError(
            f"{error} Or give its levels from worst to best, as in {name}:low,high."
        ) from None
    warnings += doubts
    warnings += [OUTLIER_IN_AUDIT(name=name, value=spell(each)) for each in outliers(numbers)]
    return sign * numbers


def _cohorts(stored: pa.Array) -> dict[str, Ints]:
    read = pd.Series(columns.read_categories(stored.cast(pa.string())))
    if (n := len(read.cat.categories)) > limits.MAX_COHORTS:
        raise DataError(
            f"The cohort column makes {counted(n, 'cohort')}, and the limit is "
            f"{limits.MAX_COHORTS:,}."
        )
    names = read.astype("str").fillna(_NO_COHORT)
    return dict(names.groupby(names).indices)
