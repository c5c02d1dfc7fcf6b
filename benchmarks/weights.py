"""ω against five plain forests with scikit-learn's `permutation_importance`."""

from collections.abc import Iterator

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.inspection import permutation_importance
from sklearn.preprocessing import minmax_scale

from benchmarks.cohorts import USUAL, features, noisy_score
from benchmarks.datasets import FOLDER
from benchmarks.measuring import table, target, timed
from northstar.arrays import Flags, Floats
from northstar.ranking.model import fit_model
from northstar.ranking.scaling import FeatureRule
from northstar.studies.german import LABEL, PAPER_ORDER, read_german


def plain_omega(values: Floats, labels: Flags) -> Floats:
    means, z = [], minmax_scale(values)
    for seed in range(1, 6):
        forest = RandomForestClassifier(min_samples_leaf=10, random_state=seed).fit(z, labels)
        found = permutation_importance(
            forest, z, labels, scoring="neg_brier_score", n_repeats=10, random_state=seed
        )
        means.append(found.importances_mean)
    omega = np.maximum(np.mean(means, axis=0), 0)
    return omega / omega.sum()


def our_omega(values: Floats, labels: Flags) -> Floats:
    rules = [FeatureRule(f"x{index}") for index in range(values.shape[1])]
    return fit_model(values, labels, [], rules).weights.omega


def histories() -> Iterator[tuple[str, Floats, Flags, int]]:
    """Yield each history with the ratio that is wanted of it."""
    if (path := FOLDER / "german_credit.csv").exists():
        frame = read_german(path).sample(frac=1, random_state=4)[:800]
        values, labels = frame[list(PAPER_ORDER)].to_numpy(float), frame[LABEL].to_numpy(bool)
        yield "German Credit, 800 rows", values, labels, 3
    else:
        print("\nSkipped German Credit, which is not in ../shared/data.")
    values = features(100_000, USUAL, rng := np.random.default_rng(0))
    score = noisy_score(values, rng)
    yield "generated, 100,000 rows", values.astype(float), score > np.quantile(score, 0.7), 10


def measure(values: Floats, labels: Flags) -> tuple[float, float, float]:
    our_omega(values[:200], labels[:200])
    plain, expected = timed(lambda: plain_omega(values, labels))
    ours, omega = timed(lambda: our_omega(values, labels), repeats=3)
    return plain, ours, abs(omega - expected).max()


def main() -> None:
    measured = [(name, goal, *measure(values, y)) for name, values, y, goal in histories()]
    table(
        "Weights",
        ("history", "plain", "Northstar", "ratio", "largest difference in ω"),
        [
            (name, f"{plain:.1f} s", f"{ours:.1f} s", f"{plain / ours:.1f}×", f"{gap:.3f}")
            for name, _, plain, ours, gap in measured
        ],
    )
    for name, goal, plain, ours, gap in measured:
        figure = f"{name}: {plain / ours:.1f} times faster, within {gap:.3f}"
        target(figure, plain / ours >= goal and gap <= 0.02, f"{goal}, within 0.02")
