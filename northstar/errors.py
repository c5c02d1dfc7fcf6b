"""Errors and warnings addressed to the user.

A message names the cause and the remedy. One that can arise in a flow never quotes an
applicant's value, because Prefect stores exception messages.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from string import Formatter
from typing import Any


class NorthstarError(Exception):
    """A fault that the user can mend.

    The message is the command's, so it may say `--reason` where Python has `reason=`. `result` has
    what a method of `Project` had said until then, such as the faults that `check` found.
    """

    result: Any = None


class UsageError(NorthstarError):
    """An argument is out of range, or does not go with another. `flag` names it, if it is one."""

    def __init__(self, message: str, flag: str | None = None) -> None:
        super().__init__(message)
        self.flag = flag

    def __str__(self) -> str:
        return f"{self.flag}: {self.args[0]}" if self.flag else f"{self.args[0]}"


class PolicyError(NorthstarError):
    """The policy file is missing or invalid."""


class DataError(NorthstarError, ValueError):
    """The data cannot be read, or cannot support a decision."""


class DatabaseError(NorthstarError):
    """The database cannot be opened, read or written."""


class NorthstarWarning(UserWarning):
    """A result was produced, but someone should look at how."""


@dataclass(frozen=True)
class RunWarning:
    """A warning as it is stored with a run: a stable code, and words for people."""

    code: str
    message: str


Notice = RunWarning  # the name that pickled rankers have


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return ` Did you mean "x"?` for the nearest known name, or an empty string."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[nearest[0]]}"?' if nearest else ""


def counted(n: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{n:,} {noun}" if n == 1 else f"{n:,} {noun}s"


def listed(names: Sequence[str], most: int) -> str:
    """Return "a, b", or "a, b, …" if there are more than `most`."""
    return ", ".join(names if len(names) <= most else [*names[:most], "…"])


class _Counting(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        return format(value, format_spec)


def fill(wording: str, **fields: Any) -> str:
    """As `str.format`, but `{n:#row}` gives "1 row" or "2,000 rows"."""
    return _Counting().format(wording, **fields)
