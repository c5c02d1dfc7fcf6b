import numpy as np
import pytest

from northstar.allocation import reserves
from northstar.allocation.capacity import NOBODY, Capacity
from northstar.allocation.order import ranks_of
from northstar.allocation.reserves import OPEN, Reserve
from northstar.allocation.targets import distance_for_a_place
from northstar.arrays import sorted_rows
from northstar.errors import DataError
from tests.rounds.markets import (
    RULES,
    best_reserved,
    order_by,
    plain_choice,
    random_capacity,
    sizes_of,
)


def cohorts(rule, n_cases):
    """Yield small cohorts with three reserves that overlap, and their rows from best to worst."""
    rng = np.random.default_rng(7)
    for _ in range(n_cases):
        n = rng.integers(1, 11)
        memberships = rng.integers(0, 8, n) * (rng.random(n) < 0.6)
        order = order_by(rng.permutation(n) + 1, memberships)
        yield rng, random_capacity(rng, 3, rule, 6), order, np.argsort(order.rank).tolist()


@pytest.mark.parametrize("rule", RULES)
def test_the_most_reserved_seats_go_to_the_best_who_can_fill_them(rule):
    n_decisive = 0
    for _, capacity, order, people in cohorts(rule, 250):
        found = capacity.allocate(order)
        expected = set(plain_choice(people, order.memberships, capacity))
        assert set(np.flatnonzero(found.is_selected)) == expected
        assert set(capacity.choose(order, np.array(people), n_seats=capacity.seats)) == expected
        is_held = found.reserve != OPEN
        assert (order.memberships[is_held] >> found.reserve[is_held] & 1).all()
        assert (np.bincount(found.reserve[is_held], minlength=3) <= sizes_of(capacity)).all()
        n_decisive += (found.is_selected & (order.rank > capacity.seats)).sum()
    assert n_decisive > 80


@pytest.mark.parametrize(("rule", "expected"), [("minimum", [0, 1, 2]), ("after_open", [0, 1, 4])])
def test_a_member_who_wins_anyway_counts_only_toward_a_minimum(rule, expected):
    capacity = Capacity(seats=3, reserves=(Reserve("rural", share=0.1),), reserve_rule=rule)
    found = capacity.allocate(order_by([1, 2, 3, 4, 5], [1, 0, 0, 0, 1]))
    assert np.flatnonzero(found.is_selected).tolist() == expected


def test_shares_that_round_up_past_the_seats_are_refused():
    capacity = Capacity(seats=3, reserves=(Reserve("a", share=0.5), Reserve("b", share=0.5)))
    with pytest.raises(DataError, match=r"add up to 4 seats \(a 2, b 2\), and there are only 3"):
        capacity.allocate(order_by([1], [0]))


@pytest.mark.parametrize("rule", RULES)
def test_free_seats_fill_as_much_of_the_reserves_as_the_holders_leave_room_for(rule):
    for rng, capacity, order, people in cohorts(rule, 250):
        holders = rng.permutation(people)[: rng.integers(0, capacity.seats + 1)].tolist()
        waiting, n_free = [each for each in people if each not in holders], capacity.seats
        n_free -= len(holders)
        new = capacity.choose(
            order, np.array(waiting, int), n_seats=capacity.seats, holders=np.array(holders, int)
        ).tolist()
        assert len(set(new)) == min(n_free, len(waiting)) and set(new) <= set(waiting)

        held, now, most = (
            len(best_reserved(each, order.memberships, sizes_of(capacity)))
            for each in (holders, holders + new, people)
        )
        assert now == min(most, held + n_free)
        for taken in new:  # nobody better waits, who belongs to all that they belong to
            kind = order.memberships[taken]
            ahead = set(waiting[: waiting.index(taken)]) - set(new)
            assert not any(order.memberships[each] & kind == kind for each in ahead)


def test_after_open_a_member_in_an_open_seat_does_not_fill_the_reserve_for_a_latecomer():
    capacity = Capacity(seats=3, reserves=(Reserve("rural", seats=1),), reserve_rule="after_open")
    # The first and the third hold the open seats. The second came late, and the last is a member.
    order = order_by([1, 2, 3, 4], [1, 0, 0, 1])
    new = capacity.choose(order, np.array([1, 3]), n_seats=3, holders=np.array([0, 2]))
    assert new.tolist() == [3]


@pytest.mark.parametrize("rule", RULES)
def test_the_distance_that_a_least_change_aims_at_gets_a_place(rule):
    n_tried = 0
    for _, capacity, order, _ in cohorts(rule, 150):
        found = capacity.allocate(order)
        if (target := distance_for_a_place(capacity, found)) == NOBODY:
            continue
        for row in np.flatnonzero(~found.is_selected):
            distance = order.distance.copy()
            distance[row] = min(target, distance[row])
            changed = order_by(ranks_of(np.argsort(distance)), order.memberships)
            assert capacity.allocate(changed).is_selected[row]
            n_tried += 1
    assert n_tried > 100


@pytest.mark.parametrize("n_values", [1, 3, 40, 10**6])
def test_the_quick_sort_for_other_weights_keeps_equals_in_order(n_values):
    rng = np.random.default_rng(n_values)
    for n in (0, 1, 2, 300):
        steps, rank = rng.integers(n_values, size=n), rng.permutation(n)
        signs = rng.choice([-1.0, 1.0], n)
        for distance in (steps / 7, signs * steps, 1 + steps * 2.0**-52, signs * steps * 5e-324):
            assert sorted_rows(distance, rank).tolist() == np.lexsort((rank, distance)).tolist()


@pytest.mark.parametrize("n_rows", [1, 3, 64])
def test_the_reserves_fill_alike_however_many_rows_are_taken_at_once(n_rows, monkeypatch):
    rng = np.random.default_rng(n_rows)
    cases = [
        (rng.integers(0, 16, 400) & rng.integers(0, 16, 400), rng.integers(0, 110, 4).tolist())
        for _ in range(8)
    ]
    at_once = [reserves.fill_reserved(*case).tolist() for case in cases]
    monkeypatch.setattr(reserves, "_ROWS_AT_ONCE", n_rows)
    assert [reserves.fill_reserved(*case).tolist() for case in cases] == at_once
    assert all(at_once)
