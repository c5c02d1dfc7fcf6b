"""How often the search is fooled, and how long it takes."""

import numpy as np

from benchmarks.measuring import target, timed
from benchmarks.rivals import ALPHA, Rows, northstar
from northstar import NorthStarRanker, search_alternatives


def false_gains(rows: Rows, n_trials: int) -> None:
    """With the groups shuffled there is no gap, so any gain is luck."""
    rng, ranker = np.random.default_rng(0), NorthStarRanker("up", weights="curves", alpha=ALPHA)
    shuffles = (rng.permutation(rows.groups) for _ in range(n_trials))
    n = sum(
        search_alternatives(ranker, rows.X, rows.y, sensitive_features=groups).best is not None
        for groups in shuffles
    )
    target(f"With shuffled groups it reports a gain in {n} of {n_trials}", 20 * n <= n_trials, "5%")


def speed(rows: Rows) -> None:
    fit, _ = timed(lambda: northstar(rows, rows.take(np.arange(1))))
    for weights in ("curves", "permutation"):
        ranker = NorthStarRanker("up", weights=weights, alpha=ALPHA)
        seconds, _ = timed(
            lambda r=ranker: search_alternatives(r, rows.X, rows.y, sensitive_features=rows.groups)
        )
        figure = f"A search of {len(rows.X):,} rows from {weights} takes {seconds:.0f} s"
        target(f"{figure}, or {seconds / fit:.1f} fits of the default", seconds <= 5 * fit, "5")
