"""Notice a file in which people choose among programmes, which a draft would rank wrongly."""

from collections.abc import Mapping

import pandas as pd

from northstar.records.drafting.columns import Column
from northstar.records.drafting.roles import CHOICE, ID
from northstar.records.drafting.text import toml

_PROGRAMME = f"{CHOICE}|options?|courses?|majors?|schools?|positions?|vacancy"
_PREFERENCE = "choice|preference|priority|option"


def doubt_of_choices(found: Mapping[str, Column]) -> list[str]:
    """Return a warning with the keys for a round, if the columns have one of its three shapes."""
    keys = a_row_each(found) or _a_column_each(found) or _in_one_cell(found)
    if not keys:
        return []
    lines = ", ".join(f"{key} = {toml(value)}" for key, value in keys.items())
    return [
        "People seem to choose among programmes, and the draft takes no notice of their order. "
        f"To give each person one place, set {lines} in [source], and give each programme its "
        "seats."
    ]


def a_row_each(found: Mapping[str, Column]) -> dict[str, object]:
    """Find a person, a programme and a preference, with neither of the last two repeated."""
    ids = [each for each in found.values() if each.is_called(ID) and not each.values.is_unique]
    programmes = [each for each in found.values() if each.is_called(_PROGRAMME)]
    for preference in found.values():
        if not (preference.is_numeric and preference.is_called(_PREFERENCE)):
            continue
        for person in ids:
            if preference.values.min() != 1 or not _tells_apart(preference, person):
                continue
            for programme in programmes:
                if programme is not preference and _tells_apart(programme, person):
                    return {
                        "id": person.name,
                        "cohort": programme.name,
                        "preference": preference.name,
                    }
    return {}


def _tells_apart(column: Column, person: Column) -> bool:
    """Say whether a column differs between the rows of one person, but for a few slips."""
    pairs = pd.DataFrame({"person": person.values, "value": column.values})
    return bool(pairs.duplicated().sum() < 0.1 * person.values.duplicated().sum())


def _a_column_each(found: Mapping[str, Column]) -> dict[str, object]:
    named = [each for each in found.values() if _may_name_programmes(each)]
    alike = [each.name for each in named if not set(each.distinct).isdisjoint(named[0].distinct)]
    return {"choices": alike} if len(alike) > 1 else {}


def _in_one_cell(found: Mapping[str, Column]) -> dict[str, object]:
    for column in filter(_may_name_programmes, found.values()):
        if column.values.astype("str").str.contains("[,;]").mean() > 0.5:
            return {"choices": column.name}
    return {}


def _may_name_programmes(column: Column) -> bool:
    return column.is_categorical and column.is_called(f"{CHOICE}|options?")
