"""Read another system's scores or decisions, from a file or from the applications.

No message here quotes a cell, since the nightly run logs them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.allocation.capacity import seats_for
from northstar.arrays import Floats, Ints
from northstar.audit.scores import Scores
from northstar.errors import DataError, RunWarning
from northstar.files.numbers import Decimal, NumberText, is_numeric
from northstar.files.ranges import ranges_as_numbers
from northstar.incumbents.audit import Incumbent
from northstar.policy.sections import IncumbentRule, split_value
from northstar.records import columns
from northstar.records.codes import likely_codes
from northstar.records.meanings import answers_in_a_label
from northstar.spelling import Scalar, fold, spell
from northstar.warning_kinds.history import SEVERAL_BAD_OUTCOMES, SEVERAL_REFUSALS
from northstar.warning_kinds.incumbents import INCUMBENT_TIE, NOT_A_NUMBER, VALUE_NEVER_OCCURS
from northstar.warning_kinds.values import CODE_IN_AUDIT

_TIERS = range(3, 11)


class NotNumbersError(DataError):
    """A column that must hold numbers holds text."""


class NoSuchValueError(DataError):
    """No row has the value that was named as favourable."""

    def __init__(self, column: str, value: str) -> None:
        super().__init__(f'No row has "{column}" = "{value}".')
        self.column = column


@dataclass(frozen=True)
class IncumbentColumns:
    """An incumbent's columns, read. Each array has one entry per row."""

    rule: IncumbentRule
    value: Floats = field(repr=False)  # the score, higher being better, or 1 and 0; NaN if none
    tiers: pd.Categorical | None = field(repr=False)
    outcome: Floats | None = field(repr=False)
    warnings: list[RunWarning]

    def incumbent(
        self, name: str, rows: Ints, seats: int | None = None
    ) -> tuple[Incumbent, list[RunWarning]]:
        """Return what it made of `rows`, all of which have a value.

        A score with no cutoff and no alpha fills the `seats`, or else selects above the median.
        """
        rule, value, warnings = self.rule, self.value[rows], list[RunWarning]()
        seats = seats_for(rule.alpha, len(rows)) if rule.alpha else seats
        if rule.decision:
            is_selected = value == 1
        elif rule.cutoff is not None:
            is_selected = value >= (-rule.cutoff if rule.is_down else rule.cutoff)
        elif seats is None:
            is_selected = value > np.median(value)
        else:
            is_selected = value >= np.sort(value)[-seats] if seats else np.zeros(len(rows), bool)
            if is_selected.sum() > seats:
                warnings.append(INCUMBENT_TIE(name=rule.column, n=is_selected.sum(), seats=seats))
        scores = Scores(name, is_selected, None if rule.decision else value)
        tiers = None if self.tiers is None else self.tiers[rows].remove_unused_categories()
        return Incumbent(
            scores, tiers, None if self.outcome is None else self.outcome[rows]
        ), warnings


def read_incumbent(
    rule: IncumbentRule,
    stored: Mapping[str, pa.Array],
    *,
    positive: Scalar | None = None,
    decimal: Decimal | None = None,
) -> IncumbentColumns:
    """Read the rule's columns. `positive` serves a decision that names no value of its own."""
    name, outcome, warnings = rule.column, None, list[RunWarning]()
    if rule.decision is None:
        value, warnings = read_amounts(name, stored[name], decimal)
        distinct = np.unique(value[~np.isnan(value)])
        tiers = (
            pd.Categorical(value, distinct).rename_categories(spell)
            if len(distinct) in _TIERS
            else None
        )
        value = -value if rule.is_down else value
    else:
        named = split_value(rule.decision)[1]
        named = spell(positive) if named is None and positive is not None else named
        if named is None:
            raise DataError(f'Say which "{name}" means selected, as in {name}=yes.')
        value, tiers = _favourable(name, stored[name], named, rule.negative, warnings)
        if (n_refusals := len(tiers[value == 0].unique())) > 1 and rule.negative is None:
            warnings.append(SEVERAL_REFUSALS(name=name, n=n_refusals))
        tiers = tiers if len(tiers[~np.isnan(value)].unique()) in _TIERS else None
    if rule.outcome:
        column, named = split_value(rule.outcome)
        outcome, kinds = _favourable(column, stored[column], named or "", None, warnings)
        if (n_bad := len(kinds[outcome == 0].unique())) > 1:
            warnings.append(SEVERAL_BAD_OUTCOMES(name=column, n=n_bad))
    return IncumbentColumns(rule, value, tiers, outcome, warnings)


def read_amounts(
    name: str, stored: pa.Array, decimal: Decimal | None
) -> tuple[Floats, list[RunWarning]]:
    """Return a column as numbers, NaN where it has none. Ranges are read as a run reads them."""
    warnings = []
    if columns.is_text(stored):
        text = NumberText.of(ranges_as_numbers(stored, decimal)[0])
        stored = text.values(decimal or text.decimal)
        n_unread = text.n_filled - len(stored) + stored.null_count
        if not is_numeric(text.n_filled - n_unread, text.n_filled, "half"):
            raise NotNumbersError(
                f'"{name}" holds text, and numbers are needed to tell which is better.'
            )
        if n_unread:
            warnings.append(NOT_A_NUMBER(n=n_unread, name=name))
    if not columns.is_number(stored):
        raise DataError(
            f'"{name}" holds {stored.type}, and numbers are needed to tell which is better.'
        )
    numbers = columns.read_numbers(stored)
    numbers = np.where(np.isinf(numbers), np.nan, numbers)
    if n := int(np.isin(numbers, likely_codes(numbers)).sum()):
        warnings.append(CODE_IN_AUDIT(n=n, name=name))
    return numbers, warnings


def _favourable(
    name: str,
    stored: pa.Array,
    named: str,
    negative: list[Scalar] | None,
    warnings: list[RunWarning],
) -> tuple[Floats, pd.Categorical]:
    """Return 1 for the `named` value, or for each of several with commas between; 0; or NaN."""
    if not columns.is_scalar(stored):
        raise DataError(f'"{name}" holds {stored.type}, which has no values to tell apart.')
    for wanted in ([named], named.split(",")):
        positives, refusals = _distinct(wanted), _distinct(negative or [])
        if set(map(fold, positives)) & set(map(fold, refusals)):
            raise DataError(f'A value of "{name}" is named both as selected and as negative.')
        declared = [*positives, *refusals]
        read = columns.read_categories(stored, declared, answers=answers_in_a_label)
        is_positive = (read.codes >= 0) & (read.codes < len(positives))
        if is_positive.any():
            for code in np.setdiff1d(np.arange(len(declared)), read.codes):
                if absent := spell(declared[code]):  # a blank need not occur
                    warnings.append(VALUE_NEVER_OCCURS(error=NoSuchValueError(name, absent)))
            is_known = (read.codes >= 0) & (negative is None or read.codes < len(declared))
            return np.where(is_known, is_positive, np.nan), read
    if (read.codes < 0).all():  # nothing is known yet
        return np.full(len(read), np.nan), read
    raise NoSuchValueError(name, named)


def _distinct(values: Sequence[Scalar]) -> list[Scalar]:
    return list({fold(value): value for value in values}.values())
