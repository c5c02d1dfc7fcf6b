"""Commands that bring files in and out."""

import json
import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from northstar.errors import NorthstarError, counted
from northstar_cli import display, options
from northstar_cli.options import DEFAULT_POLICY, Alpha, Cohort, PolicyPath, Seats, one_capacity

if TYPE_CHECKING:
    from northstar.files.reader import Loaded
    from northstar.policy import Policy
    from northstar.runs import RunSummary


def init(
    source: Annotated[Path, typer.Argument(help="A file of past decisions, or a DuckDB file.")],
    policy_path: PolicyPath = DEFAULT_POLICY,
    table: Annotated[str, typer.Option(help="In a DuckDB file, the past decisions.")] = "history",
    applications: Annotated[str, typer.Option(help="The table of applications.")] = "applications",
    name: Annotated[str | None, typer.Option(help="The policy's name.")] = None,
    id_column: Annotated[
        str | None, typer.Option("--id", help='The id column; "" for none.')
    ] = None,
    label: Annotated[str | None, typer.Option(help="The column of past decisions.")] = None,
    positive: Annotated[
        list[str] | None, typer.Option(help="Its value that means selected; repeat it.")
    ] = None,
    negative: Annotated[
        list[str] | None,
        typer.Option(help='One that means refused, "" for a blank; any other is then undecided.'),
    ] = None,
    cohort: Annotated[str | None, typer.Option(help='The cohort column; "" for none.')] = None,
    protected: Annotated[
        list[str] | None, typer.Option(help="A protected column; repeat it.")
    ] = None,
    feature: Annotated[
        list[str] | None,
        typer.Option(help="A column that counts, as NAME or NAME:down; repeat it."),
    ] = None,
    alpha: Alpha = None,
    seats: Seats = None,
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
    """Draft a commented policy from past decisions. On a terminal, it asks about its guesses."""
    one_capacity(alpha, seats)
    if policy_path.exists() and not overwrite:
        raise NorthstarError(
            f"{policy_path} exists. Name another with --policy, or use --overwrite."
        )
    from northstar.files.kinds import Wanted
    from northstar.files.reader import Options, read_file
    from northstar.files.writer import replacing, safe_file_name
    from northstar.policy.file import parse_policy
    from northstar.records.drafting.draft import Choices, draft_policy
    from northstar.warehouse.sources import is_database, read_whole_table

    name = name or safe_file_name(source.stem).strip("_")[:64]
    if is_table := is_database(source):
        rows, database = (
            read_whole_table(source, table, policy_path.parent),
            os.path.relpath(source, policy_path.parent),
        )
    else:
        with display.progress(f"Reading {source.name}"):
            names = options.column_names(no_header, columns, header_row)
            reading = Options(
                sheet, header_row, delimiter, encoding, decimal, date_order, names, skip_hidden
            )
            loaded = read_file(source, reading, Wanted())
        _describe(source, loaded)
        rows, database = loaded.table, f"{name}.duckdb"
    choices = Choices(
        name, Path(database).as_posix(), table, applications, id_column, label, positive or (),
        cohort, protected or (), feature or (), alpha, seats, decimal, date_order, negative or (),
    )  # fmt: skip
    draft = draft_policy(rows, choices, _ask if sys.stdin.isatty() and not yes else None)
    policy = parse_policy(draft.text, policy_path.absolute())
    with replacing(policy_path) as partial:
        partial.write_text(draft.text, encoding="utf-8")

    display.say(f"\nWrote {policy_path}", "bold")
    display.say(f"  selected:  {policy.source.label} = {policy.source.positive}")
    display.say(f"  protected: {', '.join(policy.protected)}")
    display.say(f"  features:  {', '.join(policy.features)}")
    for warning in draft.warnings:
        display.warn(warning)
    display.say("\nRead the lines marked REVIEW, since they decide who is selected. Then:", "bold")
    given = {"sheet": sheet, "header-row": header_row, "delimiter": delimiter, "encoding": encoding}
    given |= {"columns": columns}
    flags = "".join(f" --{key} {shlex.quote(str(value))}" for key, value in given.items() if value)
    flags += " --no-header" * no_header + " --skip-hidden" * skip_hidden
    loads = [
        f"load {shlex.quote(str(source))} --into history{flags}",
        f"load APPLICATIONS_FILE --into applications{'' if draft.has_id else ' --number-rows'}",
    ]
    for words in [*(["check"] if is_table else loads), "run"]:
        display.say(f"  {display.command(words, policy_path)}")


def load(
    file: Annotated[Path, typer.Argument(help="CSV, TSV, text, xlsx, xls, ods or Parquet.")],
    into: Annotated[
        Literal["applications", "history", "events"], typer.Option(help="The table to fill.")
    ],
    policy_path: PolicyPath = DEFAULT_POLICY,
    replace: Annotated[bool, typer.Option("--replace", help="Drop what the table holds.")] = False,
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
    """Add a file's rows to a source table: all of them, or none."""
    from northstar.files.reader import Options
    from northstar.policy.file import load_policy
    from northstar.records.importing import import_file

    policy = load_policy(policy_path)
    names = options.column_names(no_header, columns, header_row)
    reading = Options(
        sheet, header_row, delimiter, encoding, decimal, date_order, names, skip_hidden
    )
    with display.progress(f"Reading {file.name}"):
        loaded, stored = import_file(
            policy, file, into, reading, replace_table=replace, number_rows=number_rows, again=again
        )
    _describe(file, loaded)
    table = getattr(policy.source, into)
    display.say(
        f'Added {counted(stored.n_added, "row")} to "{table}", which now has {stored.n_total:,}.'
    )
    for note in stored.notes:
        display.say(f"  {note}")


def export(
    policy_path: PolicyPath = DEFAULT_POLICY,
    cohort: Cohort = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx file.")] = None,
    suites: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the expectation suites there instead, as JSON."),
    ] = None,
) -> None:
    """Write a cohort's decisions and reasons as a spreadsheet."""
    if out is not None and (suites or out.suffix.lower() not in (".csv", ".xlsx")):
        raise typer.BadParameter("--out must end in .csv or .xlsx, and does not go with --suites.")
    from northstar.files.writer import replacing, safe_file_name, write_table
    from northstar.policy.file import load_policy
    from northstar.publishing.exports import decision_sheet
    from northstar.warehouse.results import open_results
    from northstar_flows.status import stale_cohorts

    policy = load_policy(policy_path)
    if suites is not None:
        from northstar_expectations.suites import all_suites

        for suite in all_suites(policy):
            with replacing(path := suites / f"{suite.name}.json") as partial:
                partial.write_text(json.dumps(suite.to_json_dict(), indent=2), encoding="utf-8")
            display.say(f"Wrote {path}")
        return
    with open_results(policy) as results:
        runs = results.choose(cohort=cohort)
        if len(runs) > 1 and out is not None:
            names = ", ".join(f'"{run.cohort}"' for run in runs)
            raise NorthstarError(f"One file holds one cohort. Name one of {names} with --cohort.")
        sheets, states = [decision_sheet(results, run) for run in runs], results.ledger.states()
    names_taken: set[str] = set()
    stale = stale_cohorts(policy, cohort)
    for run, sheet in zip(runs, sheets, strict=True):
        stem = f"decisions-{safe_file_name(run.cohort)}"
        stem += f"-{run.run_id[:8]}" if stem in names_taken else ""
        names_taken.add(stem)
        write_table(sheet, path := out or Path(f"{stem}.csv"))
        who = f'{counted(len(sheet), "applicant")} of cohort "{run.cohort}"'
        display.say(f"Wrote {who} to {path}, from run {run.run_id[:8]}.")
        if run.key in stale:
            display.warn(f"{stale[run.key]} Run again to bring them up to date.")
        if not states[run.key].is_final:
            freeze = f"finalize {shlex.quote(run.cohort)} --run {run.run_id[:8]}"
            display.say("  The cohort is open, so a run may change these. To keep them:")
            display.say(f"  {display.command(freeze, policy_path)}")
    note_exports(policy, runs)


def note_exports(policy: "Policy", runs: list["RunSummary"]) -> None:
    """Put the exports in the ledger, without waiting for a run that is under way."""
    from northstar.cohorts.events import Event
    from northstar.publishing.publish_results import publish_results
    from northstar.warehouse.results import open_results
    from northstar.warehouse.run_lock import BusyError, run_lock

    brief = policy.runtime.model_copy(update={"lock_timeout_seconds": 5})
    try:
        with open_results(policy.model_copy(update={"runtime": brief}), write=True) as results:
            for run in runs:
                results.ledger.note(Event.EXPORTED, run.cohort, run.run_id)
    except NorthstarError as error:
        display.warn(f"The export is not in the ledger, so give `finalize` its --run. {error}")
        return
    try:
        with suppress(BusyError), run_lock(policy, wait=False):  # a run publishes when it ends
            publish_results(policy)
    except NorthstarError as error:
        display.warn(f"{error} The next run publishes again.")


def _describe(path: Path, loaded: "Loaded") -> None:
    n_rows, n_columns = loaded.table.shape
    size = f"{counted(n_rows, 'row')} and {counted(n_columns, 'column')}"
    display.say(f"Read {size} from {path.name} ({loaded.form}).")
    for note in loaded.notes:
        display.say(f"  {note}")


def _ask(question: str, guess: str) -> str:
    answer: str = typer.prompt(question, default=guess or "-", prompt_suffix=" ").strip()
    return "" if answer == "-" else answer
