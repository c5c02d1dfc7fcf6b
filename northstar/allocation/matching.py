"""Give each person at most one place among the programmes that they chose.

This is Gale and Shapley's deferred acceptance, with the applicants proposing. Its result does not
depend on the order of the proposals, so all who are free propose at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from northstar.arrays import Flags, Floats, Ints


@dataclass(frozen=True, repr=False)
class Applications:
    """Each array has one entry per application. People and programmes are numbered from 0."""

    person: Ints
    programme: Ints
    preference: Floats  # lower is wanted more

    def among(self, rows: Flags) -> "Applications":
        return Applications(self.person[rows], self.programme[rows], self.preference[rows])

    def is_below(self, is_placed: Flags) -> Flags:
        """Mark the applications of those who are placed at a choice that they want more."""
        got = np.full(self.person.max(initial=-1) + 1, np.inf)
        got[self.person[is_placed]] = self.preference[is_placed]
        found: Flags = self.preference > got[self.person]
        return found


def match(applications: Applications, choose: Callable[[int, Ints], Ints]) -> Flags:
    """Mark the applications that get a place.

    `choose` is given a programme and some applications to it, and returns those that it would take.
    """
    person, programme = applications.person, applications.programme
    in_turn = np.lexsort((programme, applications.preference, person))
    is_first = np.append(True, np.diff(person[in_turn]) != 0)[: len(in_turn)]
    next_choice = np.full(len(person), -1)
    next_choice[in_turn[:-1]] = np.where(is_first[1:], -1, in_turn[1:])

    is_held, held = np.zeros(len(person), dtype=bool), dict[int, Ints]()
    proposing = in_turn[is_first]
    while proposing.size:
        proposing = proposing[np.argsort(programme[proposing], kind="stable")]
        refused = []
        for new in np.split(proposing, np.flatnonzero(np.diff(programme[proposing])) + 1):
            at = int(programme[new[0]])
            rivals = np.append(held[at], new) if at in held else new
            held[at] = choose(at, rivals)
            is_held[rivals], is_held[held[at]] = False, True
            refused.append(rivals[~is_held[rivals]])
        proposing = next_choice[np.concatenate(refused)]
        proposing = proposing[proposing >= 0]
    return is_held
