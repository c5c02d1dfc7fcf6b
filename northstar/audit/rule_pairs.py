"""The pairs that a budget or a reserve makes, held against its guarantee."""

import numpy as np

from northstar.arrays import Flags, Floats, Ints
from northstar.dominance.pairs import Qualifications

BUDGET, RESERVES, WITHOUT_RESERVES = "budget", "reserves", "without_reserves"


def pairs_beyond_rules(
    oriented: Floats, is_scored: Flags, claims: Floats, is_selected: Flags
) -> Ints:
    """For each refused applicant, count the less qualified selected who have no better claim.

    `claims` has a column for each thing that a rule may prefer, with higher better: asking for
    less, or belonging to a reserve. The rules explain the other pairs, and none of these.
    """
    is_scored = np.append(is_scored, np.zeros(claims.shape[1], dtype=bool))
    with_claims = Qualifications(np.column_stack([oriented, claims]), is_scored)
    return with_claims.passed_over(np.where(is_selected, 1, 2)).by_ranking.per_applicant
