"""The result of auditing a file: its tables, its findings and its report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import pandas as pd
import pyarrow as pa

from northstar import tables
from northstar.errors import NorthstarError, RunWarning
from northstar.files.writer import first_names, replacing, write_table
from northstar.findings.finding import Concern, Finding, as_rows, in_order
from northstar.findings.like_for_like import like_for_like_findings
from northstar.findings.rates import pooled_findings
from northstar.report.incumbents import IncumbentReport
from northstar.report.page import render
from northstar.runs import Outcome
from northstar.tables import Table

_TABLES = (
    *(tables.FINDINGS, tables.LIKE_FOR_LIKE, tables.POOLED_AUDIT),
    *(tables.GROUP_AUDIT, tables.UNFAIRNESS_AUDIT, tables.GROUP_PAIRS),
    *(tables.PASSED_OVER, tables.TIER_AUDIT, tables.OUTCOME_AUDIT),
)
_FEW_COHORTS, _MOST_LEADING = 3, 30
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

    Its tables are DataFrames with the columns in docs/reference/tables.md, or None where they do
    not apply.
    """

    source: str
    method: str
    selection: str  # who counts as selected, in words
    cohorts: Sequence[Outcome] = field(repr=False)
    notes: Sequence[str] = field(repr=False)  # how the file was read
    notices: Sequence[RunWarning] = field(repr=False)  # about the whole file
    file: Path | None = field(default=None, repr=False)  # what is written is no more open than it
    pooled: Outcome | None = field(default=None, repr=False)  # with several cohorts

    findings_table = _frame(tables.FINDINGS)
    like_for_like = _frame(tables.LIKE_FOR_LIKE)
    pooled_audit = _frame(tables.POOLED_AUDIT)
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
        """What a reader should take from the audit, the most serious first."""
        return [f"{each.about(own=self.method)}{each.text}" for each in self._findings()]

    def leading_findings(self) -> list[Finding]:
        """Return those to show first: all, unless the cohorts are many."""
        found = self._findings()
        if len(self.cohorts) > _FEW_COHORTS:
            return [each for each in found if each.concern < Concern.BACKGROUND][:_MOST_LEADING]
        return found

    def whole_file(self) -> IncumbentReport:
        return IncumbentReport(self.pooled or Outcome(self.cohorts[0].run), self.method)

    def _findings(self) -> list[Finding]:
        if len(self.cohorts) == 1:
            return self.chapters[0].findings()
        whole = self.whole_file().outcome
        found = [
            *pooled_findings(whole, self.method, len(self.cohorts)),
            *like_for_like_findings(whole, self.method),
        ]
        each_alone = [
            replace(each, cohort=chapter.outcome.run.cohort)
            for chapter in self.chapters
            for each in chapter.findings()
        ]
        # What could not be checked anywhere is said once, and the pooled result leads the rest.
        n_alike = Counter(replace(each, cohort=None) for each in each_alone)
        everywhere = {
            each
            for each, n in n_alike.items()
            if n == len(self.cohorts) and each.evidence == "not_checked"
        }
        own = (each for each in each_alone if replace(each, cohort=None) not in everywhere)
        return in_order([*found, *everywhere, *(each.as_background() for each in own)])

    @property
    def warnings(self) -> list[str]:
        own = (row["message"] for each in self.cohorts for row in each.rows(tables.WARNINGS))
        return [*(each.message for each in self.notices), *own]

    def table(self, table: Table) -> pa.Table | None:
        """Return all cohorts' rows of a table. `run_id` and `policy` are NULL."""
        schema = pa.schema([(name, _TYPES[kind]) for name, kind, _ in table.columns])
        named = [
            (each.run.cohort or None, each[table])
            for each in (self.pooled, *self.cohorts)
            if each and table in each.details
        ]
        found = [
            rows.append_column("cohort", pa.array([name] * len(rows), pa.string()))
            for name, rows in named
        ]
        if table == tables.FINDINGS:
            findings = self._findings()
            names = [
                each.cohort if len(self.cohorts) > 1 else self.cohorts[0].run.cohort
                for each in findings
            ]
            found = [as_rows(findings).append_column("cohort", pa.array(names, pa.string()))]
        parts = []
        for rows in found:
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
