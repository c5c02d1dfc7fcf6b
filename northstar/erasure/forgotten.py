"""Know an erased person's record again, without keeping their id."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from northstar.arrays import Flags, Ints
from northstar.cohorts.keys import CohortKey
from northstar.ranking.selection import draw_lots


def id_hashes(ids: Any) -> Ints:
    """Return 64 bits for each id. Stored hashes depend on this never changing."""
    return draw_lots(ids, seed=0, cohort="forgotten")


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
        if not everywhere.size:
            return np.zeros(len(ids), dtype=bool)
        hashes = id_hashes(ids.fillna(""))
        is_erased: Flags = np.isin(hashes, everywhere)
        for row in np.flatnonzero(is_erased):
            if cohorts is not None and pd.notna(name := cohorts.iloc[row]):
                is_erased[row] = int(hashes[row]) in self.hashes.get(CohortKey(name), ())
        return is_erased
