"""Whoever is marked as tied could have had another result, as trying every draw shows."""

from dataclasses import replace
from decimal import Decimal
from itertools import permutations

import numpy as np
import pytest

from northstar.allocation import matching, money
from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Order, ranks_of
from tests.allocation.plain import fund
from tests.rounds.markets import RULES, Market, order_by, plain_choice, random_capacity


def queues(tier):
    """Yield everyone, best first, under each draw of the lottery."""
    yield from {
        tuple(sorted(draw, key=tier.__getitem__)) for draw in permutations(range(len(tier)))
    }


def could_differ(tier, take):
    outcomes = [set(take(list(queue))) for queue in queues(tier)]
    return set.union(*outcomes) - set.intersection(*outcomes)


def random_order(rng, **terms):
    tier = np.unique(rng.integers(0, 3, 5), return_inverse=True)[1]
    rank = ranks_of(np.lexsort((rng.permutation(5), tier)))
    return Order(tier / 10, tier, rank, -tier[:, None], **terms)


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize("rule", RULES)
def test_under_reserves_a_tie_is_marked_only_if_the_draw_matters(rule):
    n_marked = 0
    for rng in map(np.random.default_rng, range(200)):
        capacity = random_capacity(rng, 2, rule, 4)
        order = random_order(rng, memberships=rng.integers(0, 4, 5))
        marked = set(np.flatnonzero(capacity.allocate(order).is_tied_at_cutoff))
        lucky = could_differ(
            order.tier, lambda queue, o=order, c=capacity: plain_choice(queue, o.memberships, c)
        )
        # Under "after_open", the draw among better applicants can matter to those behind them too.
        assert marked == lucky if rule == "minimum" else marked <= lucky
        n_marked += len(marked)
    assert n_marked > 100


@pytest.mark.parametrize(
    "rule", ["stop", pytest.param("skip", marks=pytest.mark.fault(release="4b65684"))]
)
def test_under_a_budget_a_tie_is_marked_only_if_the_draw_matters(rule):
    n_marked = 0
    for rng in map(np.random.default_rng, range(300)):
        cost, budget, seats = rng.integers(1, 9, 5), int(rng.integers(0, 20)), rng.choice([2, None])
        capacity = Capacity(budget=Decimal(budget), seats=seats, over_budget=rule)
        order = random_order(rng, cost=money.units_of(cost.astype(float)))
        marked = set(np.flatnonzero(capacity.allocate(order).is_tied_at_cutoff))

        def take(queue, cost=cost, budget=budget, seats=seats):
            return fund([(who, 0, int(cost[who])) for who in queue], budget, seats, rule, "lottery")

        assert marked <= could_differ(order.tier, take)
        n_marked += len(marked)
    assert n_marked > 100


@pytest.mark.parametrize(("n_reserves", "rule"), [(0, "minimum"), *((1, each) for each in RULES)])
def test_in_a_round_whoever_would_keep_a_place_gets_one_under_some_draw(n_reserves, rule):
    n_kept = 0
    for seed in range(150):
        market = Market.random(seed, n_people=5, n_reserves=n_reserves, rule=rule)
        tiers = market.ranks // 3

        def drawn(tickets, market=market, tiers=tiers):
            ranks = [ranks_of(np.lexsort((tickets, each))) for each in tiers]
            return replace(market, ranks=np.array(ranks))

        first, found = drawn(range(5)), market.applications()
        places = first.plain_places()
        is_placed = np.array(
            [places.get(who) == at for who, at in zip(found.person, found.programme, strict=True)]
        )
        for own in np.flatnonzero(~is_placed & ~found.is_below(is_placed)):
            who, at = found.person[own], found.programme[own]
            ranks = first.ranks.copy()
            ranks[at] = drawn(np.where(np.arange(5) == who, -1, range(5))).ranks[at]
            order = order_by(ranks[found.programme, found.person], market.memberships[found.person])

            def choose(at, rivals, order=order, capacities=market.capacities):
                return capacities[at].choose(order, rivals, n_seats=capacities[at].seats)

            if next(matching.would_keep(found, is_placed, [(own, choose)])):
                n_kept += 1
                assert any(
                    market.regret(who, drawn(draw).plain_places()) <= market.wishes[who].index(at)
                    for draw in permutations(range(5))
                )
    assert n_kept > 30
