"""The user's own expectation suite, and the form of the cohort that each of its rules is about.

A rule about columns or types means the table as it is stored. A rule about values means numbers
as they are stored, and text as the policy reads it: trimmed, with aliases and blanks settled.
"""

import json
from collections.abc import Iterator
from typing import Any

import great_expectations as gx
import pandas as pd
import pyarrow as pa
from great_expectations.expectations.expectation import Expectation

from northstar.errors import PolicyError
from northstar.policy import Policy
from northstar.policy.fingerprint import suite_text
from northstar.records.columns import is_text
from northstar.records.records import Records
from northstar.spelling import find
from northstar_expectations.own_times import NotATimeError, with_comparable_times


def own_rules(policy: Policy, records: Records) -> Iterator[tuple[Expectation, list[pd.DataFrame]]]:
    """Yield each rule with the frames to try. It is met if it is met on one of them."""
    assert records.as_stored is not None
    stored = _as_frame(records.as_stored)
    meant = _as_meant(policy, records, stored)
    dates = [each.name for each in records.as_stored.schema if pa.types.is_date(each.type)]
    for rule in _read_suite(policy).expectations:
        kind = rule.expectation_type
        rule.id = None
        rule.meta = {"problem": rule.description or f"fails {kind}"} | (rule.meta or {})
        if "table_column" in kind:
            yield rule, [stored]
        elif "type" in kind:
            # pandas has two types for text, and a type may be that of the column as it is read.
            text = dict.fromkeys(stored.select_dtypes("str"), object)
            yield rule, [stored, stored.astype(text), records.frame]
        else:
            frame = records.frame if _names_number_codes_as_text(rule, records, meant) else meant
            try:
                comparable, frame = with_comparable_times(rule, frame, dates)
            except NotATimeError as error:
                raise PolicyError(f"{policy.where('validation')}: {error}.") from None
            yield comparable, [frame]


def _read_suite(policy: Policy) -> gx.ExpectationSuite:
    text = suite_text(policy)
    try:
        return gx.ExpectationSuite(name="own", expectations=json.loads(text)["expectations"])
    except Exception as error:  # GX raises many kinds, and none can hold a record here
        raise PolicyError(
            f'{policy.where("validation")}: "{policy.validation.suite}" is not a Great '
            f"Expectations suite in JSON ({type(error).__name__}: {error})."
        ) from None


def _as_frame(table: pa.Table) -> pd.DataFrame:
    def series(column: pa.ChunkedArray) -> Any:
        # A blank must not turn whole numbers into floats.
        if pa.types.is_integer(column.type) and column.null_count:
            return column.to_pandas(types_mapper=pd.ArrowDtype).convert_dtypes()
        return column.to_pandas(date_as_object=False)

    return pd.DataFrame({name: series(table[name]) for name in table.column_names})


def _as_meant(policy: Policy, records: Records, stored: pd.DataFrame) -> pd.DataFrame:
    """Return the frame for rules about values, with the policy's spellings beside the table's."""
    assert records.as_stored is not None
    meant = stored.copy(deep=False)
    for name in (name for name in (*policy.columns, *policy.features) if name in records.frame):
        column = find(name, stored.columns)
        is_derived = name in policy.features and policy.features[name].sql
        is_read = is_derived or find(name, policy.aliases) or column is None
        if is_read or is_text(records.as_stored[column]):
            meant[column or name] = records.frame[name]
        meant[name] = meant[column or name]
    return meant


def _names_number_codes_as_text(rule: Expectation, records: Records, meant: pd.DataFrame) -> bool:
    """Say whether a rule lists "1" and "2" for a column of the policy that stores 1 and 2."""
    values = getattr(rule, "value_set", None) or ()
    column = getattr(rule, "column", None)
    if column in meant and meant[column].dtype.kind == "M":  # the text is that of dates
        return False
    return column in records.frame and any(isinstance(value, str) for value in values)
