from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from matching.games import HospitalResident

from northstar.allocation.matching import Applications, match
from tests.rounds.markets import RULES, Market

KINDS = [{}, *({"n_reserves": 2, "rule": rule} for rule in RULES)]


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_the_plain_matching_in_any_row_order_and_stable(kind):
    n_lower = 0
    for seed in range(80):
        market = Market.random(seed, n_people=10, n_programmes=4, **kind)
        places = market.places()
        assert places == market.plain_places() == market.places(np.random.default_rng(seed))
        assert market.is_stable(places)
        assert market.n_faults(places.items()) == 0
        n_lower += sum(market.regret(who, places) > 0 for who in places)
    assert n_lower > 80


def test_it_agrees_with_the_package_matching():
    for seed in range(60):
        market = Market.random(seed, n_people=12, n_programmes=4)
        # The package wants a seat in every programme, and a programme on every list.
        seats = {at: each.seats for at, each in enumerate(market.capacities) if each.seats}
        wishes = {who: [at for at in own if at in seats] for who, own in enumerate(market.wishes)}
        wishes = {who: own for who, own in wishes.items() if own}
        ranked = {
            at: [who for who in np.argsort(market.ranks[at]).tolist() if at in wishes.get(who, ())]
            for at in seats
        }
        ranked = {at: people for at, people in ranked.items() if people}
        solved = HospitalResident.create_from_dictionaries(wishes, ranked, seats).solve("resident")
        expected = {who.name: at.name for at in solved.keys() for who in solved[at]}  # noqa: SIM118
        assert market.places() == expected


@pytest.mark.parametrize("kind", KINDS)
def test_nobody_gains_by_misstating_their_order_or_hiding_a_membership(kind):
    lists = [list(each) for n in (1, 2, 3) for each in permutations(range(3), n)]
    n_tried = 0
    for seed in range(12):
        market = Market.random(seed, n_people=7, **kind)
        honest = market.places()
        for who in [who for who in range(7) if market.regret(who, honest)][:2]:
            for stated, kept in product(lists, {market.memberships[who] & k for k in range(4)}):
                wishes, memberships = list(market.wishes), market.memberships.copy()
                wishes[who], memberships[who] = stated, kept
                places = replace(market, wishes=wishes, memberships=memberships).places()
                assert market.regret(who, places) >= market.regret(who, honest)
                n_tried += 1
    assert n_tried > 200


def test_the_check_passes_exactly_the_stable_matchings():
    n_stable = 0
    for seed in range(15):
        market = Market.random(seed, n_people=5)
        for outcome in product(*([None, *own] for own in market.wishes)):
            places = {who: at for who, at in enumerate(outcome) if at is not None}
            assert (market.n_faults(places.items()) == 0) == market.is_stable(places)
            n_stable += market.is_stable(places)
    assert n_stable >= 15


@pytest.mark.parametrize("kind", KINDS)
def test_the_check_catches_a_lost_place_a_second_place_and_a_swap_among_equals(kind):
    n_swaps = 0
    for seed in range(30):
        market = Market.random(seed, **kind)
        places = market.places()
        pairs = set(places.items())
        for who, at in pairs:
            assert market.n_faults(pairs - {(who, at)})
            for other in set(market.wishes[who]) - {at}:
                assert market.n_faults(pairs | {(who, other)})
            for rival in set(range(8)) - set(places):
                is_alike = market.memberships[rival] == market.memberships[who]
                if is_alike and at in market.wishes[rival]:
                    assert market.n_faults(pairs - {(who, at)} | {(rival, at)})
                    n_swaps += 1
    assert n_swaps > 10


def test_nobody_is_matched_where_nobody_applies():
    nothing = np.array([], dtype=np.int64)
    assert match(Applications(nothing, nothing, nothing * 1.0), None).tolist() == []
