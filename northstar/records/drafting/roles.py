"""Guess, from names and values, which column is the id, the label, and so on."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.files.numbers import NumberText
from northstar.records import columns
from northstar.spelling import FALSE, TRUE, fold, spell

_ID = "id|no|nr|number|key|ref|reference|rownames|uuid"
_LABELS = (  # the surest first
    r"label|decision|outcome|admit\w*|accept\w*|approv\w*|den(y|ied)|reject\w*|hired?|promoted"
    "|selected|granted|creditability|kredit|target",
    "status|classe?|result|pass(ed)?|placed|offer(ed)?|default(ed)?",
    "loan|y",
)
_NEGATED = r"den(y|ied)|reject\w*|declined?|refused?|default(ed)?|fail(ed)?"
_ACCEPTED = "admit|accept|approv|hire|promot|select|grant"
_GOOD = rf"({_ACCEPTED}|pass|place|offer)\w*|good|bom|gut|bon|bueno|ja|sim|oui|si"
_REFUSED = "den(y|ied)|reject|declin|refus"
_UNDECIDED = r"pending|withdr[ae]wn?|incomplete|(in|under) review|undecided"
_MAX_LABELS = 10
_AGE = "age|alter|idade|edad"
_PROTECTED = (
    rf"{_AGE}|gender|sex[eo]?|geschlecht|genero|(fe)?male|race|raca|ethnic\w*|afam|hispanic"
    r"|marital|married|single|estado ?civil|famges|religion|nationality|citizen\w*|foreign"
    r"|\w*estrangeiro|gastarb|disab\w*|veteran|pregnan\w*|orientation|caste"
)
_PERSONAL = r"zip|postcode|postal|address|e ?mail|(tele)?phone|(sur|first|last)? ?name|birth\w*|dob"
_COHORT = "cohort|term|semester|round|intake|cycle|position|program(me)?|vacancy"
_UPDATED = "(last )?(updated|modified)( at| on)?"


@dataclass(frozen=True)
class Column:
    """A column as numbers, as categories, or as neither."""

    name: str
    values: pd.Series  # float, category, or something of no use as a feature

    @property
    def is_numeric(self) -> bool:
        return bool(self.values.dtype == np.float64)

    @property
    def is_categorical(self) -> bool:
        return isinstance(self.values.dtype, pd.CategoricalDtype)

    @property
    def distinct(self) -> list[str]:
        return [spell(value) for value in sorted(self.values.dropna().unique().tolist())]

    @property
    def is_age(self) -> bool:
        return self.is_numeric and self.is_called(_AGE)

    @property
    def is_personal(self) -> bool:
        """Whether it tells who someone is or where they live, rather than what they can do."""
        return self.is_called(_PERSONAL) and not self.is_called("duration|years")

    @property
    def words(self) -> str:
        """The name as plain words: "LoanStatus" is "loan status"."""
        plain = unicodedata.normalize("NFKD", self.name).encode("ascii", "ignore").decode()
        return " ".join(re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain)).lower()

    def is_called(self, words: str) -> bool:
        return bool(re.search(rf"\b({words})\b", self.words))


def read_columns(table: pa.Table) -> dict[str, Column]:
    """Read each column as a run would."""
    found = {}
    for name, chunks in zip(table.column_names, table.columns, strict=True):
        stored = chunks.combine_chunks()
        if pa.types.is_decimal(stored.type):
            stored = stored.cast(pa.float64())
        if columns.is_text(stored):
            text = NumberText.of(stored)
            if text.n_numbers > 0.95 * text.n_filled:
                stored = text.values(text.decimal or ".")
        if columns.is_text(stored) or pa.types.is_boolean(stored.type):
            values = pd.Series(columns.read_categories(stored))
        elif columns.is_number(stored):
            values = pd.Series(columns.read_numbers(stored)).replace([np.inf, -np.inf], np.nan)
        else:
            values = pd.Series(None, index=range(len(stored)), dtype=object)
        found[name] = Column(name, values)
    return found


def guess_id(found: Mapping[str, Column]) -> str | None:
    """Return a column that is called like an id or comes first, and has hardly a repeat."""
    for place, column in enumerate(found.values()):
        values = column.values
        is_counter = column.is_numeric and (values.diff().iloc[1:] == 1).all()
        looks_like_one = place == 0 and (is_counter or column.is_categorical)
        if (column.is_called(_ID) or looks_like_one) and values.nunique() > 0.8 * len(values):
            return column.name
    return None


def guess_label(found: Mapping[str, Column]) -> str | None:
    """Return the column whose values, or else whose name, most suggest a decision."""
    candidates = [c for c in reversed(list(found.values())) if not c.is_called(_PROTECTED)]
    for column in candidates:
        if column.is_categorical and 2 <= column.values.nunique() <= _MAX_LABELS:
            values = list(map(fold, column.distinct))
            if all(any(re.match(words, v) for v in values) for words in (_ACCEPTED, _REFUSED)):
                return column.name
    for tier, words in enumerate(_LABELS):
        for column in candidates:
            if column.is_called(words) and 2 <= column.values.nunique() <= (2 if tier else 4):
                return column.name
    last = list(found.values())[-1]
    return last.name if last.values.nunique() == 2 and not last.is_called(_PROTECTED) else None


def guess_positive(label: Column) -> str | None:
    """Return the value that seems to mark a selection."""
    agreeing = FALSE if label.is_called(_NEGATED) else TRUE
    good = [v for v in label.distinct if fold(v) in agreeing or re.fullmatch(_GOOD, fold(v))]
    stems = {fold(value)[:4] for value in good}
    return min(good, key=len) if len(stems) == 1 else None


def guess_aliases(label: Column, positive: str) -> dict[str, str]:
    """Return the other labels that seem to mean the same as `positive`, or no decision yet."""
    stem = re.match(_ACCEPTED, fold(positive))
    aliases = {}
    for value in label.distinct:
        if value != positive and stem and fold(value).startswith(stem[0]):
            aliases[value] = positive
        elif value != positive and re.fullmatch(_UNDECIDED, fold(value)):
            aliases[value] = ""
    return aliases


def guess_protected(found: Mapping[str, Column]) -> list[str]:
    return [
        name
        for name, column in found.items()
        if column.is_called(_PROTECTED)
        and (column.is_numeric or 0 < column.values.nunique() <= 100)
    ]


def guess_cohort(found: Mapping[str, Column]) -> str | None:
    named = (c for c in found.values() if re.fullmatch(_COHORT, c.words))
    return next((c.name for c in named if 1 <= c.values.nunique() <= 100), None)


def guess_updated_at(found: Mapping[str, Column]) -> str | None:
    return next((c.name for c in found.values() if re.fullmatch(_UPDATED, c.words)), None)
