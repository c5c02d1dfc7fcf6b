"""Guess which columns identify an application: its id, its cohort and its time of update."""

import re
from collections.abc import Mapping

from northstar.files.dates import looks_like_dates
from northstar.records import columns
from northstar.records.drafting.columns import Column
from northstar.records.vocabulary import kind_by_name, words_of
from northstar.spelling import fold

# The words in the name of a mark, of an amount that is asked for, and of what is applied for.
SCORE = "scores?|points?|marks?|grades?|rating|rank|votes?|exam|test|interview|essay|average|gpa"
_COST = "costs?|requested|request|asked|amount|price"
MONEY = f"{_COST}|budget"
CHOICE = "choices?|preferences?|preferred|program(me)?s?"
ID = "id|no|nr|number|key|ref|reference|rownames|uuid"
_TIME = "time ?stamp|zeitstempel|date|datum|datetime|submitted|created|updated|modified"
_COHORT = "cohort|term|semester|round|intake|cycle|position|program(me)?|vacancy"
# These also name a length of time, or how far a student has come.
_AMBIGUOUS = "term|semester"
_YEAR = r"(?<!\d)(19[5-9]|20\d)\d"
_PERIOD = (
    rf"{_YEAR}(?!\d)|\b(spring|summer|fall|autumn|winter|q[1-4]|(fa|sp|su|wi|ws|ss) ?\d\d)\b"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b"
)
_MOST_COHORTS, _FEWEST_ROWS = 100, 5
_UPDATED = "(last )?(updated|modified)( at| on)?"


def is_time(column: Column) -> bool:
    """Say whether a column holds moments, which two people can share."""
    is_dated = columns.is_text(column.stored) and looks_like_dates(column.stored)
    is_clock = column.is_categorical and all(
        re.search(r"\d:\d\d", value) for value in column.distinct[:20] or [""]
    )
    return is_dated or is_clock or (column.is_called(_TIME) and not column.is_called("to date"))


def guess_id(found: Mapping[str, Column]) -> str | None:
    """Return a column that is called like an id or comes first, and has hardly a repeat."""
    for place, column in enumerate(found.values()):
        values = column.values
        is_counter = column.is_numeric and (values.diff().iloc[1:] == 1).all()
        looks_like_one = place == 0 and (is_counter or column.is_categorical)
        is_distinct = values.nunique() > 0.8 * len(values)
        is_other = kind_by_name(column.name) and not column.is_called(ID)
        if (
            (column.is_called(ID) or looks_like_one)
            and is_distinct
            and holds_ids(column)
            and not (is_other or is_time(column))
        ):
            return column.name
    return None


def holds_ids(column: Column) -> bool:
    """Say whether the values were handed out, and are not amounts or names that people share."""
    known = column.values.dropna()
    if column.is_categorical:
        is_coded = all(re.search(r"[\d@]", value) for value in column.distinct[:100])
        return known.is_unique or is_coded or column.is_called("id|uuid")
    if column.is_called("id|uuid"):
        return True
    if column.is_ranged or column.is_called("(no|nr|number) of") or (known % 1).any():
        return False
    is_dense = known.max() - known.min() < 2 * len(known)
    return bool(known.is_unique or is_dense or known.is_monotonic_increasing)


def named_like_cohorts(found: Mapping[str, Column]) -> list[Column]:
    return [c for c in found.values() if re.fullmatch(_COHORT, words_of(c.name))]


def guess_cohort(found: Mapping[str, Column]) -> str | None:
    """Return a column that is called like a cohort, if its values bear that out."""
    return next((c.name for c in named_like_cohorts(found) if not doubt_of_cohort(c)), None)


def doubt_of_cohort(column: Column) -> str | None:
    """Return why a column's values do not show separate competitions, if they do not."""
    sizes = column.values.value_counts()
    if not 1 <= column.values.nunique() <= _MOST_COHORTS:
        return f"it has {column.values.nunique():,} different values"
    if column.is_numeric:
        numbers = sorted(sizes.index)
        # A year may be followed by the number of a term or a month, as in 202410 or 2024.1.
        is_dated = all(re.fullmatch(rf"{_YEAR}\.?\d{{0,4}}", each) for each in column.distinct)
        is_counted = numbers == [int(numbers[0]) + step for step in range(len(numbers))]
        # A position can be a place in a ranking too.
        is_round = is_counted and not column.is_called(f"{_AMBIGUOUS}|position")
        if not (is_dated or is_round):
            return "its values look like durations or amounts, not like periods or rounds"
    elif column.is_called(_AMBIGUOUS):
        spaced = (fold(value).replace("_", " ") for value in column.distinct)
        if not all(re.search(_PERIOD, value) for value in spaced):
            return "its values name no year or season"
    if sizes[sizes >= _FEWEST_ROWS].sum() < 0.8 * len(column.values):
        return "too many rows have no value in it, or share theirs with hardly anyone"
    return None


def guess_cost(found: Mapping[str, Column]) -> str | None:
    """Return the column of numbers that is called like a cost, if there is just one."""
    named = [c.name for c in found.values() if c.is_numeric and c.is_called(_COST)]
    return named[0] if len(named) == 1 else None


def guess_updated_at(found: Mapping[str, Column]) -> str | None:
    return next((c.name for c in found.values() if re.fullmatch(_UPDATED, words_of(c.name))), None)
