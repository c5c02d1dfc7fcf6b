"""When two spellings of a name, a level or a label mean the same."""

import re
import unicodedata
from collections.abc import Collection, Iterable

Scalar = bool | int | float | str

# What programs and people write where they have no value.
NULLS = frozenset(
    {"", ".", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "\\n", "(null)", "(blank)"}
    | {"missing"}
)
# These can be blanks too, but can also be answers: no disability, or a refusal.
DASHES = frozenset({"-", "--", "–", "—", "−"})
NOTHINGS = DASHES | {"none"}
MISSING = NULLS | NOTHINGS
TRUE = frozenset({"true", "t", "yes", "y", "1"})
FALSE = frozenset({"false", "f", "no", "n", "0"})

_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0{1,2}")


def tidy(text: str) -> str:
    """Trim text, and make each run of white space one plain space."""
    visible = text.replace("\u200b", "").replace("\ufeff", "")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def spell(value: Scalar) -> str:
    """Write a value as text: `1.0` is "1" and `True` is "true"."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return tidy(str(value))


def fold(value: Scalar) -> str:
    """Return the key under which " Yes" and "YES", or 1 and "1.0", are equal."""
    text = spell(value).casefold()
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def has_repeats(values: Collection[Scalar]) -> bool:
    """Say whether two of the values are spellings of the same."""
    return len(set(map(fold, values))) < len(values)


def find(name: str, among: Iterable[str]) -> str | None:
    """Return the entry that is `name`, else one that differs only in case or spaces."""
    candidates = list(among)
    if name in candidates:
        return name
    return next((other for other in candidates if fold(other) == fold(name)), None)
