"""Made-up committees that never see an applicant's group, though the groups' features differ."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.groups import UNKNOWN
from northstar.audit.partition import Grouping


@dataclass(frozen=True)
class Decided:
    features: Floats
    is_member: Flags
    is_selected: Flags
    cohorts: Ints | None = None

    def biased(self, rng: Generator, gap: float) -> "Decided":
        """Return decisions in which members have a chance lower by `gap`, whatever their features.

        A share `gap` of all files is settled by group alone, so the true size is known exactly.
        """
        is_by_group = rng.random(len(self.is_member)) < gap
        return replace(self, is_selected=np.where(is_by_group, ~self.is_member, self.is_selected))


def grouping(codes: Ints | Flags, attribute: str = "group") -> Grouping:
    codes = codes.astype(np.int32)
    n = np.bincount(codes, minlength=codes.max() + 2)
    names = (*(f"g{code}" for code in range(len(n) - 1)), UNKNOWN)
    return Grouping(attribute, names, codes, n, np.zeros_like(n))


def _people(rng: Generator, n: int, share: float = 0.35) -> tuple[Floats, Flags]:
    is_member = rng.random(n) < share
    return rng.normal(size=(n, 3)) - np.outer(is_member, [0.8, 0.5, 0.3]), is_member


def skewed(rng: Generator, n: int) -> Decided:
    x, is_member = _people(rng, n)
    return Decided(np.exp(1.5 * x), is_member, x.sum(axis=1) + rng.normal(size=n) > 0)


def hurdles(rng: Generator, n: int) -> Decided:
    x, is_member = _people(rng, n)
    return Decided(x, is_member, (x > [-0.5, -0.8, -1]).all(axis=1))


def interactions(rng: Generator, n: int) -> Decided:
    x, is_member = _people(rng, n)
    x[is_member, 1] = 0.6 * x[is_member, 0] + 0.8 * x[is_member, 1]
    score = 2 * x[:, 0] * x[:, 1] + x[:, 2] + rng.normal(size=n) / 2
    return Decided(x, is_member, score > 0.5)


def few_values(rng: Generator, n: int) -> Decided:
    x, is_member = _people(rng, n)
    x = np.digitize(x, [-1, 0, 1]).astype(float)
    return Decided(x, is_member, x[:, 0] * x[:, 1] + x[:, 2] + rng.normal(size=n) > 4)


def unequal_groups(rng: Generator, n: int) -> Decided:
    x, is_member = _people(rng, n, share=0.05)
    return Decided(x, is_member, x.sum(axis=1) + rng.normal(size=n) > 1.5)


def cutoff(rng: Generator, n: int) -> Decided:
    x, is_member = _people(rng, n)
    return Decided(x, is_member, x @ [1, 0.7, 0.4] > 0)


def shared_cutoff(rng: Generator, n: int) -> Decided:
    """The groups' shares jump at the very line where the decisions do, so both models err there."""
    x = rng.normal(size=(n, 3))
    is_selected = x @ [1, 0.7, 0.4] > 0
    return Decided(x, rng.random(n) < np.where(is_selected, 0.15, 0.6), is_selected)


def blanks(rng: Generator, n: int) -> Decided:
    x, is_member = _people(rng, n)
    x[rng.random(n) < np.where(is_member, 0.4, 0.1), 0] = np.nan
    score = np.nan_to_num(x, nan=-2).sum(axis=1) + rng.normal(size=n)
    return Decided(x, is_member, score > -0.5)


def _cohorts(rng: Generator, n: int, size: int) -> Decided:
    """Each cohort takes its best. Those with more members are stronger and have fewer seats."""
    cohorts = np.arange(n) // size
    level = rng.normal(size=cohorts[-1] + 1)[cohorts]
    is_member = rng.random(n) < expit(-0.7 - level)
    x = rng.normal(size=(n, 3)) - np.outer(is_member, [0.8, 0.5, 0.3]) - level[:, None] / 2
    place = np.empty(n)
    place[np.lexsort((-x.sum(axis=1), cohorts))] = np.arange(n) % size
    return Decided(x, is_member, place + 0.5 < size * expit(level - 0.5), cohorts)


COMMITTEES: dict[str, Callable[[Generator, int], Decided]] = {
    "skewed features": skewed,
    "noiseless hurdles": hurdles,
    "interactions": interactions,
    "few values": few_values,
    "a group of 5%": unequal_groups,
    "noiseless cutoff": cutoff,
    "groups change at the cutoff": shared_cutoff,
    "blanks": blanks,
    "cohorts of 5": lambda rng, n: _cohorts(rng, n, 5),
    "cohorts of 100": lambda rng, n: _cohorts(rng, n, 100),
}
