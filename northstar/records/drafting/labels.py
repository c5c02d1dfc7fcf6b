"""Guess which column holds the past decision, and what each of its values means."""

import re
from collections.abc import Iterator, Mapping
from typing import Literal

from northstar.records.drafting.columns import Column
from northstar.records.drafting.levels import own_order
from northstar.records.drafting.protected import kind_of
from northstar.records.drafting.roles import CHOICE, MONEY, SCORE
from northstar.records.vocabulary import kind_by_name, plain
from northstar.spelling import DASHES, FALSE, TRUE, fold

_NAMES = (  # the surest first
    r"label|decision|outcome|admit\w*|accept\w*|approv\w*|den(y|ied)|reject\w*|hired?|promoted"
    "|selected|granted|creditability|kredit|target",
    "status|classe?|result|pass(ed)?|placed|offer(ed)?|default(ed)?",
    "loan|y",
)
_RESULTS = r"placement|award\w*|funded|winner|won|verdict|shortlisted|successful|enrolled"
_NEGATED = r"den(y|ied)|reject\w*|declined?|refused?|default(ed)?|fail(ed)?"
_ACCEPTED = "admit|accept|approv|hire|promot|select|grant"
_GOOD = rf"({_ACCEPTED}|pass|place|offer)\w*|good|bom|gut|bon|bueno|ja|sim|oui|si|\+"
_REFUSED = (
    r"den(y|ie[ds]|ial)|reject|declin|refus|fail|unsucc|\b(not?|non|un)\b|^(un|dis)(ap|ac|se)"
)
_UNDECIDED = (
    r"pend|withdr[ae]w|incomplete|review|undecided|await|wait ?list|on hold|defer|cancel"
    r"|in progress|requested|required|not yet"
)
# Words that make a selection no less of one.
_QUALIFIER = r"(,? |-|\()+(in (part|full)|on |with|conditional|partial|early|full|by |subject).*"
_MAX_LABELS = 10
_REFUSED_SHARE = 0.2

Meaning = Literal["selected", "refused", "undecided"]


def label_candidates(found: Mapping[str, Column]) -> list[str]:
    """Return the columns whose values, or else whose names, most suggest a decision."""
    usable = [c for c in found.values() if not kind_by_name(c.name)]
    usable = [c for c in usable if not is_named_otherwise(c) or _says_yes_or_no(c)]

    def tiers() -> Iterator[list[Column]]:
        yield [c for c in usable if _has_both_verdicts(c)]
        for tier, words in enumerate(_NAMES):
            most = 2 if tier else 4
            named = (c for c in usable if c.is_called(words))
            yield [c for c in named if _is_tick_box(c) or 2 <= c.values.nunique() <= most]
        yield [c for c in usable if c.is_categorical and {"+", "-"} == set(c.distinct)]

    alike: list[Column] = next(filter(None, tiers()), [])
    # Of several with such a name, those count whose values say which is the selection.
    return [column.name for column in list(filter(guess_positive, alike)) or alike]


def is_named_otherwise(column: Column) -> bool:
    """Say whether a column is called like a mark, an amount or a choice."""
    return column.is_called(f"{SCORE}|{MONEY}|{CHOICE}")


def looks_like_a_decision(column: Column) -> bool:
    """Say whether a column's name or values are a decision's, even if it could be no label."""
    if _has_both_verdicts(column) or column.is_called(f"{_NAMES[0]}|{_RESULTS}"):
        return True
    is_few = column.is_categorical or column.values.nunique() <= 2
    return is_few and column.is_called("|".join(_NAMES)) and not is_named_otherwise(column)


def possible_decisions(found: Mapping[str, Column]) -> list[str]:
    """Return every column that might hold past decisions, the likeliest first.

    Decisions go by any name and in any language, so a few values that repeat are enough.
    """
    others = [c for c in found.values() if not kind_of(c) and c.values.notna().any()]
    likely = [c.name for c in others if looks_like_a_decision(c)]
    return likely + [c.name for c in others if c.name not in likely and _could_be_verdicts(c)]


def guess_positive(label: Column) -> str | None:
    """Return the value that seems to mark a selection."""
    if len(label.distinct) == 1 and not label.is_called(_NEGATED):
        return label.distinct[0]
    agreeing = FALSE if label.is_called(_NEGATED) else TRUE
    good = [v for v in label.distinct if fold(v) in agreeing or re.fullmatch(_GOOD, fold(v))]
    stems = {fold(value)[:4] for value in good}
    return min(good, key=len) if len(stems) == 1 else None


def guess_meaning(value: str, positive: str) -> Meaning | None:
    """Return what another label seems to mean. A word against a selection outweighs one for it."""
    text = plain(fold(value)) or fold(value)
    if re.search(_UNDECIDED, text):
        return "undecided"
    if re.search(_REFUSED, text) or fold(value) in FALSE | DASHES | {"none"}:
        return "refused"
    stem = re.match(_ACCEPTED, fold(positive))
    is_same = stem and re.fullmatch(rf"{stem[0]}(t?e?d?)({_QUALIFIER})?", text)
    return "selected" if is_same else None


def _has_both_verdicts(column: Column) -> bool:
    if not (column.is_categorical and 2 <= column.values.nunique() <= _MAX_LABELS):
        return False
    values = list(map(fold, column.distinct))
    verdicts = (_ACCEPTED, "den(y|ied)|reject|declin|refus")
    return all(any(re.match(words, value) for value in values) for words in verdicts)


def _says_yes_or_no(column: Column) -> bool:
    if _is_tick_box(column) or _has_both_verdicts(column):
        return True
    if column.is_numeric:
        return set(column.values.dropna().unique()) in ({0, 1}, {-1, 1})
    return column.values.nunique() <= _MAX_LABELS and guess_positive(column) is not None


def _could_be_verdicts(column: Column) -> bool:
    n_values = column.values.nunique()
    if n_values == 1:
        return _is_tick_box(column)
    # An award or a placement has many values, and none for those who were refused.
    has_nothing = column.values.isna() | column.values.isin([0])
    if has_nothing.mean() >= _REFUSED_SHARE and not column.is_called(f"{SCORE}|{CHOICE}"):
        return True
    if n_values > max(2, min(_MAX_LABELS, len(column.values) // 2)):
        return False
    if is_named_otherwise(column):
        return _says_yes_or_no(column)
    order = own_order(column.distinct) if column.is_categorical and n_values > 2 else None
    return not (order and order.is_of_merit) or guess_positive(column) is not None


def _is_tick_box(column: Column) -> bool:
    return bool(column.values.nunique() == 1 and column.values.isna().any())
