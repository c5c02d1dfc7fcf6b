"""When "None" or a dash is a value, and when it is a blank. The column's other values tell."""

from collections.abc import Collection

from northstar.records.vocabulary import kind_by_values
from northstar.spelling import DASHES, FALSE, NOTHINGS, TRUE


def answers_in_a_label(others: Collection[str]) -> frozenset[str]:
    """Beside "+" or one lone value, they are the refusals. Beside two, they are undecided."""
    return NOTHINGS if "+" in others or len(others) < 2 else frozenset()


def answers_in_a_group(others: Collection[str]) -> frozenset[str]:
    """The word None is a group, as of those with no disability, unless it cannot be an answer."""
    if "+" in others or len(others) < 2:
        return NOTHINGS
    is_closed = set(others) <= TRUE | FALSE or kind_by_values(others) in ("sex", "race")
    return frozenset() if is_closed else NOTHINGS - DASHES


def no_answers(_: Collection[str]) -> frozenset[str]:
    """A feature's levels are listed in the policy, so any of them that is not is a blank."""
    return frozenset()
