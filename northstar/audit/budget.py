"""The pairs that a budget makes when it skips someone, held against its guarantee."""

import numpy as np

from northstar.arrays import Flags, Floats, Ints
from northstar.dominance.pairs import Qualifications

BUDGET = "budget"


def pairs_beyond_budget(oriented: Floats, is_scored: Flags, cost: Ints, is_selected: Flags) -> Ints:
    """For each refused applicant, count the less qualified selected who ask for as much or more.

    A budget explains the other pairs, and none of these.
    """
    with_cost = Qualifications(np.column_stack([oriented, -cost]), np.append(is_scored, False))
    return with_cost.passed_over(np.where(is_selected, 1, 2)).by_ranking.per_applicant
