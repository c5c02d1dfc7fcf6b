"""What a command says, gathered for a program and laid out for a terminal.

Users' text is shown as text, never as markup or escapes.
"""

import io
import re
import shlex
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from northstar.report.section import Section
    from northstar.runs import RunSummary

DEFAULT_POLICY = Path("northstar.toml")


@dataclass(frozen=True)
class Line:
    text: str
    style: str = ""
    is_warning: bool = False
    n_styled: int | None = None  # the characters that have the style; by default, all


@dataclass(frozen=True, repr=False)
class Result:
    """What a method of `Project` did. `str()` gives what the command of that name prints.

    `warnings` has the warnings among those lines. `runs` has the summaries of the runs that it was
    about; from `status`, each cohort's latest. `paths` has the files that it wrote or cleared; from
    `search`, the proposed policy if it found one.
    """

    parts: "tuple[Line | Section, ...]"
    runs: "tuple[RunSummary, ...]" = ()
    paths: tuple[Path, ...] = ()

    @property
    def warnings(self) -> list[str]:
        return [part.text for part in self.parts if isinstance(part, Line) and part.is_warning]

    def __repr__(self) -> str:
        text = io.StringIO()
        console = Console(file=text, force_terminal=False, force_jupyter=False)
        for part in self.parts:
            print_part(console, part)
        return text.getvalue().removesuffix("\n")


@dataclass(frozen=True, repr=False, kw_only=True)
class LoadResult(Result):
    """What `load` did: it added `n_added` rows to make `n_total`, as its `notes` describe."""

    n_added: int
    n_total: int
    notes: list[str]  # how the rows were read and stored


@dataclass(frozen=True, repr=False, kw_only=True)
class StatusResult(Result):
    """What `status` found. It `is_well` if the policy has run, and there is no warning."""

    is_well: bool


class Display(Protocol):
    """Shows what is said while a command is still at work."""

    def write(self, part: "Line | Section") -> None: ...

    def progress(self, doing: str) -> AbstractContextManager[object]: ...


class Transcript:
    """Gathers what one command says, and passes it on to a `display` if there is one."""

    def __init__(self, policy_path: Path, display: Display | None = None) -> None:
        self.policy_path, self.display = policy_path, display
        self.parts: list[Line | Section] = []

    def say(self, text: str = "", style: str = "") -> None:
        self.show([Line(text, style)])

    def warn(self, text: str) -> None:
        self.show([Line(text, is_warning=True)])

    def show(self, parts: "Iterable[Line | Section]") -> None:
        for part in parts:
            self.parts.append(part)
            if self.display:
                self.display.write(part)

    def suggest(self, words: str, policy_path: Path | None = None) -> None:
        self.say(f"  {self.command(words, policy_path)}")

    def command(self, words: str, policy_path: Path | None = None) -> str:
        """Return a command to suggest, which works from the current folder."""
        path = policy_path or self.policy_path
        flag = "" if path == DEFAULT_POLICY else f" --policy {shlex.quote(str(path))}"
        return f"northstar {words}{flag}"

    def progress(self, doing: str) -> AbstractContextManager[object]:
        return self.display.progress(doing) if self.display else nullcontext()

    def result(self, runs: "Iterable[RunSummary]" = (), paths: Iterable[Path] = ()) -> Result:
        return Result(tuple(self.parts), tuple(runs), tuple(paths))


def as_text(text: str, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text), style)


def print_part(console: Console, part: "Line | Section") -> None:
    if isinstance(part, Line):
        text = as_text(part.text)
        text.stylize(part.style, 0, part.n_styled)
        console.print(
            as_text("Warning: ", "yellow") + text if part.is_warning else text, soft_wrap=True
        )
        return
    console.print()
    print_part(console, Line(part.title, "bold"))
    if part.rows:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for place, name in enumerate(part.header):
            is_text = place < part.n_text_columns
            table.add_column(as_text(name), justify="left" if is_text else "right", overflow="fold")
        for row in part.rows:
            table.add_row(*map(as_text, row))
        console.print(table)
    if part.note:
        print_part(console, Line(part.note, "dim" if part.rows else ""))
