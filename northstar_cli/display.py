"""All output to the terminal. Users' text is shown as text, never as markup or escapes."""

import logging
import os
import re
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from northstar import tables
from northstar_cli.options import DEFAULT_POLICY

if TYPE_CHECKING:
    from northstar.report.summary import Section
    from northstar.runs import Outcome

_out, _err = Console(highlight=False), Console(highlight=False, stderr=True)
_TOP = 5


def _text(text: str, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text), style)


def say(text: str = "", style: str = "") -> None:
    _out.print(_text(text, style), soft_wrap=True)


def warn(text: str) -> None:
    _out.print(_text("Warning: ", "yellow") + _text(text), soft_wrap=True)


def complain(text: str) -> None:
    _err.print(_text("Error: ", "bold red") + _text(text), soft_wrap=True)


def command(words: str, policy: Path) -> str:
    """Return a command to suggest, which works from the current folder."""
    flag = "" if policy == DEFAULT_POLICY else f" --policy {shlex.quote(str(policy))}"
    return f"northstar {words}{flag}"


def show(sections: Iterable["Section"]) -> None:
    for section in sections:
        say()
        say(section.title, "bold")
        if section.rows:
            table = Table(
                box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
            )
            for place, name in enumerate(section.header):
                is_text = place < section.n_text_columns
                table.add_column(
                    _text(name), justify="left" if is_text else "right", overflow="fold"
                )
            for row in section.rows:
                table.add_row(*map(_text, row))
            _out.print(table)
        if section.note:
            say(section.note, "dim" if section.rows else "")


def show_outcome(outcome: "Outcome") -> None:
    """Show a run: its headline, its tables, the top of its ranking and its warnings."""
    from northstar.report.summary import Section, headline, sections

    say()
    say(headline(outcome.run), "bold red" if outcome.run.error else "bold green")
    parts = sections(outcome)
    if decisions := outcome.details.get(tables.DECISIONS):
        rows = [
            (
                row["applicant_id"],
                "selected" if row["is_selected"] else "not selected",
                f"{row['rank']}",
                f"{row['distance']:.4f}",
            )
            for row in decisions.sort_by("rank")[:_TOP].to_pylist()
        ]
        header = ("applicant", "decision", "rank", "distance")
        parts.insert(1, Section("Top of the ranking", header, rows, n_text_columns=2))
    show(parts)
    if warnings := outcome.rows(tables.WARNINGS):
        say()
        for warning in warnings:
            warn(warning["message"])


@contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None]]:
    """Show what is being done: as a spinner on a terminal, and else a line for each step."""
    said: set[str] = set()

    def update(doing: str) -> None:
        if _err.is_terminal:
            status.update(_text(f"{doing}…"))
        elif doing not in said:
            said.add(doing)
            _err.print(_text(f"{doing}…"), soft_wrap=True)

    class Steps(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            update(record.getMessage())

    logger, steps = logging.getLogger("northstar"), Steps()
    logging.getLogger("northstar.progress").setLevel(logging.DEBUG)
    logger.addHandler(steps)
    try:
        with _err.status("") as status:
            update(doing)
            yield update
    finally:
        logger.removeHandler(steps)


def quiet_prefect() -> None:
    """Keep Prefect's log, with its tracebacks, off the terminal. Its server still gets it."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
