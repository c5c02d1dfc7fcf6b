"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

DEFAULT_POLICY = Path("northstar.toml")
_READING = "Reading the file"


def _share(alpha: float | None) -> float | None:
    if alpha is not None and not 0 < alpha <= 1:
        raise typer.BadParameter("alpha is a share: above 0 and at most 1, such as 0.3.")
    return alpha


def _character(delimiter: str | None) -> str | None:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise typer.BadParameter('give one character, "tab" or "space".')
    return delimiter


def one_capacity(alpha: float | None, seats: int | None) -> None:
    if alpha is not None and seats is not None:
        raise typer.BadParameter("give --alpha or --seats, not both.")


PolicyPath = Annotated[Path, typer.Option("--policy", metavar="FILE", help="The policy file.")]
Cohort = Annotated[str | None, typer.Option(help="Only this cohort.")]
Alpha = Annotated[float | None, typer.Option(callback=_share, help="The share to select.")]
Seats = Annotated[int | None, typer.Option(min=0, help="The number to select.")]
ApplicantId = Annotated[str, typer.Argument(metavar="ID", help="The applicant's id.")]

Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.", rich_help_panel=_READING)]
HeaderRow = Annotated[
    int | None, typer.Option(min=1, help="The line of the header.", rich_help_panel=_READING)
]
Delimiter = Annotated[
    str | None,
    typer.Option(callback=_character, help="What separates cells.", rich_help_panel=_READING),
]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1250.", rich_help_panel=_READING)]
Decimal = Annotated[
    Literal[".", ","] | None,
    typer.Option(help="The decimal sign, which settles 1,234.", rich_help_panel=_READING),
]
DateOrder = Annotated[
    Literal["dmy", "mdy"] | None, typer.Option(help="Settles 01/02/2026.", rich_help_panel=_READING)
]
NoHeader = Annotated[
    bool,
    typer.Option(
        "--no-header", help="It has none; call them column_1 and so on.", rich_help_panel=_READING
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(help="It has no header; these are the names, as a,b,c.", rich_help_panel=_READING),
]
SkipHidden = Annotated[
    bool,
    typer.Option(
        "--skip-hidden", help="Leave out the rows that a sheet hides.", rich_help_panel=_READING
    ),
]


def column_names(no_header: bool, columns: str | None, header_row: int | None) -> list[str] | None:
    """Return the names for a file with no header, none if they are to be numbered, or else None."""
    if header_row and (no_header or columns):
        raise typer.BadParameter("--header-row does not go with --no-header or --columns.")
    return columns.split(",") if columns else [] if no_header else None
