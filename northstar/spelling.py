"""When two spellings of a name, a level or a label mean the same."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from itertools import takewhile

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
# The shape of an e-mail address, for Python and for DuckDB.
ADDRESS = r"^\s*[^@\s]+@[^@\s]+\.[^@\s]+\s*$"

_SHORTEST_WITH_TYPOS, _MOST_COMMON, _RARER = 4, 20, 5
_DIGITS = re.compile(r"\d+")
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0{1,2}")
_WIDE = re.compile("[\uff01-\uffee]+")
# Only around a word, so "1." and "<20" keep their signs; and none that can end a name, as in "A-".
_PUNCTUATED = re.compile(r"""["'“”„‘’«»]*([^\W\d_](?:.*[^\W\d_])?)[ .,;:!。、"'“”‘’«»]*""")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200e\u200f\u2060\u202a\u202b\u202c"))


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


def fold_group(value: Scalar) -> str:
    """Return the key under which "female", "Female." and full-width letters are one group.

    It serves protected attributes alone. Cohorts, levels, labels and hashes go by `fold`.
    """
    text = spell(value).translate(_INVISIBLE)
    key = fold(_WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text))
    word = None if key in MISSING else _PUNCTUATED.fullmatch(key)
    return word[1] if word else key


def is_address(applicant: str) -> bool:
    """Say whether an id is an e-mail address, in which case does not count."""
    return re.match(ADDRESS, applicant) is not None


def is_typo_of(typed: str, meant: str) -> bool:
    """Say whether two texts differ only in case, spaces and signs, or by one slip in a word.

    Numbers must be equal, and a last letter that stands alone, as in "Grade A", is no slip.
    """
    a, b = ("".join(filter(str.isalnum, fold(each))) for each in (typed, meant))
    if not a or _DIGITS.findall(typed) != _DIGITS.findall(meant):
        return False
    shortest_word = min(len(each.split()[-1]) for each in (typed, meant))
    if a == b or min(len(a), len(b)) < _SHORTEST_WITH_TYPOS or shortest_word < 3:
        return a == b and len(a) >= _SHORTEST_WITH_TYPOS
    same = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(a, b, strict=False)))
    a, b = a[same:], b[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]


def likely_typos(counts: Mapping[str, int]) -> dict[str, str]:
    """Return the rare values that look like a slip for a common one, with that one."""
    common = sorted(counts, key=counts.__getitem__, reverse=True)[:_MOST_COMMON]
    return {
        typed: meant
        for meant in reversed(common)
        for typed, n in counts.items()
        if _RARER * n <= counts[meant] and fold(typed) != fold(meant) and is_typo_of(typed, meant)
    }


def has_repeats(values: Collection[Scalar]) -> bool:
    """Say whether two of the values are spellings of the same."""
    return len(set(map(fold, values))) < len(values)


def find(name: str, among: Iterable[str]) -> str | None:
    """Return the entry that is `name`, else one that differs only in case or spaces."""
    candidates = list(among)
    if name in candidates:
        return name
    key = fold(name)
    return next((other for other in candidates if fold(other) == key), None)
