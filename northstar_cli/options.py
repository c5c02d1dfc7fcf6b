"""The options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from northstar import runs
from northstar.errors import UsageError
from northstar.project import Project, arguments
from northstar.project.arguments import RANGES
from northstar_cli import display

_READING = "Reading the file"


def project(policy_path: Path) -> Project:
    """Return the project, which shows on the terminal what it says."""
    return Project(policy_path, display=display)


def with_usage(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let Typer report a UsageError as it does its own: with the usage, and exit code 2."""

    @wraps(function)
    def call(**given: Any) -> Any:
        try:
            return function(**given)
        except UsageError as error:
            hint = error.flag and f"'{error.flag}'"
            raise typer.BadParameter(error.args[0], param_hint=hint) from None

    return call


PolicyPath = Annotated[Path, typer.Option("--policy", metavar="FILE", help="The policy file.")]
Cohort = Annotated[str | None, typer.Option(help="Only this cohort.")]
Alpha = Annotated[
    float | None,
    typer.Option(callback=with_usage(arguments.share), help="The share to select, such as 0.3."),
]
Reserves = Annotated[
    runs.Reserves | None,
    typer.Option(help="In a trial: another rule for the reserves, or none to go without them."),
]
Budget = Annotated[float | None, typer.Option(min=0, help="The money to give out.")]
Seats = Annotated[int | None, typer.Option(**RANGES["--seats"], help="The number to select.")]
ApplicantId = Annotated[str, typer.Argument(metavar="ID", help="The applicant's id.")]

Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.", rich_help_panel=_READING)]
HeaderRow = Annotated[
    int | None,
    typer.Option(
        **RANGES["--header-row"], help="The line of the header.", rich_help_panel=_READING
    ),
]
Delimiter = Annotated[
    str | None,
    typer.Option(
        callback=with_usage(arguments.character),
        help="What separates cells.",
        rich_help_panel=_READING,
    ),
]
Encoding = Annotated[
    str | None, typer.Option(help="The text's encoding, such as cp1250.", rich_help_panel=_READING)
]
Decimal = Annotated[
    arguments.Decimal | None,
    typer.Option(help="The decimal sign, for numbers such as 1,234.", rich_help_panel=_READING),
]
DateOrder = Annotated[
    arguments.DateOrder | None,
    typer.Option(help="Whether day or month comes first in 01/02/2026.", rich_help_panel=_READING),
]
NoHeader = Annotated[
    bool,
    typer.Option(
        "--no-header",
        help="The file has no header. Call its columns column_1 and so on.",
        rich_help_panel=_READING,
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(help="Names for a file with no header, as a,b,c.", rich_help_panel=_READING),
]
SkipHidden = Annotated[
    bool,
    typer.Option(
        "--skip-hidden", help="Leave out the rows that a sheet hides.", rich_help_panel=_READING
    ),
]
