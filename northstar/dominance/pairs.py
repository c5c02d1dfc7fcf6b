"""Step 6: count, exactly, who was passed over for someone less qualified."""

import math
import os
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from northstar.alignment import warn_if_reordered
from northstar.arrays import Flags, Floats, Ints, dense_ranks
from northstar.dominance import bitsets
from northstar.errors import DataError
from northstar.threads import pool_for

# Up to this many pairs, NumPy is done before the compiled kernel has loaded.
COMPILE_ABOVE_PAIRS = 50_000**2
_MOST_COUNTED, _SAMPLE = 30_000, 10_000


@dataclass(frozen=True)
class Unfairness:
    """How often a more qualified applicant fared worse than a less qualified one.

    Attributes
    ----------
    per_applicant : ndarray of shape (n,)
        For each applicant, the number of less qualified ones who fared better.
    """

    per_applicant: Ints

    @property
    def n(self) -> int:
        """The number of applicants."""
        return len(self.per_applicant)

    @property
    def n_unfair(self) -> int:
        """The number of applicants who were passed over at least once."""
        return int(np.count_nonzero(self.per_applicant))

    @property
    def share_s(self) -> float:
        """The paper's S: `n_unfair` as a share of all applicants."""
        return self.n_unfair / self.n if self.n else 0.0

    @property
    def pairs_t(self) -> int:
        """The paper's T: the number of unfair pairs."""
        return int(self.per_applicant.sum(dtype=np.int64))

    def __repr__(self) -> str:
        return (
            f"Unfairness(n={self.n}, n_unfair={self.n_unfair}, "
            f"share_s={self.share_s:.4g}, pairs_t={self.pairs_t})"
        )


def unfairness(
    features: ArrayLike,
    outcome: ArrayLike,
    *,
    is_scored: ArrayLike | None = None,
    within: ArrayLike | None = None,
) -> Unfairness:
    """Count the pairs in which the more qualified applicant has the worse outcome.

    An applicant is more qualified than another when at least as good on every feature and
    better on a scored one. The count is exact, and its memory is linear in `n`.

    Parameters
    ----------
    features : array-like of shape (n, n_features)
        Higher is better in every column, so negate those where lower is.
    outcome : array-like of shape (n,)
        Any model's scores or decisions. Higher is better; equal outcomes are never unfair.
    is_scored : array-like of shape (n_features,), optional
        True, or not 0, where being better counts. A ranker's `psi_` serves. Default: all.
    within : array-like of shape (n,), optional
        Compare only applicants who share this value, such as their year.

    Examples
    --------
    >>> unfairness([[3, 3], [2, 2], [1, 4]], [False, True, True])
    Unfairness(n=3, n_unfair=1, share_s=0.3333, pairs_t=1)
    """
    warn_if_reordered("features", features, outcome=outcome, within=within)
    table, scores = _numbers(features, "features", 2), _numbers(outcome, "outcome", 1)
    n, n_features = table.shape
    if len(scores) != n:
        raise DataError(f"features has {n} rows, but outcome has {len(scores)}.")
    scored = None if is_scored is None else _numbers(is_scored, "is_scored", 1) != 0
    if scored is not None and len(scored) != n_features:
        raise DataError(f"features has {n_features} columns, but is_scored has {len(scored)}.")
    groups = None if within is None else np.asarray(within)
    if groups is not None and groups.shape != (n,):
        raise DataError(f"features has {n} rows, but within has shape {groups.shape}.")
    place = n - _midranks(scores)
    return Qualifications(table, scored, groups).passed_over(place).by_ranking


def count_superiors(features: Floats, *, within: Ints) -> Ints:
    """For each row, count the more qualified rows that share its value of `within`."""
    everyone = np.zeros(len(features), dtype=np.int32)
    return Qualifications(-features, None, within).scan(everyone, everyone + 1, 0).below_limit


@dataclass(frozen=True)
class PassedOver:
    """One method's audit, on both bases and at every capacity."""

    by_ranking: Unfairness
    by_decision: Unfairness
    best_inferior: Ints  # the best rank among less qualified applicants, or else one's own


@dataclass(frozen=True)
class Comparable:
    """The pairs in which one applicant is more qualified. T says nothing of the others."""

    share: float | None  # of all pairs; None if there is no pair
    n_pairs: int | None  # None if the share is that of a sample
    n_split: int | None = None  # those with one selected and one refused, if they were counted


