import numpy as np
import pytest

from northstar.allocation.capacity import Capacity
from northstar.allocation.targets import distance_for_a_place
from northstar.audit.drift import histogram, stability_index
from northstar.ranking.distance import contributions
from northstar.ranking.model import fit_model
from northstar.ranking.reasons import (
    least_changes,
    marginal_rows,
    natural_steps,
    principal_reasons,
)
from northstar.ranking.scaling import FeatureRule
from northstar.ranking.selection import draw_lots
from northstar.ranking.stability import selection_stability
from tests.ranking.selecting import select

UNITS = np.array([1, 0.5, 0.01, 1, 1])


def random_cohort(seed, method="given"):
    rng = np.random.default_rng(seed)
    history, values = (
        (rng.integers(-spread, [40 + spread, 12, 300, 3, 2], (150, 5)) * UNITS).round(2)
        for spread in (0, 3)
    )
    rules = [
        FeatureRule(f"f{i}", rng.choice(["up", "down"]) if method == "given" else "infer")
        for i in range(5)
    ]
    model = fit_model(
        history,
        history[:, 0] / 20 + history[:, 2] + rng.normal(size=150) > 2.5,
        [],
        rules,
        method=method,
        given=[1, *rng.choice([0, 1, 1, 2.7], 4)],
        metric=["taxicab", "euclidean"][seed % 2],
    )
    tickets = draw_lots(list(map(str, range(150))), seed=0, cohort="all")
    return model, values, select(model, values, tickets, seats=50, ties="lottery")


@pytest.mark.parametrize("seed", range(10))
def test_contributions_sum_to_the_distance(seed):
    model, values, ranking = random_cohort(seed)
    parts = contributions(model.gaps(values), model.psi, model.metric)
    assert parts.sum(axis=1) == pytest.approx(ranking.distance, abs=1e-11)


@pytest.mark.parametrize("seed", range(16))
def test_a_suggested_change_reaches_the_cutoff_and_one_step_less_does_not(seed):
    model, values, ranking = random_cohort(seed)
    steps, scale = natural_steps(model, values), model.scale
    assert steps.tolist() == UNITS.tolist()
    # An applicant's own distance as δ puts many changes exactly on the edge.
    delta = ranking.delta if seed % 4 < 2 else np.sort(ranking.distance)[50]
    valid = np.tile([-np.inf, np.inf], (5, 1))
    changes = least_changes(model, values, target=delta, steps=steps, valid=valid)
    assert (changes.feature >= 0).sum() > 20

    for row, feature, needed in zip(values, changes.feature, changes.value, strict=True):
        tries = []
        for index in range(5):
            grid = np.arange(
                scale.low[index], scale.high[index] + steps[index] / 2, steps[index]
            ).round(2)
            changed = np.tile(row, (len(grid), 1))
            changed[:, index] = grid
            enough = grid[model.distance(changed) <= delta]
            width = scale.high[index] - scale.low[index]
            tries += [(abs(value - row[index]) / width, index, value) for value in enough]
        if model.distance(row[None])[0] <= delta or not tries:
            assert feature == -1
        else:
            least = [each[1:] for each in tries if each[0] <= min(tries)[0] + 1e-12]
            assert (feature, needed) in least


def test_a_suggestion_stays_in_the_valid_range():
    model = fit_model(
        np.array([[0.0], [10]]), np.array([False, True]), [], [FeatureRule("a")], method="equal"
    )
    found = [
        least_changes(
            model, np.array([[2.0]]), target=0.25, steps=np.ones(1), valid=np.array([[0, top]])
        )
        for top in (10, 7)
    ]
    assert (found[0].value[0], found[1].feature[0]) == (8, -1)


def test_reasons_are_the_four_largest_shortfalls_against_the_margin():
    margin = np.array([[0.1] * 6, [0.3] * 6])
    parts = np.array([[0.5, 0.2, 0.1, 0.6, 0.0, 0.2], [0.3, 0.4, 0.5, 0.6, 0.7, 0.8]])
    found = principal_reasons(parts, margin)
    assert list(zip(found.row, found.place, found.feature, strict=True)) == [
        (0, 1, 3), (0, 2, 0), (1, 1, 5), (1, 2, 4), (1, 3, 3), (1, 4, 2),
    ]  # fmt: skip
    rank = np.arange(200, 0, -1)
    assert sorted(rank[marginal_rows(rank, rank <= 100)]) == list(range(91, 101))


def test_stability_is_the_share_of_draws_that_agree():
    model, values, ranking = random_cohort(0, method="logistic")
    agreeing = []
    for omega in model.weights.draws:
        order = np.lexsort((ranking.rank, (model.gaps(values) @ omega).round(12)))
        agreeing.append(np.isin(np.arange(150), order[:50]) == ranking.is_selected)
    found = selection_stability(model, values, ranking)
    assert found.tolist() == np.mean(agreeing, axis=0).tolist()
    assert found.min() < 0.8 < np.median(found)


def test_the_stability_index():
    history = histogram(np.repeat([0.0, 1], [50, 50]))
    assert stability_index(history, np.array([0.0, 1])) == 0
    shifted = np.repeat([0.0, 1], [20, 80])
    assert stability_index(history, shifted) == pytest.approx(0.3 * np.log(2.5) + 0.3 * np.log(1.6))
    rng = np.random.default_rng(0)
    deciles = histogram(rng.normal(size=5000))
    assert stability_index(deciles, rng.normal(size=5000)) < 0.02
    assert stability_index(deciles, np.r_[rng.normal(size=500), [np.nan] * 500]) > 1


@pytest.mark.parametrize("ties", ["lottery", "include", "exclude"])
@pytest.mark.parametrize("seed", range(4))
def test_everyone_who_makes_the_least_change_is_selected_when_ranked_again(seed, ties):
    model, values, _ = random_cohort(seed)
    values = np.vstack([values[:20], values[:20]])  # every applicant has a twin to tie with
    tickets, seats = np.arange(40), 9 + seed
    ranking = select(model, values, tickets, seats=seats, ties=ties)
    changes = least_changes(
        model,
        values,
        target=distance_for_a_place(Capacity(seats=seats), ranking),
        steps=natural_steps(model, values),
        valid=np.tile([-np.inf, np.inf], (5, 1)),
    )
    advised = np.flatnonzero((changes.feature >= 0) & ~ranking.is_selected)
    assert len(advised) > 10
    for row in advised:
        changed = values.copy()
        changed[row, changes.feature[row]] = changes.value[row]
        assert select(model, changed, tickets, seats=seats, ties=ties).is_selected[row]
