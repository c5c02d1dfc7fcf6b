"""Check a matching by its definition. Nothing here is shared with the code that made it."""

import numpy as np

from northstar.allocation.matching import Applications
from northstar.arrays import Flags, Ints


def count_faults(
    applications: Applications, is_placed: Flags, rank: Ints, seats: Ints, memberships: Ints
) -> int:
    """Count second places, overfull programmes, and applications that block the matching.

    One blocks if its applicant wants the programme more than what they got, and the programme has
    a free seat, or took someone of a lower rank who belongs to no reserve that they do not.
    """
    person, programme = applications.person, applications.programme
    n_places = np.bincount(person[is_placed], minlength=person.max(initial=-1) + 1)
    n_filled = np.bincount(programme[is_placed], minlength=len(seats))
    got = np.full(len(n_places), np.inf)
    np.minimum.at(got, person[is_placed], applications.preference[is_placed])
    wants = applications.preference < got[person]

    blocks = wants & (n_filled < seats)[programme]
    for kind in np.unique(memberships[is_placed]):
        lowest, taken = np.zeros(len(seats), dtype=np.int64), is_placed & (memberships == kind)
        np.maximum.at(lowest, programme[taken], rank[taken])
        blocks |= wants & (memberships & kind == kind) & (rank < lowest[programme])
    return int((n_places > 1).sum() + (n_filled > seats).sum() + blocks.sum())
