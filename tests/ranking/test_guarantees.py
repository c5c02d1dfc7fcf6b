"""Seeded property tests of what the method promises."""

from fractions import Fraction

import numpy as np
import pytest

from northstar.allocation.capacity import NOBODY, Capacity, seats_for
from northstar.allocation.late import admit_late
from northstar.errors import DataError
from northstar.ranking.model import fit_model
from northstar.ranking.penalty import Attribute
from northstar.ranking.scaling import FeatureRule
from northstar.ranking.selection import draw_lots, order_of
from tests import plain
from tests.ranking.selecting import select


def given_model(weights, *, low=0.0, high=1.0, directions=None, **options):
    directions = directions or ["up"] * len(weights)
    rules = [FeatureRule(f"f{i}", direction) for i, direction in enumerate(directions)]
    history = np.array([[low] * len(weights), [high] * len(weights)])
    return fit_model(
        history, np.array([False, True]), [], rules, method="given", given=weights, **options
    )


def awkward_case(seed, n=120):
    """Return a model and a cohort with ties, values beyond the scale, and tiny differences."""
    rng = np.random.default_rng(seed)
    n_features = rng.integers(1, 5)
    weights = rng.choice([1, 1, 0.3, 1e-9, 1e-20, 1e-300, 0], n_features)
    weights[0] = weights[0] or 1
    directions = list(rng.choice(["up", "down"], n_features))
    model = given_model(
        list(weights), directions=directions, metric=["taxicab", "euclidean"][seed % 2]
    )
    pool = [-1e299, -3, 0, 1e-17, 0.1, 0.2, 0.3, np.nextafter(0.3, 1), 1, 2, 5, 1e299]
    values = rng.choice(rng.choice(pool, rng.integers(2, 7)), (n, n_features))
    return model, values, draw_lots([f"A{i}" for i in range(n)], seed=seed, cohort="all")


@pytest.mark.parametrize("seed", range(60))
def test_a_more_qualified_applicant_always_ranks_higher(seed):
    model, values, tickets = awkward_case(seed)
    ranking = select(
        model, values, tickets, seats=40, ties=["lottery", "include", "exclude"][seed % 3]
    )
    better, worse = np.nonzero(plain.more_qualified(model.scale.orient(values), model.psi))
    assert (ranking.rank[better] < ranking.rank[worse]).all()
    assert (ranking.is_selected[better] >= ranking.is_selected[worse]).all()
    assert sorted(ranking.rank) == list(range(1, 121))
    assert (np.diff(ranking.distance[np.argsort(ranking.rank)]) >= 0).all()


def test_the_awkward_cases_do_tie_distances_that_must_be_told_apart():
    def has_hidden_pair(model, values, _):
        distance = model.distance(values)
        pairs = plain.more_qualified(model.scale.orient(values), model.psi)
        return (pairs & (distance[:, None] == distance[None])).any()

    assert sum(has_hidden_pair(*awkward_case(seed)) for seed in range(60)) > 40


@pytest.mark.parametrize("seed", range(60))
def test_late_applicants_displace_nobody_and_keep_the_guarantee(seed):
    model, values, tickets = awkward_case(seed)
    ties = ["lottery", "include", "exclude"][seed % 3]
    first = ranking = select(model, values[:50], tickets[:50], seats=20, ties=ties)
    for n in (80, 120):
        decided = ranking.is_selected
        order = order_of(model, values[:n], tickets[:n])
        ranking = admit_late(Capacity(ties=ties), order, decided, delta=first.delta)
        assert (ranking.is_selected[: len(decided)] == decided).all()
    assert ranking.is_selected[ranking.distance < first.delta].all()
    assert not ranking.is_selected[ranking.distance > first.delta].any()
    assert (ranking.is_selected == (ranking.rank <= ranking.n_selected)).all()
    assert not plain.passed_over(model.scale.orient(values), -ranking.rank, model.psi).any()


@pytest.mark.parametrize("seed", range(20))
def test_row_order_changes_no_rank(seed):
    model, values, tickets = awkward_case(seed)
    order = np.random.default_rng(seed).permutation(len(values))
    straight = select(model, values, tickets, seats=40, ties="lottery")
    shuffled = select(model, values[order], tickets[order], seats=40, ties="lottery")
    assert (shuffled.rank == straight.rank[order]).all()
    assert (shuffled.distance == straight.distance[order]).all()


