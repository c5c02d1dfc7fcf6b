"""Small random rounds, and plain versions of the rules to hold the real ones against."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from northstar.allocation.blocking import count_faults
from northstar.allocation.capacity import Capacity
from northstar.allocation.matching import Applications, match
from northstar.allocation.order import Order
from northstar.allocation.reserves import Reserve

RULES = ("minimum", "after_open")


def order_by(rank, memberships):
    rank = np.asarray(rank)
    return Order(rank / 100, rank - 1, rank, -rank[:, None], memberships=np.asarray(memberships))


def random_capacity(rng, n_reserves, rule, most_seats):
    seats = int(rng.integers(0, most_seats + 1))
    sizes = np.bincount(rng.integers(0, n_reserves + 1, seats), minlength=n_reserves + 1)[1:]
    reserves = tuple(Reserve(f"r{at}", seats=int(size)) for at, size in enumerate(sizes))
    return Capacity(seats=seats, reserves=reserves, reserve_rule=rule)


def sizes_of(capacity):
    return [each.seats for each in capacity.reserves]


def can_be_seated(memberships, sizes):
    """Try every way of giving each of them a reserved seat."""
    if not len(memberships):
        return True
    return any(
        can_be_seated(memberships[1:], [*sizes[:at], size - 1, *sizes[at + 1 :]])
        for at, size in enumerate(sizes)
        if size and memberships[0] >> at & 1
    )


def best_reserved(people, memberships, sizes):
    """Return the first of the largest sets that can all have reserved seats."""
    members = [each for each in people if memberships[each]]
    for n in range(min(sum(sizes), len(members)), 0, -1):
        for some in combinations(members, n):
            if can_be_seated([memberships[each] for each in some], sizes):
                return list(some)
    return []


def plain_choice(people, memberships, capacity):
    """Return whom a capacity takes of `people`, who come best first."""
    sizes = sizes_of(capacity)
    n_first = capacity.seats - sum(sizes) if capacity.reserve_rule == "after_open" else 0
    taken = people[:n_first] + best_reserved(people[n_first:], memberships, sizes)
    return taken + [each for each in people if each not in taken][: capacity.seats - len(taken)]


@dataclass(frozen=True)
class Market:
    wishes: list  # each person's programmes, the most wanted first
    ranks: np.ndarray  # (programmes, people)
    memberships: np.ndarray
    capacities: list

    @classmethod
    def random(cls, seed, n_people=8, n_programmes=3, n_reserves=0, rule="minimum"):
        rng = np.random.default_rng(seed)
        return cls(
            [
                rng.permutation(n_programmes)[: rng.integers(1, n_programmes + 1)].tolist()
                for _ in range(n_people)
            ],
            np.array([rng.permutation(n_people) + 1 for _ in range(n_programmes)]),
            rng.integers(0, 2**n_reserves, n_people),
            [random_capacity(rng, n_reserves, rule, 3) for _ in range(n_programmes)],
        )

    def applications(self, shuffle=None):
        rows = [(who, at, k) for who, own in enumerate(self.wishes) for k, at in enumerate(own)]
        rows = np.array(rows if shuffle is None else shuffle.permutation(rows))
        return Applications(rows[:, 0], rows[:, 1], rows[:, 2] + 1.0)

    def places(self, shuffle=None):
        """Return the programme of each who gets one, by the real matching."""
        found = self.applications(shuffle)
        order = order_by(self.ranks[found.programme, found.person], self.memberships[found.person])

        def choose(at, rivals):
            return self.capacities[at].choose(order, rivals, n_seats=self.capacities[at].seats)

        is_placed = match(found, choose)
        assert len(set(found.person[is_placed])) == is_placed.sum()
        return dict(np.c_[found.person, found.programme][is_placed].tolist())

    def takes(self, at, people):
        best_first = sorted(people, key=self.ranks[at].__getitem__)
        return plain_choice(best_first, self.memberships, self.capacities[at])

    def plain_places(self):
        """Deferred acceptance, one proposal at a time."""
        left, places = [list(each) for each in self.wishes], {}
        while free := [who for who, own in enumerate(left) if own and who not in places]:
            at = places[free[0]] = left[free[0]].pop(0)
            rivals = [who for who in places if places[who] == at]
            for who in set(rivals) - set(self.takes(at, rivals)):
                del places[who]
        return places

    def regret(self, who, places):
        """Return how many programmes someone wants more than what they got."""
        own = self.wishes[who]
        return own.index(places[who]) if places.get(who) in own else len(own)

    def is_stable(self, places):
        held = [[who for who in places if places[who] == at] for at in range(len(self.ranks))]
        return all(len(self.takes(at, own)) == len(own) for at, own in enumerate(held)) and not any(
            who in self.takes(at, [*held[at], who])
            for who, own in enumerate(self.wishes)
            for at in own[: self.regret(who, places)]
        )

    def n_faults(self, pairs):
        """Put (person, programme) pairs to the check that every run makes."""
        found = self.applications()
        rows = zip(found.person.tolist(), found.programme.tolist(), strict=True)
        return count_faults(
            found,
            np.array([row in pairs for row in rows]),
            self.ranks[found.programme, found.person],
            np.array([each.seats for each in self.capacities]),
            self.memberships[found.person],
        )
