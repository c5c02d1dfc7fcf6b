"""Names for the array types that the library passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def dense_ranks(values: Any) -> Ints:
    """Return each value's place among the distinct ones, from 0, with NaN last.

    Hashing first is much quicker than sorting every row where values repeat, as most do.
    """
    if len(values) < 50_000 or len(np.unique(values[:: len(values) // 1000])) > 997:
        codes: Ints = np.unique(values, return_inverse=True)[1]
        return codes
    import pandas as pd

    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    places: Ints = np.unique(distinct, return_inverse=True)[1]
    return places[codes]


def sorted_rows(first: Floats, second: Ints) -> Ints:
    """Return what `np.lexsort((second, first))` does, several times sooner where few are equal."""
    rows = np.argsort(first)
    is_same = np.diff(first[rows]) == 0
    places = np.flatnonzero(np.append(is_same, False) | np.append(False, is_same))
    tied = rows[places]
    rows[places] = tied[np.lexsort((second[tied], first[tied]))]
    return rows
