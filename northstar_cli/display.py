"""All output to the terminal."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console

from northstar.report.transcript import Line, as_text, print_part

if TYPE_CHECKING:
    from northstar.report.summary import Section

_out, _err = Console(highlight=False), Console(highlight=False, stderr=True)


def write(part: "Line | Section") -> None:
    print_part(_out, part)


def say(text: str = "", style: str = "") -> None:
    write(Line(text, style))


def warn(text: str) -> None:
    write(Line(text, is_warning=True))


def complain(text: str) -> None:
    _err.print(as_text("Error: ", "bold red") + as_text(text), soft_wrap=True)


def show(sections: Iterable["Section"]) -> None:
    for section in sections:
        write(section)


@contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None]]:
    """Show what is being done: as a spinner on a terminal, and else a line for each step."""
    said: set[str] = set()

    def update(doing: str) -> None:
        if _err.is_terminal:
            status.update(as_text(f"{doing}…"))
        elif doing not in said:
            said.add(doing)
            _err.print(as_text(f"{doing}…"), soft_wrap=True)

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
