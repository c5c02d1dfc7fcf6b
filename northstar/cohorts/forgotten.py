"""Know an erased person's record again, without keeping their id."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from northstar.arrays import Flags, Ints
from northstar.cohorts.keys import CohortKey
from northstar.ranking.selection import draw_lots
from northstar.spelling import ADDRESS


def id_hashes(ids: Any) -> Ints:
    """Return 64 bits for each id. Stored hashes depend on this never changing."""
    return draw_lots(ids, seed=0, cohort="forgotten")


def caseless_hashes(ids: Any) -> Ints:
    """Return the hashes to store, which are the same for every spelling of an e-mail address.

    Up to version 0.3 an address was hashed as it was written, so both must be looked for.
    """
    ids = pd.Series(ids, dtype="str")
    return id_hashes(ids.mask(ids.str.contains(ADDRESS), ids.str.lower()))


def hashes_of(applicant: str) -> set[int]:
    """Return the hashes under which an id may have been stored."""
    return {int(hashed([applicant])[0]) for hashed in (id_hashes, caseless_hashes)}


@dataclass(frozen=True)
class Forgotten:
    """The hashes of the erased ids, by cohort."""

    hashes: Mapping[CohortKey, Collection[int]] = field(default_factory=dict, repr=False)

    def __or__(self, other: "Forgotten") -> "Forgotten":
        ours, theirs = self.hashes, other.hashes
        return Forgotten(
            {key: {*ours.get(key, ()), *theirs.get(key, ())} for key in (*ours, *theirs)}
        )

    def among(self, ids: pd.Series, cohorts: pd.Series | None = None) -> Flags:
        """Mark the records of erased people. One that names no cohort may be of any."""
        everywhere = np.array([h for each in self.hashes.values() for h in each], dtype=np.uint64)
        is_erased = np.zeros(len(ids), dtype=bool)
        if not everywhere.size:
            return is_erased
        ids = ids.fillna("")
        has_addresses = ids.astype("str").str.contains("@", regex=False).any()
        for hashed in (id_hashes, caseless_hashes) if has_addresses else (id_hashes,):
            hashes = hashed(ids)
            for row in np.flatnonzero(np.isin(hashes, everywhere)):
                if cohorts is None or pd.isna(name := cohorts.iloc[row]):
                    is_erased[row] = True
                else:
                    is_erased[row] |= int(hashes[row]) in self.hashes.get(CohortKey(name), ())
        return is_erased
