"""Find the yes-or-no columns that exclude each other, and so spell out one category."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.stats import hypergeom

from northstar.arrays import Flags
from northstar.records.drafting.columns import Column
from northstar.records.drafting.levels import yes_and_no

_SAMPLE = 20_000
_CHANCE = 0.01  # for all the flags of a table together


@dataclass(frozen=True, eq=False)
class _Flag:
    name: str
    is_on: Flags
    is_known: Flags


def exclusive_flags(columns: Iterable[Column], first: Collection[str]) -> list[list[str]]:
    """Return the sets of flags of which a row has one at most. Those named `first` start a set.

    Rows may have none, since one category is often left without a column.
    """
    flags = list(filter(None, map(_as_flag, columns)))
    free = sorted(flags, key=lambda flag: -flag.is_on.sum())
    sets = []
    for start in sorted(free, key=lambda flag: flag.name not in first):
        if start not in free:
            continue
        members = [start]
        for flag in free:
            if flag is not start and all(_hardly_meet(flag, each) for each in members):
                members.append(flag)
        # Rare flags miss each other by chance, so the least supported go, one at a time.
        while len(members) > 1 and start in members:
            chances = [_chance(flag, members) for flag in members]
            if max(chances) < _CHANCE / len(flags):
                sets.append([flag.name for flag in flags if flag in members])
                free = [flag for flag in free if flag not in members]
                break
            del members[int(np.argmax(chances))]
    return sets


def _as_flag(column: Column) -> _Flag | None:
    values = column.values.iloc[:_SAMPLE]
    if not 1 <= values.nunique() <= 2:
        return None
    is_known, distinct = values.notna().to_numpy(), column.take(values.index).distinct
    if len(distinct) == 1:  # a tick box, where a blank is a no
        is_tick = distinct[0].lower() == "x" or yes_and_no(["no", *distinct])
        return _Flag(column.name, is_known, np.ones_like(is_known)) if is_tick else None
    if not (answers := yes_and_no(distinct)):
        return None
    yes = 1 if column.is_numeric else answers[0]
    return _Flag(column.name, (values == yes).to_numpy(), is_known)


def _hardly_meet(first: _Flag, second: _Flag) -> bool:
    """Allow for a few who are in two groups, or were mistyped."""
    expected = np.count_nonzero(first.is_on) * np.count_nonzero(second.is_on) / len(first.is_on)
    return bool(np.count_nonzero(first.is_on & second.is_on) <= expected / 10)


def _chance(flag: _Flag, members: list[_Flag]) -> float:
    """Return how likely a flag that is independent of the others is to meet them so seldom."""
    others = [each for each in members if each is not flag]
    is_known = flag.is_known & np.any([each.is_known for each in others], axis=0)
    mine, theirs = flag.is_on[is_known], np.any([each.is_on for each in others], axis=0)[is_known]
    if not len(mine):
        return 1.0
    return float(hypergeom.cdf((mine & theirs).sum(), len(mine), theirs.sum(), mine.sum()))
