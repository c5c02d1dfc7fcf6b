"""Row orders and samples that depend on what the rows hold, not on where they stand."""

from collections.abc import Iterable, Sequence

import numpy as np

from northstar.arrays import Flags, Floats, Ints
from northstar.ranking.penalty import Attribute


def row_hashes(columns: Iterable[Floats | Flags], n: int) -> Ints:
    """Return 64 well-mixed bits for each of `n` rows (SplitMix64, column after column)."""
    key = np.zeros(n, dtype=np.uint64)
    for column in columns:
        # Adding 0.0 gives -0.0 the bits of 0.0; NaN has many spellings too.
        key ^= np.where(np.isnan(column), np.nan, column + 0.0).view(np.uint64)
        key += np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            key ^= key >> np.uint64(shift)
            key *= np.uint64(factor)
    return key


def history_order(values: Floats, labels: Flags, attributes: Sequence[Attribute]) -> Ints:
    """Return an order of the history's rows that is the same however they arrive.

    Protected values order only rows that are otherwise identical, so forests never feel them.
    """
    order = np.argsort(row_hashes((each.values for each in attributes), len(labels)))
    return order[np.argsort(row_hashes([*values.T, labels], len(labels))[order], kind="stable")]


def stratified_sample(labels: Flags, size: int, rng: np.random.Generator) -> Ints:
    """Return about `size` rows in which both labels keep their share; all, if there are fewer."""
    if len(labels) <= size:
        return np.arange(len(labels))
    strata = (np.flatnonzero(labels), np.flatnonzero(~labels))
    picks = [rng.choice(rows, -(-len(rows) * size // len(labels)), False) for rows in strata]
    return np.sort(np.concatenate(picks))
