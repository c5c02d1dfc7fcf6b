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
    """Return what `np.lexsort((second, first))` does, many times sooner where few are equal.

    Sorting values is much quicker than sorting rows. So each value carries its row in place of its
    last bits, and only those that this makes equal are sorted in the plain way.
    """
    n_bits, bits = len(first).bit_length(), (first + 0.0).view(np.int64)
    in_order = bits ^ ((bits >> 63) & (2**63 - 1))  # a negative float's bits run backwards
    keys = np.sort((in_order >> n_bits << n_bits) | np.arange(len(first)))
    rows: Ints = keys & (2**n_bits - 1)
    is_same = np.diff(keys >> n_bits) == 0
    places = np.flatnonzero(np.append(is_same, False) | np.append(False, is_same))
    tied = rows[places]
    rows[places] = tied[np.lexsort((second[tied], first[tied]))]
    return rows
