"""Add to a column that holds numbers as text, as one with a stray word in it does.

Such a column keeps what the user wrote. So two files can write one number in two ways.
"""

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from northstar.files.numbers import Decimal, NumberText, with_decimal
from northstar.spelling import find
from northstar.warehouse.connection import Connection, identifier
from northstar.warehouse.sources import column_types


def joined_as_text(
    connection: Connection,
    table: tuple[str, ...],
    rows: pa.Table,
    written: Mapping[str, pa.Array],
    decimal: Decimal | None,
) -> tuple[pa.Table, dict[str, Decimal]]:
    """Return the rows with numbers as `written` wherever the table holds those as text.

    A column has one decimal sign: the policy's, or else the table's, or else the file's. These
    signs are returned too.
    """
    held, signs = column_types(connection, table), {}
    for name, cells in written.items():
        own, theirs = NumberText.of(cells).decimal, None
        if (column := find(name, held)) and held[column] == "VARCHAR":
            stored = NumberText.of(_cells(connection, identifier(*table), identifier(column)))
            theirs = stored.decimal
            if stored.n_filled:
                cells = with_decimal(cells, own, decimal or theirs)
                rows = rows.set_column(rows.column_names.index(name), name, cells)
        signs[name] = decimal or theirs or own or "."
    return rows, signs


def comparable(connection: Connection, source: str, column: str, decimal: Decimal | None) -> str:
    """Return SQL that gives one text for all the ways in which `source` writes one number."""
    cells = _cells(connection, source, column)
    text = NumberText.of(cells)
    read = pa.table({"cell": cells, "number": text.values(decimal or text.decimal)})
    numbers = read.filter(pc.is_valid(read["number"])).group_by(read.column_names).aggregate([])
    connection.register(name := f"northstar_numbers_{abs(hash((source, column)))}", numbers)
    number = f"SELECT number::VARCHAR FROM {name} WHERE {name}.cell = held.{column}::VARCHAR"
    return f"coalesce(({number}), held.{column}::VARCHAR)"


def _cells(connection: Connection, source: str, column: str) -> pa.Array:
    found = connection.sql(f"SELECT {column}::VARCHAR FROM {source}").to_arrow_table()
    return found.column(0).combine_chunks()
