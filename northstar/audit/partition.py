"""The applicants, divided into the groups of one attribute or of a pair."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from northstar.arrays import Flags, Ints
from northstar.audit.group_sizes import is_common


@dataclass(frozen=True)
class Grouping:
    """A partition of the applicants with a decision. The last category is always `unknown`."""

    attribute: str
    categories: tuple[str, ...]
    codes: Ints  # one for each ranked applicant, and then for each who is ineligible
    n: Ints  # one for each category, like the next
    n_quarantined: Ints
    is_intersection: bool = False
    is_rebanded: bool = False  # the bands that were asked for held everyone in one
    is_guessed: bool = False  # numbers were cut into bands, though they may be codes
    n_audits: int = 1  # that are read together, and so divide the 5% of false alarms

    def among(self, rows: Flags) -> Self:
        """Return the same groups, of some applicants alone."""
        n = np.bincount(self.codes[rows], minlength=len(self.n))
        return replace(self, codes=self.codes[rows], n=n, n_quarantined=np.zeros_like(n))

    def padded(self, values: Any, fill: object) -> Any:
        """Return the ranked applicants' values, with `fill` for the ineligible, who come last."""
        n_missing = len(self.codes) - len(values)
        return np.append(values, np.full(n_missing, fill)) if n_missing else values

    def of_first(self, n: int) -> Self:
        """Return the same groups without the ineligible, who follow the `n` who are ranked."""
        if n == len(self.codes):
            return self
        return self.leaving_out(np.arange(len(self.codes)) >= n)

    def leaving_out(self, rows: Flags) -> Self:
        """Return the same groups without some applicants. The quarantined still count."""
        return replace(self.among(~rows), n_quarantined=self.n_quarantined)

    def setting_aside(self, rows: Flags) -> Self:
        """Return the same groups, with `rows` counted as quarantined."""
        rest = self.among(~rows)
        return replace(rest, n_quarantined=self.n_quarantined + self.n - rest.n)

    @cached_property
    def is_comparable(self) -> Flags:
        """Which groups are known, and common enough to be compared with."""
        is_known = (self.n > 0) & (np.arange(len(self.n)) < len(self.n) - 1)
        common: Flags = is_known & is_common(self.n, self.n[is_known].sum())
        return common if common.any() else is_known
