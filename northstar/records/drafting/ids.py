"""Tell ids from merits by their values, and notice a file with several rows for one applicant."""

import re
from collections.abc import Mapping

import pandas as pd

from northstar.errors import counted
from northstar.records.drafting import roles
from northstar.records.drafting.columns import Column
from northstar.records.vocabulary import is_amount, kind_by_name, words_of

_PERSON = "applicant|candidate|student|pupil|person|participant|e ?mail( address)?"
_ENTRY = "application|proposal|submission|project|entry"
_REVIEWER = "reviewer|juror|judge|rater|assessor|evaluator|interviewer|panel"
_CONTACT = "(tele)?phone|mobile|zip|postcode|postal"
_MANY_DIGITS, _SOME_DIGITS = 8, 5
_ENOUGH_ROWS = 20  # for it to be remarkable that no two numbers are the same


def is_serial(column: Column) -> bool:
    """Say whether a column's numbers were handed out, and so measure nothing."""
    if not _may_be_serial(column):
        return False
    known = column.values.dropna()
    if _is_named(column, f"{_PERSON}|{_REVIEWER}"):
        return bool(known.nunique() > 2)  # two values are a yes and a no
    is_distinct = _is_distinct(column)
    if is_distinct and len(known) >= _ENOUGH_ROWS:
        is_counter = (known.diff().iloc[1:] == 1).all()
        if is_counter or (column.is_called(roles.ID) and roles.holds_ids(column)):
            return True
    n_digits = _n_digits(column)
    begin_alike = known.max() - known.min() < known.min() / 20
    return (n_digits >= _MANY_DIGITS and is_distinct) or (n_digits >= _SOME_DIGITS and begin_alike)


def guess_id(found: Mapping[str, Column]) -> str | None:
    """Return the column that says whom a row is about, even if several rows are about one."""
    return roles.guess_id(found) or _unique_serial(found) or _repeated_id(found)


def doubt_of_repeats(
    found: Mapping[str, Column], id_column: Column | None, cohort: Column | None, updated_at: str
) -> list[str]:
    """Return a warning if one applicant has several rows in a cohort, and they differ."""
    for column in filter(None, (id_column, _named_applicants(found))):
        if not (n_repeated := _count_repeated(found, column, cohort)):
            continue
        if column is not id_column:
            effect = "Each row is ranked apart, so one person could take several places."
        elif updated_at:
            effect = f'Only the row with the latest "{updated_at}" counts.'
        else:
            effect = "Rows that share an id and disagree are quarantined."
        return [
            f'The ids in "{column.name}" repeat, as in a file of reviews: the rows of '
            f"{counted(n_repeated, 'id')} differ. {effect} If the rows are reviews, combine them "
            "into one row for each applicant. If they belong to separate competitions, name that "
            'column with --cohort. If another column is the id, or none (""), say so with --id.'
        ]
    return []


def _unique_serial(found: Mapping[str, Column]) -> str | None:
    for place, column in enumerate(filter(_may_name_applicants, found.values())):
        if column.values.is_unique and (is_serial(column) or (place == 0 and _is_listed(column))):
            return column.name
    return None


def _repeated_id(found: Mapping[str, Column]) -> str | None:
    """Return a column that is named for applicants, or else a first one that holds their codes."""
    possible = list(filter(_may_name_applicants, found.values()))
    # A name that a few rows share may be that of two people.
    if (named := _named_applicants(found)) and (roles.holds_ids(named) or not _is_distinct(named)):
        return named.name
    for column in possible:
        if _is_named(column, "id") or (_is_named(column, _ENTRY) and column.is_called(roles.ID)):
            return column.name
    for first in filter(_has_many_values, possible[:1]):
        is_code = first.is_categorical and (_has_reviewers(found) or roles.holds_ids(first))
        if is_code or is_serial(first):
            return first.name
    return None


def _named_applicants(found: Mapping[str, Column]) -> Column | None:
    """Return a column with a name such as "applicant" or "Student No", if it holds people."""
    # With no reviewers beside it, a column called "project" is more often a mark.
    for words in (_PERSON, _ENTRY) if _has_reviewers(found) else (_PERSON,):
        for column in filter(_may_name_applicants, found.values()):
            if _is_named(column, words) and (
                column.is_called(roles.ID) or _has_many_values(column)
            ):
                return column
    return None


def _has_reviewers(found: Mapping[str, Column]) -> bool:
    return any(_is_named(column, _REVIEWER) for column in found.values())


def _count_repeated(found: Mapping[str, Column], ids: Column, cohort: Column | None) -> int:
    key = [each.name for each in (ids, cohort) if each]
    rows = pd.DataFrame({name: each.values for name, each in found.items()})
    shared = rows[rows.duplicated(key, keep=False) & ids.values.notna()].drop_duplicates()
    return int(shared.loc[shared.duplicated(key), ids.name].nunique())


def _is_named(column: Column, words: str) -> bool:
    """Say whether the whole name is one of the words, or its id. "judge_2" would hold marks."""
    name = words_of(column.name)
    return bool(
        re.fullmatch(f"({words})( ({roles.ID}|name|code))?", name)
        and not re.search(r"\d", column.name)
    )


def _is_measure(column: Column) -> bool:
    return is_amount(column.name) or column.is_called(f"{roles.SCORE}|{roles.MONEY}|salary")


def _may_be_serial(column: Column) -> bool:
    if not column.is_numeric or column.is_ranged or _is_measure(column):
        return False
    known = column.values.dropna()
    return bool(len(known) and known.min() >= 0 and not (known % 1).any())


def _may_name_applicants(column: Column) -> bool:
    has_other_role = (
        _is_named(column, _REVIEWER)
        or column.is_called(_CONTACT)
        or roles.is_time(column)
        or roles.named_like_cohorts({column.name: column})
        or (kind_by_name(column.name) and not column.is_called(roles.ID))
    )
    return not has_other_role and (column.is_categorical or column.is_numeric)


def _n_digits(column: Column) -> int:
    """Return the length that all the numbers have. It is 0 if they differ, or are round amounts."""
    known = column.values.dropna()
    shortest, longest = (len(f"{end:.0f}") for end in (known.min(), known.max()))
    return shortest if shortest == longest and (known % 10 == 0).mean() <= 0.5 else 0


def _is_listed(column: Column) -> bool:
    """Say whether different numbers look like a list's: all of one length, or ever rising."""
    if not _may_be_serial(column) or len(column.values) < _ENOUGH_ROWS:
        return False
    return _n_digits(column) >= _SOME_DIGITS or column.values.is_monotonic_increasing


def _has_many_values(column: Column) -> bool:
    """Say whether there are more values than rows for each, which a category's seldom are."""
    n_values = int(column.values.nunique())
    return n_values > 2 and n_values**2 >= len(column.values)


def _is_distinct(column: Column) -> bool:
    return bool(column.values.nunique() > 0.8 * column.values.count())
