"""Read the table that gives many cohorts their capacities."""

from typing import Any

import pyarrow as pa
from pydantic import ValidationError

from northstar.cohorts.keys import EVERYONE, CohortKey
from northstar.errors import DataError, did_you_mean
from northstar.files.numbers import NumberText, blank_to_null
from northstar.policy import Policy
from northstar.policy.file import describe_faults
from northstar.policy.selection import CapacitySection
from northstar.records import columns
from northstar.records.column_reader import ColumnReader
from northstar.spelling import find, fold
from northstar.warehouse.connection import Connection
from northstar.warehouse.sources import CAPACITY_SIZES, COHORT, PROGRAMME, locate, read_source


def with_capacities(connection: Connection, policy: Policy) -> Policy:
    """Return the policy with its table of capacities, if it has one.

    A row that cannot be used fails its own cohort alone. Rows that repeat one another are one.
    """
    is_named = "capacities" in policy.source.model_fields_set
    if not (policy.reads_capacities and (is_named or locate(connection, policy.source.capacities))):
        return policy
    table = read_source(connection, policy, "capacities")
    reader = ColumnReader(policy, table, None)
    names = _cohorts(reader)
    sizes = {
        key: _numbers(reader, each)
        for key in CAPACITY_SIZES
        if (each := reader.stored(key)) is not None
    }
    if not sizes:
        raise DataError(f'Table "{table.name}" needs a column "seats", "alpha" or "budget".')
    if (rule := reader.stored("over_budget")) is not None:
        sizes["over_budget"] = [
            each and fold(each) for each in blank_to_null(rule.cast(pa.string())).to_pylist()
        ]
    rows: dict[CohortKey, set[tuple[Any, ...]]] = {}
    for name, *values in dict.fromkeys(zip(names, *sizes.values(), strict=True)):
        if name is not None:
            rows.setdefault(CohortKey(name), set()).add(tuple(values))
        elif any(value is not None for value in values):
            raise DataError(f'Table "{table.name}" has a capacity with no cohort. Name or drop it.')
    listed = {key.name: _section(policy, key, list(sizes), found) for key, found in rows.items()}
    return policy.with_capacities(listed | _forgotten_budgets(policy, listed))


def _forgotten_budgets(policy: Policy, listed: dict[str, CapacitySection | str]) -> dict[str, str]:
    """Where other rows have seats and a budget, a blank one must not mean any amount."""
    sound = {name: each for name, each in listed.items() if not isinstance(each, str)}
    if not any(each.seats is not None and each.budget is not None for each in sound.values()):
        return {}
    return {
        name: f'Table "{policy.source.capacities}", cohort "{name}": its budget is blank, while '
        "other rows have one beside their seats. For no limit, write a large amount."
        for name, each in sound.items()
        if each.budget is None and policy.capacity_of(name).budget is None
    }


def _cohorts(reader: ColumnReader) -> list[str | None]:
    policy, table = reader.policy, reader.table
    named = (
        name
        for name in (policy.source.cohort, COHORT, PROGRAMME)
        if name and find(name, table.types)
    )
    if (column := next(named, None)) is None and policy.source.cohort is None:
        return [EVERYONE.name] * len(table.row_hash)
    if column is None or not columns.is_scalar(stored := reader.stored(column)):
        wanted = policy.source.cohort or COHORT
        raise DataError(
            f'Table "{table.name}" has no column "{wanted}" that can name a cohort.'
            + did_you_mean(wanted, table.types)
        )
    found = columns.read_categories(stored)
    return [found.categories[code] if code >= 0 else None for code in found.codes]


def _numbers(reader: ColumnReader, stored: pa.Array) -> list[Any]:
    """Return each cell as a number, with a whole one as an int; what is none stays as it is."""
    cells = stored.to_pylist()
    if columns.is_text(stored):
        text, cells = NumberText.of(stored), blank_to_null(stored).to_pylist()
        read = text.values(reader.decimal_of(text)).to_pylist()
        cells = [
            cell if number is None else number for cell, number in zip(cells, read, strict=True)
        ]
    elif not columns.is_number(stored):
        return [cell if cell is None else str(cell) for cell in cells]
    cells = [None if cell != cell else cell for cell in cells]  # NaN
    return [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in cells]


def _section(
    policy: Policy, key: CohortKey, names: list[str], rows: set[tuple[Any, ...]]
) -> CapacitySection | str:
    """Return a cohort's capacity, or what is wrong with it."""
    where = f'Table "{policy.source.capacities}", cohort "{key}"'
    if len(rows) > 1:
        return f"{where}: its rows disagree. Load the table again with --replace."
    given = {name: value for name, value in zip(names, *rows, strict=True) if value is not None}
    try:
        section = CapacitySection.model_validate(given)
    except ValidationError as error:
        return " ".join(describe_faults(error, where))
    if not section.is_given:
        return f"{where}: its capacity is blank. For none at all, write 0."
    if section.alpha == "historical" and not policy.has_history:
        return f'{where}: with no history, alpha = "historical" has no meaning.'
    return section
