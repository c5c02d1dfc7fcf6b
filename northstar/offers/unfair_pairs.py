"""The pairs that offers make unfair, though the ranking makes none, by their cause."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.rule_pairs import pairs_beyond_rules
from northstar.audit.scores import Audit, Scores, audit_scores
from northstar.dominance.pairs import Comparable, Qualifications, Unfairness


@dataclass(frozen=True)
class OfferPairs:
    """Those who have a live offer, and those who want one. Whoever left is in neither."""

    oriented: Floats
    is_scored: Flags
    has_offer: Flags
    wants_one: Flags
    is_overruled: Flags
    claims: Floats | None = None  # what the `rule` may prefer, as `pairs_beyond_rules` takes it
    rule: str = ""

    def audits(self) -> Iterator[Audit]:
        """Count all unfair pairs, then those with no override in them, then the rest.

        But for those that a rule explains, the second are down to timing: a late arrival, a
        correction or a new ranking, after an offer was made.
        """
        is_in = self.has_offer | self.wants_one
        total, comparable = self._count(is_in)
        total, timing = total[is_in], self._count(is_in & ~self.is_overruled)[0][is_in]
        causes = {"offers": total, "timing": timing, "overrides": total - timing}
        if self.claims is not None:
            rows, beyond = is_in & ~self.is_overruled, np.zeros(len(is_in), dtype=np.int64)
            beyond[rows] = pairs_beyond_rules(
                self.oriented[rows], self.is_scored, self.claims[rows], self.has_offer[rows]
            )
            causes |= {"timing": beyond[is_in], self.rule: timing - beyond[is_in]}
        for method, counts in causes.items():
            yield Audit(method, Unfairness(counts), Unfairness(counts), comparable, None, None)

    def counterparts(self, row: int) -> Ints:
        """Return who is passed over for an applicant with an offer, or one without is for."""
        sign, others = (1, self.wants_one) if self.has_offer[row] else (-1, self.has_offer)
        rows = np.flatnonzero(others)
        for column, own in zip(self.oriented.T, self.oriented[row], strict=True):
            rows = rows[sign * column[rows] >= sign * own]
        found: Ints = rows[
            (self.oriented[rows] != self.oriented[row])[:, self.is_scored].any(axis=1)
        ]
        return found

    def _count(self, rows: Flags) -> tuple[Ints, Comparable]:
        counts = np.zeros(len(rows), dtype=np.int64)
        if not rows.any():
            return counts, Comparable(None, 0)
        among = Qualifications(self.oriented[rows], self.is_scored)
        found = audit_scores(Scores("offers", self.has_offer[rows]), among)
        counts[rows] = found.by_decision.per_applicant
        return counts, found.comparable
