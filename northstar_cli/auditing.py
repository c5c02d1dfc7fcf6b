"""The command that audits another system. It loads neither Prefect nor Great Expectations."""

from pathlib import Path
from typing import Annotated

import typer

from northstar.errors import counted
from northstar.project import arguments
from northstar_cli import display, options

_MOST_WARNINGS = 20


def audit(
    file: Annotated[
        Path, typer.Argument(help="One row for each applicant; any file that load reads.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the report and tables.")],
    protected: Annotated[
        list[str],
        typer.Option(
            metavar="COL",
            help='A protected column; repeat for more. Answers such as "not available" and codes '
            "such as 8888 are unknown. Ages are cut at 25, 40 and 60, and other amounts at "
            "their quartiles, unless you say where, as in age:30,50.",
        ),
    ],
    score: Annotated[
        str | None,
        typer.Option(
            metavar="COL[:down]",
            help="The system's score. Higher is better, unless you add :down. Without --cutoff or "
            "--alpha, a score better than the median is selected.",
        ),
    ] = None,
    cutoff: Annotated[
        float | None, typer.Option(help="A score this good, or better, is selected.")
    ] = None,
    alpha: Annotated[
        float | None,
        typer.Option(
            callback=options.with_usage(arguments.share),
            help="The best share is selected, with all who tie with the last.",
        ),
    ] = None,
    decision: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COL=VALUE",
            help="The system's decision, with the value that means selected, or several as "
            "COL=1,2. A blank is undecided, and left out.",
        ),
    ] = None,
    negative: Annotated[
        list[str] | None,
        typer.Option(help='A decision that means refused, "" for a blank; any other is left out.'),
    ] = None,
    feature: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COL:up|down",
            help="What makes someone more qualified; repeat for more. Yes is above no. Levels go "
            "from worst to best, as in degree:none,master,phd.",
        ),
    ] = None,
    outcome: Annotated[
        str | None,
        typer.Option(
            metavar="COL=VALUE", help="A later outcome, with its good value. A blank is not known."
        ),
    ] = None,
    cohort: Annotated[
        str | None,
        typer.Option(
            metavar="COL", help="Separate competitions, which are audited apart and then pooled."
        ),
    ] = None,
    id_column: Annotated[
        str | None,
        typer.Option(
            "--id",
            metavar="COL",
            help="Names people in passed_over.csv. Without it, a guess or the row's number.",
        ),
    ] = None,
    count: Annotated[
        str | None, typer.Option(metavar="COL", help="How many people each row stands for.")
    ] = None,
    rows_are_people: Annotated[
        bool,
        typer.Option(
            "--rows-are-people",
            help="Each row is one person, even if the file looks like a table of counts.",
        ),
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
    """Audit another system's scores or decisions, from one file. It needs no policy."""
    if (score is None) == (not decision):
        raise typer.BadParameter("give --score or --decision, and not both.")
    if sum(each is not None for each in (cutoff, alpha, decision or None)) > 1:
        raise typer.BadParameter("--score takes --cutoff or --alpha, and --decision neither.")
    reading = arguments.reading(
        arguments.Reading(
            sheet=sheet, header_row=header_row, delimiter=delimiter, encoding=encoding,
            decimal=decimal, date_order=date_order, no_header=no_header, columns=columns,
            skip_hidden=skip_hidden,
        )
    )  # fmt: skip
    with display.progress(f"Auditing {file.name}"):
        from northstar import tables
        from northstar.report.shown_findings import as_lines
        from northstar.standalone.library import audit_decisions

        found = audit_decisions(
            file, protected=protected, score=score, cutoff=cutoff, alpha=alpha, decision=decision,
            negative=negative, features=feature or (), outcome=outcome, cohort=cohort,
            id=id_column, count=count, rows_are_people=rows_are_people, options=reading,
        )  # fmt: skip
        written = found.write(out)
    for note in (*found.notes, f"Selected means that {found.selection}."):
        display.say(note)
    for doubt in found.notices:
        display.warn(doubt.message)
    n_selected, n = (
        sum(getattr(each.run, total) for each in found.cohorts)
        for total in ("n_selected", "n_ranked")
    )
    where = f", in {counted(len(found.cohorts), 'cohort')}" if cohort else ""
    display.say(f"\n{n_selected:,} of {n:,} selected{where}.", "bold")
    for line in as_lines(shown := found.leading_findings(), found.method):
        display.write(line)
    if n_more := len(found.findings) - len(shown):
        display.say(f"The report and findings.csv have {n_more:,} more, on single cohorts.")
    doubts = [
        f'Cohort "{each.run.cohort}": {row["message"]}' if cohort else row["message"]
        for each in found.cohorts
        for row in each.rows(tables.WARNINGS)
    ]
    for said in doubts[:_MOST_WARNINGS]:
        display.warn(said)
    if len(doubts) > _MOST_WARNINGS:
        display.say(f"The report has {len(doubts) - _MOST_WARNINGS:,} more warnings.")
    display.say(
        f"\nWrote {written[0]}, and beside it {', '.join(path.name for path in written[1:])}"
    )
