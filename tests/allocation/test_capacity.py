"""A capacity's key, its seats, and the wait list against the first decision."""

import numpy as np
import pytest

from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Order, ranks_of
from northstar.job.plan import one_run_capacity
from tests.requirements import ROOT
from tests.workspace import Workspace

SIZES = [{"seats": 1}, {"seats": 0}, {"alpha": 1}, {"alpha": 1e-07}, {"alpha": "historical"}]


def given(size):
    return one_run_capacity(size.get("alpha"), size.get("seats"))


def test_keys_tell_sizes_apart_and_nothing_else():
    assert len({given(size).key for size in SIZES}) == len(SIZES)
    assert Capacity(seats=3, ties="include").key == Capacity(seats=3).key == '{"seats": 3}'


def test_the_migration_gives_each_stored_capacity_its_key(tmp_path):
    space, capacities = Workspace(tmp_path), [given(size) for size in SIZES]
    space.sql((ROOT / "tests" / "formats" / "3.sql").read_text(encoding="utf-8"))
    for each in capacities:
        space.sql(f"INSERT INTO northstar.runs (policy, capacity) VALUES ('other', '{each}')")
    space.cli("verify")
    stored = space.sql("SELECT capacity, capacity_key FROM northstar.runs WHERE policy = 'other'")
    assert dict(stored) == {str(each): each.key for each in capacities}


@pytest.mark.parametrize("ties", ["lottery", "include", "exclude"])
def test_an_empty_season_offers_exactly_the_seats_of_the_first_decision(ties):
    rng = np.random.default_rng(4)
    for seats in range(23):
        tier = rng.integers(0, 7, 20)
        best_first = np.lexsort((rng.random(20), tier))
        order = Order(tier / 10, tier, ranks_of(best_first), -tier[:, None])
        capacity = Capacity(seats=seats, ties=ties)
        offered = capacity.next_offers(
            order, best_first, np.zeros(20, bool), n_taken=0, over_offer=0
        )
        assert sorted(offered) == np.flatnonzero(capacity.allocate(order).is_selected).tolist()
