"""The result of auditing a file: its tables, its findings and its report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import pandas as pd
import pyarrow as pa

from northstar import tables
from northstar.errors import NorthstarError, RunWarning
from northstar.files.writer import first_names, replacing, write_table
from northstar.incumbents.wording import IncumbentReport
from northstar.report.page import render
from northstar.runs import Outcome
from northstar.tables import Table

_TABLES = (
    *(tables.GROUP_AUDIT, tables.UNFAIRNESS_AUDIT, tables.GROUP_PAIRS),
    *(tables.PASSED_OVER, tables.TIER_AUDIT, tables.OUTCOME_AUDIT),
)
_TYPES = {
    tables.TEXT: pa.string(),
    tables.COUNT: pa.int64(),
    tables.NUMBER: pa.float64(),
    tables.FLAG: pa.bool_(),
}


def _frame(table: Table) -> property:
    def get(self: "Audited") -> pd.DataFrame | None:
        rows = self.table(table)
        return None if rows is None else rows.to_pandas()

    return property(get, doc=table.comment)


@dataclass(frozen=True)
class Audited:
    """An audit of another system.

    Its tables are DataFrames with the columns in docs/tables.md, or None where they do not apply.
    """

    source: str
    method: str
    selection: str  # who counts as selected, in words
    cohorts: Sequence[Outcome] = field(repr=False)
    notes: Sequence[str] = field(repr=False)  # how the file was read
    notices: Sequence[RunWarning] = field(repr=False)  # about the whole file
    file: Path | None = field(default=None, repr=False)  # what is written is no more open than it

    group_audit = _frame(tables.GROUP_AUDIT)
    unfairness_audit = _frame(tables.UNFAIRNESS_AUDIT)
    group_pairs = _frame(tables.GROUP_PAIRS)
    passed_over = _frame(tables.PASSED_OVER)
    tier_audit = _frame(tables.TIER_AUDIT)
    outcome_audit = _frame(tables.OUTCOME_AUDIT)

    @property
    def chapters(self) -> list[IncumbentReport]:
        return [IncumbentReport(each, self.method) for each in self.cohorts]

    @property
    def findings(self) -> list[str]:
        """What a reader should take from the audit, for one cohort after another."""
        return [
            (f"{chapter.outcome.run.cohort}: " if len(self.cohorts) > 1 else "")
            + f"{each.lead} {each.detail}".strip()
            for chapter in self.chapters
            for each in chapter.findings()
        ]

    @property
    def warnings(self) -> list[str]:
        own = (row["message"] for each in self.cohorts for row in each.rows(tables.WARNINGS))
        return [*(each.message for each in self.notices), *own]

    def table(self, table: Table) -> pa.Table | None:
        """Return all cohorts' rows of a table. `run_id` and `policy` are NULL."""
        schema = pa.schema([(name, _TYPES[kind]) for name, kind, _ in table.columns])
        parts = []
        for each in (each for each in self.cohorts if table in each.details):
            rows = each[table].append_column("cohort", pa.repeat(each.run.cohort, len(each[table])))
            blank = pa.nulls(len(rows))
            parts.append(
                pa.table(
                    {n: rows[n] if n in rows.column_names else blank for n in schema.names}
                ).cast(schema)
            )
        return pa.concat_tables(parts) if parts else None

    def write(self, folder: "str | PathLike[str]") -> list[Path]:
        """Write `audit.html` and the tables as CSV, in place of an earlier audit's."""
        page = Path(folder) / "audit.html"
        files = {table: page.with_name(f"{table.name}.csv") for table in _TABLES}
        keys = [name for name, _, _ in tables.KEYS]
        foreign = [path for path in files.values() if path.exists() and first_names(path) != keys]
        if page.is_file() and b"Northstar audit" not in page.read_bytes():
            foreign.append(page)
        if foreign:
            raise NorthstarError(f"{foreign[0]} exists and is no audit's. Name another folder.")
        with replacing(page, like=self.file) as partial:
            partial.write_text(render("audit.html", audited=self), encoding="utf-8")
        written = [page]
        for table, path in files.items():
            if (rows := self.table(table)) is None:
                path.unlink(missing_ok=True)  # or it would pass for this audit's
            else:
                write_table(rows, path, like=self.file)
                written.append(path)
        return written
