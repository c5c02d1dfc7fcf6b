"""The list of commands, and what becomes of an error."""

import atexit
import gc
import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from northstar import __version__
from northstar.errors import NorthstarError
from northstar_cli import (
    auditing,
    data,
    display,
    lifecycle,
    recovery,
    results,
    running,
    season,
    studies,
)
from northstar_cli.options import with_usage

app = typer.Typer(
    name="northstar",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # it would print local variables, applicants' values included
    rich_markup_mode="markdown",
)
_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Set up": (running.demo, data.init, data.load, running.check),
    "Decide": (running.preview, running.run, running.serve, lifecycle.finalize),
    "Offer": (season.record, season.notices),
    "Look": (
        results.status,
        results.explain,
        results.report,
        results.dashboard,
        data.export,
        results.verify,
    ),
    "Compare": (auditing.audit, running.search),
    "Recover": (recovery.backup, recovery.restore),
    "Clear": (lifecycle.retire, lifecycle.forget, lifecycle.prune),
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(with_usage(_command))
app.add_typer(studies.reproduce, name="reproduce", rich_help_panel="Look")


def _show_version(is_asked: bool) -> None:
    if is_asked:
        display.say(f"northstar {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Rank applicants by their distance to an ideal applicant, and audit the result."""


def main() -> None:
    """Run a command. Exit 1 on a failed run or bad data, and 2 on wrong usage."""
    # The libraries make millions of objects as they load, and collecting as usual slows that.
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)  # and spares the last collection
    if isinstance(sys.stdout, io.TextIOWrapper):  # a code page has no ω, nor every name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="northstar")
    except NorthstarError as error:
        display.complain(str(error))
        sys.exit(1)
