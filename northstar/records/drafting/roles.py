"""Guess which columns identify an application: its id, its cohort and its time of update."""

import re
from collections.abc import Mapping

from northstar.files.dates import looks_like_dates
from northstar.records import columns
from northstar.records.drafting.columns import Column
from northstar.records.vocabulary import kind_by_name, words_of

_ID = "id|no|nr|number|key|ref|reference|rownames|uuid"
_TIME = "time ?stamp|zeitstempel|date|datum|datetime|submitted|created|updated|modified"
_COHORT = "cohort|term|semester|round|intake|cycle|position|program(me)?|vacancy"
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
        is_other = kind_by_name(column.name) and not column.is_called(_ID)
        if (
            (column.is_called(_ID) or looks_like_one)
            and is_distinct
            and not (is_other or is_time(column))
        ):
            return column.name
    return None


def guess_cohort(found: Mapping[str, Column]) -> str | None:
    named = (c for c in found.values() if re.fullmatch(_COHORT, words_of(c.name)))
    return next((c.name for c in named if 1 <= c.values.nunique() <= 100), None)


def guess_updated_at(found: Mapping[str, Column]) -> str | None:
    return next((c.name for c in found.values() if re.fullmatch(_UPDATED, words_of(c.name))), None)
