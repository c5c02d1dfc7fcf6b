"""The piece that the terminal, the run page and the report all know how to lay out."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    """A titled table, with a sentence below it. Either may be empty."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    note: str = ""
    n_text_columns: int = 1  # the rest hold numbers
