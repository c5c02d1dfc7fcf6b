"""Tell when a column was filled in after the decision, as a loan's rate is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats

_ENOUGH = 20  # rows for one value among a few to be remarkable
_FEW_VALUES = 3
_CHANCE = 1e-4


@dataclass(frozen=True)
class Sameness:
    """Those with one decision are alike in a column, and the others are not."""

    who: Literal["refused", "selected"]
    is_blank: bool
    n_alike: int
    n: int

    def __str__(self) -> str:
        many = "all" if self.n_alike == self.n else f"{self.n_alike:,} of the {self.n:,}"
        return f"{many} who were {self.who} have {'a blank' if self.is_blank else 'one value'}"


def follows_from_decision(
    values: Floats, is_selected: Flags, *, is_outcome: bool = False
) -> Sameness | None:
    """Return how a column seems to follow from the decision, if it does. NaN is a blank.

    An outcome is judged by the refusals alone, since the selected may well all succeed. All of
    them must be alike, and chance is no excuse: error rates would rest on what nobody saw.
    """
    distinct, codes = np.unique(values, return_inverse=True)
    sides: dict[Literal["refused", "selected"], Flags] = {"refused": ~is_selected}
    if not is_outcome:
        sides["selected"] = is_selected
    for who, rows in sides.items():
        if len(distinct) < 2 or rows.all() or not rows.any():
            return None
        usual = np.bincount(codes[rows]).argmax()
        is_usual = codes == usual
        found = Sameness(
            who, bool(np.isnan(distinct[usual])), int(is_usual[rows].sum()), int(rows.sum())
        )
        if is_outcome:
            return found if found.n_alike == found.n >= _ENOUGH else None
        if _is_telling(found, is_usual[~rows], int((~np.isnan(distinct)).sum())):
            return found
    return None


def _is_telling(found: Sameness, is_usual_in_others: Flags, n_values: int) -> bool:
    exceptions, unlike = 1 - found.n_alike / found.n, 1 - is_usual_in_others.mean()
    is_sharp = exceptions <= unlike / 20
    if found.is_blank:
        # Some who count as refused had an offer first, and with it a price.
        is_sharp = is_sharp or (exceptions <= 0.25 and unlike == 1)
    elif n_values <= _FEW_VALUES:
        # A rare merit or fault is missing on one side too, so most of the others must differ.
        is_sharp = is_sharp and unlike >= 0.5 and found.n >= _ENOUGH
    if not is_sharp:
        return False
    n_rows, n_usual = found.n + len(is_usual_in_others), found.n_alike + is_usual_in_others.sum()
    return bool(scipy.stats.hypergeom.sf(found.n_alike - 1, n_rows, n_usual, found.n) < _CHANCE)
