"""What the arguments of a command may be. The command line and `Project` both check them here."""

import decimal
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args

from northstar import limits
from northstar.errors import UsageError, did_you_mean
from northstar.runs import Reserves
from northstar.spelling import spell

if TYPE_CHECKING:
    import pandas as pd

    from northstar.files.reader import Options

File = str | PathLike[str]
Into = Literal["applications", "history", "events", "capacities"]
EventName = Literal[
    "accepted", "declined", "withdrawn", "granted", "revoked", "corrected", "reinstated"
]
Decimal = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]

RANGES: dict[str, dict[str, Any]] = {
    "--budget": {"min": 0, "max": limits.MAX_BUDGET},
    "--header-row": {"min": 1},
    "--keep-days": {"min": 0, "max": 36500},
    "--port": {"min": 1, "max": 65535},
    "--seats": {"min": 0},
    "--tolerance": {"min": 0, "max": 0.5},
}
HOST, PORT, KEEP_DAYS, TOLERANCE = "127.0.0.1", 4200, 90, 0.02
REPORT, DASHBOARD, DEMO = Path("report.html"), Path("dashboard.zip"), Path("northstar-demo")


class Reading(TypedDict, total=False):
    """The keywords that say how to read a file."""

    sheet: str | None
    header_row: int | None
    delimiter: str | None
    encoding: str | None
    decimal: Decimal | None
    date_order: DateOrder | None
    no_header: bool
    columns: str | Sequence[str] | None
    skip_hidden: bool


def require(is_met: object, message: str, flag: str | None = None) -> None:
    if not is_met:
        raise UsageError(message, flag)


def one_of(name: str, value: object, choices: Any) -> None:
    known = get_args(choices)
    listed = ", ".join(f'"{each}"' for each in known)
    require(
        value in known, f'"{value}" is not one of {listed}.{did_you_mean(str(value), known)}', name
    )


def in_range(flag: str, value: Any, *, is_whole: bool = False) -> None:
    low, high = RANGES[flag]["min"], RANGES[flag].get("max")
    is_number = isinstance(value, Integral if is_whole else Real) and not isinstance(value, bool)
    span = f"of {low} or more" if high is None else f"from {low} to {high}"
    require(
        is_number and low <= value and (high is None or value <= high),
        f"give a {'whole ' if is_whole else ''}number {span}.",
        flag,
    )


def share(alpha: float | None) -> float | None:
    is_share = alpha is None or (isinstance(alpha, Real) and 0 < alpha <= 1)
    require(is_share, "alpha is a share: above 0 and at most 1, such as 0.3.", "--alpha")
    return None if alpha is None else float(alpha)


def capacity(alpha: float | None, seats: int | None) -> tuple[float | None, int | None]:
    """Return them as plain numbers, since a flow's parameters cannot be NumPy's."""
    if seats is not None:
        in_range("--seats", seats, is_whole=True)
    require(alpha is None or seats is None, "give --alpha or --seats, not both.")
    return share(alpha), None if seats is None else int(seats)


def size(
    alpha: float | None, seats: int | None, budget: Any, reserves: str | None = None
) -> dict[str, Any]:
    """Return one run's capacity as the flow's parameters."""
    alpha, seats = capacity(alpha, seats)
    if budget is not None:
        in_range(
            "--budget", budget := float(budget) if isinstance(budget, decimal.Decimal) else budget
        )
        require(alpha is None, "give --alpha or --budget, not both.")
    if reserves is not None:
        one_of("--reserves", reserves, Reserves)
    amount = None if budget is None else float(budget)
    return {"alpha": alpha, "seats": seats, "budget": amount, "reserves": reserves}


def character(delimiter: str | None) -> str | None:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    is_one = delimiter is None or (len(delimiter) == 1 and delimiter not in '"\r\n')
    require(is_one, 'give one character, "tab" or "space".', "--delimiter")
    return delimiter


def texts(**given: object) -> None:
    """Refuse anything but text or None."""
    for name, value in given.items():
        require(isinstance(value, str | None), f"give text, not {type(value).__name__}.", name)


def applicant_id(applicant: str) -> str:
    require(isinstance(applicant, str), 'give the id as text, since 7 could be "7" or "007".')
    return applicant.strip()


def listed(values: Any) -> list[str]:
    """Return the values of a flag that can be repeated, from one value or several."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [] if values is None else [values]
    return [value if isinstance(value, str) else spell(value) for value in values]


def source(data: "File | pd.DataFrame", given: Reading) -> "Path | pd.DataFrame":
    if isinstance(data, str | PathLike):
        return Path(data)
    import pandas as pd

    require(
        isinstance(data, pd.DataFrame), f"give a path or a DataFrame, not {type(data).__name__}."
    )
    for name, value in given.items():
        require(not value or name in ("decimal", "date_order"), "it is only for files.", name)
    return data


def reading(given: Reading) -> "Options":
    from northstar.files.reader import Options

    known = list(Reading.__annotations__)
    for name in given:
        require(name in known, f"there is no such argument.{did_you_mean(name, known)}", name)
    if (header_row := given.get("header_row")) is not None:
        in_range("--header-row", header_row, is_whole=True)
    for name, choices in (("decimal", Decimal), ("date_order", DateOrder)):
        if given.get(name) is not None:
            one_of(name, given.get(name), choices)
    columns = given.get("columns") or ()
    names = columns.split(",") if isinstance(columns, str) else list(columns)
    has_header = not (names or given.get("no_header"))
    require(has_header or not header_row, "--header-row does not go with --no-header or --columns.")
    return Options(
        given.get("sheet"), header_row, character(given.get("delimiter")), given.get("encoding"),
        given.get("decimal"), given.get("date_order"), None if has_header else names,
        given.get("skip_hidden", False),
    )  # fmt: skip
