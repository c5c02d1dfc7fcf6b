"""The order that a column's words have of themselves. Past decisions never give them one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from northstar.files.ranges import read_range
from northstar.records.vocabulary import plain
from northstar.spelling import DASHES, FALSE, TRUE, fold

# Each scale rises, and has one pattern for each step. A word that is missing here costs little:
# its column is left for the user to order.
_NOTHING = "|".join(["none", "nil", "never", *DASHES])
_NO_YES = ("|".join([*FALSE, "nein|non|nao", _NOTHING]), "|".join([*TRUE, "ja|oui|sim?"]))
_AMOUNTS = (
    _NO_YES,
    (_NOTHING, "very low", "low", "medium|mid|middle|moderate|average", "high", "very high"),
    (_NOTHING, "small|little|short", "medium|moderate", "large|big|long"),
    (_NOTHING, "mild|minor", "moderate", "severe|major"),
    (_NOTHING, "rarely|seldom", "sometimes", "often", "always"),
    ("strongly disagree", "disagree", "neutral", "agree", "strongly agree"),
)
_MERITS = (
    (_NOTHING, "very (poor|bad|weak)", "poor|bad|weak", "fair|average|satisfactory", "good|strong",
     "very (good|strong)", "excellent", "outstanding"),
    (_NOTHING, "basic|beginner", "intermediate", "advanced", "fluent|expert"),
    (_NOTHING, "junior", "mid|middle", "senior"),
    ("fail(ed)?", "pass(ed)?", "merit", "distinction"),
    (f"{_NOTHING}|no degree", "primary", "secondary|high school", "associate'?s?",
     "bachelor'?s?|bsc|ba", "master'?s?|msc|ma", r"ph\.?d\.?|doctorate"),
)  # fmt: skip
# "Level 2" is a step, and "Judge 2" and "A12" are names.
_STEP = r"(?:(?:level|grade|tier|band|stage|step|class|year) ?)?(\d+)(?:st|nd|rd|th|\W+\D*)?"


@dataclass(frozen=True)
class Order:
    """Levels from least to most."""

    levels: list[str]
    is_of_merit: bool = False  # so that the last is the best, whatever was decided in the past


def own_order(levels: Sequence[str]) -> Order | None:
    """Return the order of the levels, if every one of them has a place of its own in it."""
    words = _words(levels)
    readings = [
        *((_on_scale(words, scale), False) for scale in _AMOUNTS),
        *((_on_scale(words, scale), True) for scale in _MERITS),
        (_as_denial(words), False),
        (_as_grades(words), False),
        ([_as_number(fold(level)) for level in levels], False),
    ]
    for places, is_of_merit in readings:
        if len(set(places) - {None}) == len(levels):
            return Order(
                [each for _, each in sorted(zip(places, levels, strict=True))], is_of_merit
            )
    return None


def as_list(levels: Sequence[str]) -> list[str]:
    """Return levels for the user to order: ranges by their numbers, then the rest from A to Z."""
    places = {level: read.place for level in levels if (read := read_range(level))}
    return sorted(levels, key=lambda each: (places.get(each, float("inf")), fold(each)))


def yes_and_no(levels: Sequence[str]) -> tuple[str, str] | None:
    """Return the level that says yes and the one that says no, if they are those two."""
    places = _on_scale(_words(levels), _NO_YES)
    if places not in ([0, 1], [1, 0]):
        return None
    return levels[places.index(1)], levels[places.index(0)]


def _words(levels: Sequence[str]) -> list[str]:
    return [plain(fold(level)).replace("_", " ") or fold(level) for level in levels]


def _on_scale(words: list[str], scale: Sequence[str]) -> list[float | None]:
    return [
        next((at for at, step in enumerate(scale) if re.fullmatch(step, word)), None)
        for word in words
    ]


def _as_denial(words: list[str]) -> list[float | None]:
    """Read "graduate" and "not graduate" as a yes and a no."""
    stems = [re.sub(r"^(not |no |non[- ]?|un)", "", word) for word in words]
    if len(words) != 2 or stems[0] != stems[1]:
        return []
    return [float(word == stem) for word, stem in zip(words, stems, strict=True)]


def _as_grades(words: list[str]) -> list[float | None]:
    if len(words) < 3 or not all(re.fullmatch("[a-h][-+]?", word) for word in words):
        return []
    return [-3 * ord(word[0]) + ("-", "", "+").index(word[1:]) for word in words]


def _as_number(word: str) -> float | None:
    if re.fullmatch(_NOTHING, word):
        return float("-inf")
    if read := read_range(word):
        return read.place
    step = re.fullmatch(_STEP, word)
    return int(step[1]) if step else None