@pytest.mark.parametrize("metric", ["taxicab", "euclidean"])
def test_proposition_2_similar_applicants_get_similar_distances(metric):
    rng = np.random.default_rng(0)
    model = given_model(list(rng.random(6)), metric=metric)
    first, second = rng.uniform(-0.3, 1.3, (2, 2000, 6))
    gap = abs(model.distance(first) - model.distance(second))
    between = model.distance_between(first, second)
    assert (gap <= between + 2e-12).all()
    assert (gap > 0.9 * between).any()


def test_identical_applicants_get_identical_distances():
    rng = np.random.default_rng(0)
    model = given_model(list(rng.random(17)))
    assert len(set(model.distance(np.tile(rng.random(17), (1003, 1))))) == 1


def test_sums_that_are_equal_on_paper_tie():
    model = given_model([1, 1])
    tickets = draw_lots(["a", "b"], seed=0, cohort="all")
    ranking = select(model, np.array([[0.1, 0.2], [0.3, 0.0]]), tickets, seats=1, ties="lottery")
    assert ranking.is_tied_at_cutoff.all()


def test_a_perfect_proxy_has_no_say_at_all():
    rng = np.random.default_rng(0)
    group = rng.integers(0, 3, 90).astype(float)
    values = np.column_stack([np.array([0.7, 0.1, 0.3])[group.astype(int)], rng.random(90)])
    race = Attribute("race", group, ("a", "b", "c"), is_ordered=False)
    rules = [FeatureRule("district"), FeatureRule("score")]
    model = fit_model(values, values[:, 0] > 0.5, [race], rules, method="equal")
    assert (model.rho[0], model.psi[0], model.rho_attribute[0]) == (1, 0, "race")

    tickets = draw_lots(list("abcdefgh"), seed=0, cohort="all")
    ranks = [
        select(
            model, np.column_stack([district, np.ones(8)]), tickets, seats=4, ties="lottery"
        ).rank
        for district in (np.arange(8.0), -np.arange(8.0))
    ]
    assert (ranks[0] == ranks[1]).all()
    with pytest.raises(DataError, match=r'Every ψ is 0.*"district" for "race"'):
        fit_model(values[:, :1], values[:, 0] > 0.5, [race], rules[:1], method="equal")


@pytest.mark.parametrize(
    ("alpha", "n", "seats"),
    [
        (0.55, 200, 110),
        (0.07, 100, 7),
        (0.3, 1, 1),
        (0.3, 11, 4),
        (1 / 3, 300, 100),
        (5 / 7, 700, 500),
        (Fraction(2, 3), 10, 7),
        (1e-12, 5, 1),
    ],
)
def test_seats_are_exact(alpha, n, seats):
    assert seats_for(alpha, n) == seats


@pytest.mark.parametrize(
    ("seats", "ties", "n_selected", "n_tied", "delta"),
    [
        (2, "lottery", 2, 3, 0.5),
        (2, "include", 4, 3, 0.7),
        (2, "exclude", 1, 3, 0.3),
        (4, "exclude", 4, 0, 0.7),
        (0, "include", 0, 0, NOBODY),
        (9, "lottery", 5, 0, 0.9),
    ],
)
def test_tie_rules_and_delta(seats, ties, n_selected, n_tied, delta):
    values = np.array([[0.9], [0.5], [0.5], [0.5], [0.1]])
    tickets = draw_lots(list("abcde"), seed=0, cohort="all")
    ranking = select(given_model([1]), values, tickets, seats=seats, ties=ties)
    assert (ranking.n_selected, ranking.is_tied_at_cutoff.sum()) == (n_selected, n_tied)
    assert ranking.delta == pytest.approx(delta)


def test_the_lottery_is_the_same_in_every_release():
    # Stored runs are verified against these draws.
    assert draw_lots(["A1", "é"], seed=0, cohort="2027-Fall").tolist() == [
        5484126066009402144,
        9264042713133476172,
    ]


def test_the_lottery_follows_the_seed_and_cohort_but_not_the_order_of_ids():
    ids = [f"{number:05d}" for number in range(5000)]
    draws = [
        draw_lots(ids, seed=seed, cohort=cohort) for seed, cohort in ((0, "a"), (1, "a"), (0, "b"))
    ]
    correlations = np.corrcoef([np.arange(5000), *(each.astype(float) for each in draws)])
    assert abs(correlations - np.eye(4)).max() < 0.05