class Qualifications:
    """A cohort's features, encoded once and then held against any number of rankings."""

    def __init__(self, features: Floats, is_scored: Flags | None, within: Any = None) -> None:
        n, n_features = features.shape
        with pool_for(n, os.cpu_count()) as pool:
            columns = list(pool.map(_midranks, features.T))
        # Given "no better anywhere", "worse in a scored feature" is "a smaller sum of them".
        # That makes strictness one more column to compare, the last.
        strict_sum = np.zeros(n, dtype=np.int32)
        for index in range(n_features) if is_scored is None else np.flatnonzero(is_scored):
            strict_sum += columns[index]
        if within is not None:
            group = _midranks(within)
            columns += [group, n - group]
        self._codes = np.column_stack([*columns, strict_sum])
        self._has_groups = within is not None

    @property
    def overall(self) -> Ints:
        """How qualified each row is on the whole: the sum of its places in the scored features."""
        return self._codes[:, -1]

    @cached_property
    def comparable(self) -> Comparable:
        """Count the comparable pairs. Nothing prunes this scan, so a large cohort is sampled."""
        sample, n = copy(self), len(self._codes)
        if n > _MOST_COUNTED:
            # At even steps through an order that depends on the rows' values alone.
            key = self._codes.astype(np.uint64) @ _mixers(self._codes.shape[1])
            steps = (2 * np.arange(_SAMPLE) + 1) * n // (2 * _SAMPLE)
            sample._codes = self._codes[np.argsort(key)[steps]]
        everyone = np.zeros(len(sample._codes), dtype=np.int32)
        found = int(sample.scan(everyone, everyone + 1, 0).below_limit.sum())
        sizes = np.unique(
            sample._codes[:, -2] if self._has_groups else everyone, return_counts=True
        )[1]
        n_all = int(sizes @ (sizes - 1)) // 2
        return Comparable(found / n_all if n_all else None, found if n <= _MOST_COUNTED else None)

    def passed_over(self, rank: Ints, n_selected: int = 0) -> PassedOver:
        """Audit a ranking in which lower is better, and ranks up to `n_selected` are selected."""
        found = self.scan(rank, rank, n_selected + 1)
        return PassedOver(
            by_ranking=Unfairness(found.below_limit),
            by_decision=Unfairness(np.where(rank > n_selected, found.below_cut, 0)),
            best_inferior=found.best,
        )

    def scan(self, place: Ints, limit: Ints, cut: int) -> bitsets.Found:
        """For each row i, look at the less qualified rows j with `place[j] < limit[i]`."""
        n = len(place)
        found = bitsets.Found(np.zeros(n, np.int64), np.zeros(n, np.int64), limit.astype(np.int64))
        asking = np.flatnonzero(limit > place.min(initial=2**31 - 1))
        if not asking.size:
            return found
        answering = np.flatnonzero(place < limit.max())
        points = np.column_stack([self._codes[answering], place[answering].astype(np.int32)])
        queries = np.column_stack([self._codes[asking], limit[asking].astype(np.int32)])
        queries[:, -2:] -= 1  # the sum and the place must be strictly smaller
        queries, copies = _merge_equal_rows(queries)

        if len(points) * len(queries) > COMPILE_ABOVE_PAIRS:
            from northstar.dominance import kernel

            answers = kernel.scan(points, queries, cut)
        else:
            answers = bitsets.scan(points, queries, cut)
        for whole, part in zip(found, answers, strict=True):
            whole[asking] = part[copies]
        return found


def _mixers(n: int) -> Ints:
    return np.array([pow(0x9E3779B97F4A7C15, k + 1, 2**64) for k in range(n)], dtype=np.uint64)


def _midranks(values: Any) -> Ints:
    """Replace values by integers in the same order, spaced by how many rows lie between."""
    codes = dense_ranks(values)
    counts = np.bincount(codes)
    middle: Ints = (np.cumsum(counts) - (counts + 1) // 2).astype(np.int32)
    return middle[codes]


def _merge_equal_rows(rows: Ints) -> tuple[Ints, Ints | slice]:
    """Return the distinct rows and each row's index among them, where that is bound to pay."""
    columns = [*rows.T[:-2], rows[:, -1]]  # the sum follows from the others
    if math.prod(len(np.unique(column[:1000])) for column in columns) > len(rows):
        return rows, slice(None)
    key = np.zeros(len(rows), dtype=np.int64)
    for column in columns:
        _, first, key = np.unique(key * 2**31 + column, return_index=True, return_inverse=True)
    return rows[first], key


def _numbers(values: ArrayLike, name: str, ndim: int) -> Any:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        try:
            array = array.astype(np.float64)
        except (TypeError, ValueError):
            raise DataError(f"{name} must hold only numbers, with none missing.") from None
    if array.ndim != ndim:
        raise DataError(f"{name} must have {ndim} dimensions; it has {array.ndim}.")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise DataError(f"{name} holds NaN, which is neither better nor worse than a number.")
    return array
