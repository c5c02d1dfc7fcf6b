"""Commands that bring files in and out."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from northstar.project import Project, arguments
from northstar.report.transcript import DEFAULT_POLICY
from northstar_cli import display, options
from northstar_cli.options import Alpha, Budget, Cohort, PolicyPath, Seats, project


def init(
    source: Annotated[
        Path, typer.Argument(help="A file of past decisions or of applications, or a DuckDB file.")
    ],
    policy_path: PolicyPath = DEFAULT_POLICY,
    table: Annotated[str, typer.Option(help="In a DuckDB file, the past decisions.")] = "history",
    applications: Annotated[str, typer.Option(help="The table of applications.")] = "applications",
    name: Annotated[str | None, typer.Option(help="The policy's name.")] = None,
    id_column: Annotated[
        str | None, typer.Option("--id", help='The id column; "" for none.')
    ] = None,
    label: Annotated[str | None, typer.Option(help="The column of past decisions.")] = None,
    positive: Annotated[
        list[str] | None, typer.Option(help="A label that means selected; repeat for more.")
    ] = None,
    negative: Annotated[
        list[str] | None,
        typer.Option(
            help='A label that means refused, "" for a blank; any other is then undecided.'
        ),
    ] = None,
    cohort: Annotated[str | None, typer.Option(help='The cohort column; "" for none.')] = None,
    protected: Annotated[
        list[str] | None, typer.Option(help="A protected column; repeat it.")
    ] = None,
    feature: Annotated[
        list[str] | None,
        typer.Option(help="A column that counts: NAME, NAME:down or NAME:low,mid,high; repeat it."),
    ] = None,
    alpha: Alpha = None,
    seats: Seats = None,
    budget: Budget = None,
    cost: Annotated[
        str | None, typer.Option(help="With a budget, the column of what each asks for.")
    ] = None,
    no_history: Annotated[
        bool,
        typer.Option("--no-history", help="These are applications, to be ranked by a formula."),
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Take the guesses without asking.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the policy file.")
    ] = False,
    sheet: options.Sheet = None,
    header_row: options.HeaderRow = None,
    delimiter: options.Delimiter = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    no_header: options.NoHeader = False,
    columns: options.Columns = None,
    skip_hidden: options.SkipHidden = False,
) -> None:
    """Draft a commented policy from past decisions, or from applications alone.

    On a terminal, it asks about its guesses.
    """
    Project.init(
        source, policy=policy_path, table=table, applications=applications, name=name,
        id=id_column, label=label, positive=positive, negative=negative, cohort=cohort,
        protected=protected, feature=feature, alpha=alpha, seats=seats, budget=budget, cost=cost,
        no_history=no_history, overwrite=overwrite,
        ask=_ask if sys.stdin.isatty() and not yes else None, display=display,
        sheet=sheet, header_row=header_row, delimiter=delimiter, encoding=encoding,
        decimal=decimal, date_order=date_order, no_header=no_header, columns=columns,
        skip_hidden=skip_hidden,
    )  # fmt: skip


def load(
    file: Annotated[Path, typer.Argument(help="CSV, TSV, text, xlsx, xls, ods or Parquet.")],
    into: Annotated[arguments.Into, typer.Option(help="The table to fill.")],
    policy_path: PolicyPath = DEFAULT_POLICY,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace the table's rows with the file's.")
    ] = False,
    number_rows: Annotated[
        bool, typer.Option("--number-rows", help="Make ids for a file that has none.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Add rows even if the table holds the same.")
    ] = False,
    sheet: options.Sheet = None,
    header_row: options.HeaderRow = None,
    delimiter: options.Delimiter = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    no_header: options.NoHeader = False,
    columns: options.Columns = None,
    skip_hidden: options.SkipHidden = False,
) -> None:
    """Add a file's rows to a source table: all of them, or none.

    The table of capacities has a row for each cohort, with its "seats", "alpha" or "budget".
    """
    project(policy_path).load(
        file, into, replace=replace, number_rows=number_rows, again=again,
        sheet=sheet, header_row=header_row, delimiter=delimiter, encoding=encoding,
        decimal=decimal, date_order=date_order, no_header=no_header, columns=columns,
        skip_hidden=skip_hidden,
    )  # fmt: skip


def export(
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file.")] = None,
    suites: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write the data checks there instead, as Great Expectations JSON."
        ),
    ] = None,
) -> None:
    """Write a cohort's decisions and reasons as a spreadsheet."""
    project(policy_path).export(out, cohort=cohort, suites=suites)


def _ask(question: str, guess: str) -> str:
    answer: str = typer.prompt(question, default=guess or "-", prompt_suffix=" ").strip()
    return "" if answer == "-" else answer
