"""Permutation importance of random forests."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from northstar.arrays import Flags, Floats
from northstar.ranking.sampling import stratified_sample

N_FORESTS = 5
N_PERMUTATIONS = 10
MIN_LEAF = 10
# Each forest of a longer history is fitted on a sample of its own; see docs/performance.md.
MAX_ROWS = 20_000
_MAX_SCORED_ROWS = 5_000


def permutation_draws(
    z: Floats, labels: Flags, *, scoring: str, seed: int, n_forests: int = N_FORESTS
) -> tuple[Floats, float]:
    """Return the importances, of shape (forests × permutations, features), and the skill.

    Skill is the share by which the out-of-bag Brier score beats always giving the base rate.
    """
    from sklearn.ensemble import (
        RandomForestClassifier,  # slow to load, and most commands fit nothing
    )

    def one_forest(forest_seed: int) -> tuple[Floats, float]:
        rng = np.random.default_rng(forest_seed)
        rows = stratified_sample(labels, MAX_ROWS, rng)
        X, y = z[rows].astype(np.float32), labels[rows]
        forest = RandomForestClassifier(min_samples_leaf=MIN_LEAF, random_state=forest_seed)
        forest.fit(X, y)
        scored = stratified_sample(y, _MAX_SCORED_ROWS, rng)
        return _importances(forest, X[scored], y[scored], scoring, rng), _skill(forest, X, y)

    # One thread to a forest: within a forest, threads would add the trees up in varying order.
    # All at once, or on two cores the fifth would run alone.
    with ThreadPoolExecutor(n_forests) as pool:
        fitted = list(pool.map(one_forest, range(seed + 1, seed + 1 + n_forests)))
    draws, skills = zip(*fitted, strict=True)
    return np.concatenate(draws), float(np.mean(skills))


def _importances(forest: Any, X: Any, y: Flags, scoring: str, rng: np.random.Generator) -> Floats:
    def loss(chance: Floats) -> Any:
        errors = (chance > 0.5) != y if scoring == "accuracy" else (chance - y) ** 2
        return errors.mean(axis=-1)

    unpermuted = loss(_chance(forest, X))
    shuffles = np.array([rng.permutation(len(X)) for _ in range(N_PERMUTATIONS)])
    # All permutations of a feature go through the trees at once. A row's copies lie side by
    # side, where they take mostly the same branches, which the processor then predicts.
    copies = np.repeat(X, N_PERMUTATIONS, axis=0)
    draws = np.empty((N_PERMUTATIONS, X.shape[1]))
    for feature, column in enumerate(X.T):
        copies[:, feature] = column[shuffles.T].ravel()
        draws[:, feature] = loss(_chance(forest, copies).reshape(len(X), -1).T) - unpermuted
        copies[:, feature] = np.repeat(column, N_PERMUTATIONS)
    # Sums taken in two orders can differ in the last bit; that is not importance.
    return np.where(abs(draws) < 1e-14, 0, draws)


def _chance(forest: Any, X: Any) -> Floats:
    """Return `predict_proba(X)[:, 1]`, without its checks and copies for every tree."""
    total = np.zeros(len(X))
    for tree in forest.estimators_:
        total += _tree_chance(tree, X)
    return total / len(forest.estimators_)


def _tree_chance(tree: Any, X: Any) -> Floats:
    chance: Floats = tree.tree_.value[:, 0, 1].take(tree.tree_.apply(X))
    return chance


def _skill(forest: Any, X: Any, y: Flags) -> float:
    total, votes = np.zeros(len(X)), np.zeros(len(X))
    for tree, drawn in zip(forest.estimators_, forest.estimators_samples_, strict=True):
        is_out_of_bag = np.bincount(drawn, minlength=len(X)) == 0
        total[is_out_of_bag] += _tree_chance(tree, X[is_out_of_bag])
        votes += is_out_of_bag
    chance = np.where(votes > 0, total / np.maximum(votes, 1), y.mean())
    return float(1 - np.mean((chance - y) ** 2) / y.var())
