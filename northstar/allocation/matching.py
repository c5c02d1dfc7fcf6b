"""Give each person at most one place among the programmes that they chose.

This is Gale and Shapley's deferred acceptance, with the applicants proposing. Its result does not
depend on the order of the proposals, so all who are free propose at once.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from northstar.arrays import Flags, Floats, Ints

Choose = Callable[[int, Ints], Ints]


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


def match(applications: Applications, choose: Choose) -> Flags:
    """Mark the applications that get a place.

    `choose` is given a programme and some applications to it, and returns those that it would take.
    """
    programme, (proposing, next_choice) = applications.programme, _turns(applications)
    is_held, held = np.zeros(len(programme), dtype=bool), dict[int, Ints]()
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


def would_keep(
    applications: Applications, is_placed: Flags, trials: Iterable[tuple[int, Choose]]
) -> Iterator[bool]:
    """Say of each refused application whether it gets its place under its own way to `choose`.

    Whoever it displaces goes on to their next choice and may displace another, and so on. That can
    come back to the same programme, and take the place away again.
    """
    programme, next_choice = applications.programme, _turns(applications)[1]
    placed = np.flatnonzero(is_placed)
    placed = placed[np.argsort(programme[placed], kind="stable")]
    starts = np.searchsorted(programme[placed], np.arange(1, programme.max(initial=0) + 1))
    holders: list[Ints] = list(np.split(placed, starts))
    for own, choose in trials:
        held, proposing, refused = list(holders), [own], list[int]()
        while proposing and own not in refused:
            at = int(programme[new := proposing.pop()])
            rivals = np.append(held[at], new)
            held[at] = choose(at, rivals)
            refused = rivals[~np.isin(rivals, held[at])].tolist()
            proposing += [each for each in next_choice[refused] if each >= 0]
        yield own not in refused


def _turns(applications: Applications) -> tuple[Ints, Ints]:
    """Return everyone's first application, and for each application the person's next, or -1."""
    person = applications.person
    in_turn = np.lexsort((applications.programme, applications.preference, person))
    is_first = np.append(True, np.diff(person[in_turn]) != 0)[: len(in_turn)]
    next_choice = np.full(len(person), -1)
    next_choice[in_turn[:-1]] = np.where(is_first[1:], -1, in_turn[1:])
    return in_turn[is_first], next_choice
