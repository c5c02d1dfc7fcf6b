"""Step 3: ρ̃, how far each feature stands in for a protected attribute."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from northstar.arrays import Flags, Floats, Ints, dense_ranks

# Rounding leaves a perfect proxy just short of 1, which would leave it a say in ties.
_PERFECT = 1 - 1e-12


@dataclass(frozen=True)
class Attribute:
    """A protected attribute: numbers, or codes into `categories`. NaN is unknown."""

    name: str
    values: Floats
    categories: tuple[str, ...] | None = None
    is_ordered: bool = True

    def take(self, rows: Ints | Flags) -> Self:
        return replace(self, values=self.values[rows])


def associations(
    values: Floats, attributes: Sequence[Attribute]
) -> tuple[Floats, list[str | None]]:
    """Return each feature's largest association with an attribute, and that attribute's name.

    `values` has shape (n, features). A row counts for a pair when it has both values.
    """
    rho = np.zeros(values.shape[1])
    strongest: list[str | None] = [None] * len(rho)
    ranked = [_Ranked(attribute.values) for attribute in attributes]
    for index, column in enumerate(values.T):
        feature = _Ranked(column)
        for attribute, other in zip(attributes, ranked, strict=True):
            rows = feature.is_known & other.is_known
            if attribute.is_ordered or np.count_nonzero(other.counts(rows)) <= 2:
                found = abs(_pearson(feature.ranks(rows), other.ranks(rows)))
            else:
                found = _correlation_ratio(column[rows], other.codes[rows])
            if found > rho[index]:
                rho[index], strongest[index] = found, attribute.name
    return np.where(rho > _PERFECT, 1.0, rho), strongest


def spearman(first: Floats, second: Floats | Flags) -> float:
    """Return the rank correlation, or 0 where either side is constant."""
    rows = np.ones(len(first), dtype=bool)
    return _pearson(_Ranked(first).ranks(rows), _Ranked(second).ranks(rows))


class _Ranked:
    """A column sorted once, so that any subset of its rows is ranked in linear time."""

    def __init__(self, values: Floats | Flags) -> None:
        self.is_known = ~np.isnan(values)
        self.codes = dense_ranks(values)

    def counts(self, rows: Flags) -> Ints:
        return np.bincount(self.codes if rows.all() else self.codes[rows])

    def ranks(self, rows: Flags) -> Floats:
        return self._all_ranks if rows.all() else self._ranks(self.codes[rows])

    @cached_property
    def _all_ranks(self) -> Floats:
        return self._ranks(self.codes)

    @staticmethod
    def _ranks(codes: Ints) -> Floats:
        counts = np.bincount(codes)
        middle: Floats = np.cumsum(counts) - (counts - 1) / 2
        return middle[codes]


def _pearson(first: Floats, second: Floats) -> float:
    if len(first) < 2:
        return 0.0
    first, second = first - first.mean(), second - second.mean()
    spread = np.sqrt(np.sum(first * first) * np.sum(second * second))
    return float(np.sum(first * second) / spread) if spread else 0.0


def _correlation_ratio(values: Floats, groups: Ints) -> float:
    width = np.ptp(values) if len(values) else 0
    if not width:
        return 0.0
    centred = (values - values.min()) / width
    centred -= centred.mean()
    between = np.bincount(groups, centred) ** 2 / np.maximum(np.bincount(groups), 1)
    return float(np.sqrt(np.sum(np.sort(between)) / np.sum(centred * centred)))
