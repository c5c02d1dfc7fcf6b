"""Both rules of a budget against a plain version, on time and from the wait list."""

import itertools
import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from northstar import limits
from northstar.allocation import money
from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Order, ranks_of
from tests.allocation.plain import fund

each_rule = pytest.mark.parametrize(
    ("over_budget", "ties"),
    [*itertools.product(["stop", "skip"], ["lottery", "include", "exclude"])],
)


def cases(over_budget, ties):
    """Yield a capacity, an order and its queue. Most budgets are within a cent of some sum."""
    rng = random.Random(f"{over_budget} {ties}")
    for _ in range(300):
        n, base = rng.randrange(13), rng.choice([0, 0, 10**11])
        cents = [base + rng.choice([0, 10, 20, 30, 70, rng.randrange(999)]) for _ in range(n)]
        tier = np.unique([rng.randrange(7) for _ in range(n)], return_inverse=True)[1]
        rows = np.lexsort(([rng.random() for _ in range(n)], tier))
        budget = sum(cents[row] for row in rows[: rng.randint(0, n)] if rng.random() < 0.9)
        capacity = Capacity(
            budget=Decimal(max(budget + rng.choice([-1, 0, 0, 1]), 0)) / 100,
            seats=rng.choice([None, None, rng.randrange(8)]),
            over_budget=over_budget,
            ties=ties,
        )
        cost = money.units_of(np.array(cents) / 100)
        order = Order(tier / 10, tier, ranks_of(rows), -tier[:, None], cost)
        yield capacity, order, [(row, tier[row], Fraction(cents[row], 100)) for row in rows]


@each_rule
def test_the_first_decision_and_its_guarantee(over_budget, ties):
    n_skipped = 0
    for capacity, order, queue in cases(over_budget, ties):
        funded = set(np.flatnonzero(capacity.allocate(order).is_selected))
        assert funded == fund(queue, Fraction(capacity.budget), capacity.seats, over_budget, ties)
        assert sum(cost for who, _, cost in queue if who in funded) <= capacity.budget
        for (first, _, asked), (later, _, got) in itertools.combinations(queue, 2):
            if later in funded and first not in funded:
                assert got < asked
                n_skipped += 1
    assert (n_skipped > 0) == (over_budget == "skip")


@each_rule
def test_freed_money_goes_down_the_wait_list_by_the_same_rule(over_budget, ties):
    rng, n_offers = random.Random(1), 0
    for capacity, order, queue in cases(over_budget, ties):
        over_offer, live = rng.choice(["0", "0", "0.1"]), []
        stretch = 1 + Fraction(over_offer)
        for _ in range(4):
            spent = sum((cost for _, _, cost in live), Fraction(0))
            seats = capacity.seats and math.floor(capacity.seats * stretch)
            due = fund(
                queue,
                Fraction(capacity.budget) * stretch - spent,
                None if seats is None else seats - len(live),
                over_budget,
                ties,
            )
            offered = capacity.next_offers(
                order,
                np.array([who for who, _, _ in queue], dtype=np.int64),
                np.zeros(len(order.rank), bool),
                n_taken=len(live),
                over_offer=float(over_offer),
                spent=int(spent * 10**money.DECIMALS),
            )
            assert set(offered) == due
            live += [each for each in queue if each[0] in due]
            queue = [each for each in queue if each[0] not in due]
            live = [each for each in live if rng.random() < 0.6]  # the others decline
        n_offers += len(due)
    assert n_offers > 20


@pytest.mark.parametrize("over_budget", ["stop", "skip"])
def test_the_largest_amounts_do_not_overflow(over_budget):
    n_fitting = limits.MAX_BUDGET // limits.MAX_COST
    tier = np.arange(n_fitting + 2**64 // (limits.MAX_COST * 10**money.DECIMALS))
    cost = money.units_of(np.full(len(tier), float(limits.MAX_COST)))
    capacity = Capacity(budget=Decimal(limits.MAX_BUDGET), over_budget=over_budget)
    found = capacity.allocate(Order(tier / len(tier), tier, tier + 1, -tier[:, None], cost))
    assert np.array_equal(found.is_selected, tier < n_fitting)


def test_every_amount_with_four_decimals_is_read_exactly():
    rng = random.Random(2)
    units = [rng.randrange(10 ** rng.randint(1, 4) * limits.MAX_COST) for _ in range(5_000)]
    units += [rng.randrange(10 ** rng.randint(1, 12)) for _ in range(5_000)]
    amounts = np.array([float(money.as_amount(each)) for each in units])
    assert money.units_of(amounts).tolist() == units
    assert not money.is_too_fine(amounts).any()
    assert money.is_too_fine(np.array([0.1 + 0.2, 0.00001, 1234.56789])).tolist() == [0, 1, 1]
