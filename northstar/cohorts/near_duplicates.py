"""Whether two names are likely one cohort, and two records one person. Gates ask this."""

import re
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar import limits
from northstar.arrays import Flags, Floats, Ints
from northstar.cohorts.keys import CohortKey
from northstar.ranking.sampling import row_hashes

_SHORTEST_WORD = 4  # "Nurse I" and "Nurse II" are not slips of each other
_ALIKE = 0.75
_FEWEST_TO_TELL = 3


@dataclass(frozen=True)
class People:
    """Applicants by their ids, and the values that they are scored on."""

    ids: pa.Array = field(repr=False)
    values: Floats = field(repr=False)

    def records(self) -> Ints:
        """Return a number for each applicant, equal for those whose values are."""
        return row_hashes(self.values.T, len(self.ids))


def is_slip_of(key: CohortKey, other: CohortKey) -> bool:
    """Say whether two names differ only in punctuation, in order, or by a slip in one word."""
    words, others = _words(key.folded), _words(other.folded)
    if "".join(words) == "".join(others) or sorted(words) == sorted(others):
        return True
    pairs = [pair for pair in zip(words, others, strict=False) if pair[0] != pair[1]]
    if len(words) != len(others) or len(pairs) != 1 or max(map(len, pairs[0])) < _SHORTEST_WORD:
        return False
    word, meant = pairs[0]
    if word.isdigit() and len(word) == len(meant):  # 2028 is next year, and 2072 a slip
        return sorted(word) == sorted(meant)
    return SequenceMatcher(None, word, meant).ratio() >= _ALIKE


@lru_cache(maxsize=2 * limits.MAX_COHORTS)
def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", name)


def count_repeats(decided: People, late: People, is_gone: Flags) -> int:
    """Count the late applicants who seem to be among the decided.

    One does whose id is another spelling of theirs, if that is gone or has the same values. All
    with the same values do, if they would double over half of the decided.
    """
    then = pd.DataFrame({"id": bare_ids(decided.ids), "record": decided.records()})
    now = pd.DataFrame({"id": bare_ids(late.ids), "record": late.records()})
    respelt = now["id"].isin(then["id"][is_gone]) | _is_among(now, then)
    tallies = (each["record"].value_counts() for each in (then, now))
    n_twins = int(pd.concat(tallies, axis=1, join="inner").min(axis=1).sum())
    is_doubling = n_twins >= _FEWEST_TO_TELL and 2 * n_twins > len(then)
    return max(int(respelt.sum()), n_twins if is_doubling else 0)


def n_similar_ids(decided: People, late: People) -> int:
    """Count the late ids that could be spellings of decided ones, whatever their values."""
    return int(bare_ids(late.ids).isin(bare_ids(decided.ids)).sum())


def n_alike(first: People, second: People) -> int:
    """Count those of `first` who are in `second` with the same id and the same values."""
    frames = (
        pd.DataFrame({"id": bare_ids(each.ids), "record": each.records()})
        for each in (first, second)
    )
    return int(_is_among(*frames).sum())


def _is_among(some: pd.DataFrame, others: pd.DataFrame) -> Flags:
    hashes = [
        pd.util.hash_pandas_object(each[["id", "record"]], index=False) for each in (some, others)
    ]
    return np.isin(*hashes)


def bare_ids(ids: pa.Array) -> pd.Series:
    """Return ids without what spreadsheets add and drop: case, zeros, `.0` and separators."""
    text = pc.replace_substring_regex(pc.utf8_lower(ids), r"[.,]0+$|[^\pL\pN]", "")
    return pd.Series(pc.replace_substring_regex(text, r"(^|\pL)0+(\d)", r"\1\2"), dtype="str")
