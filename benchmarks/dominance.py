"""`unfairness` against a self-join in DuckDB."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import duckdb
import numpy as np
import pandas as pd

from benchmarks.cohorts import USUAL, features, noisy_score
from benchmarks.measuring import table, target, timed
from northstar import unfairness
from northstar.arrays import Floats, Ints


@dataclass(frozen=True)
class Case:
    sizes: Sequence[int] = USUAL
    is_random: bool = False  # the score has nothing to do with the features
    is_correlated: bool = False  # half of each feature is one ability, so more pairs compare

    def cohort(self, n: int) -> tuple[Ints, Floats]:
        rng = np.random.default_rng(0)
        values = features(n, self.sizes, rng)
        if self.is_correlated:
            values = ((values + rng.random((n, 1)) * self.sizes) / 2).astype(np.int64)
        return values, rng.random(n) if self.is_random else noisy_score(values, rng, n_wrong=2)


CASES = {
    "8 features": Case(),
    "3 features": Case((5, 500, 20_000)),
    "20 features": Case(USUAL * 2 + USUAL[::2]),
    "8 continuous features": Case((2**52,) * 8),
    "8 features, random order": Case(is_random=True),
    "20 correlated features, random order": Case(USUAL * 2 + USUAL[::2], True, True),
}


def self_join(values: Ints, score: Floats) -> Ints:
    """Count, for each applicant, the less qualified who have a higher score."""
    frame = pd.DataFrame(values).add_prefix("x").apply(pd.to_numeric, downcast="integer")
    no_worse, better = ([f"a.{name} {sign} b.{name}" for name in frame] for sign in (">=", ">"))
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.from_df(frame.assign(score=score).reset_index()).create("cohort")
        found = connection.sql(
            f"""SELECT a.index, count(*) AS n FROM cohort AS a JOIN cohort AS b
            ON a.score < b.score AND {" AND ".join(no_worse)} AND ({" OR ".join(better)})
            GROUP BY ALL"""
        ).fetchnumpy()
    counts = np.zeros(len(score), dtype=np.int64)
    counts[found["index"]] = found["n"]
    return counts


def measure(case: Case) -> tuple[float, float, float, int]:
    small, large = case.cohort(100_000), case.cohort(1_000_000)
    joined, expected = timed(lambda: self_join(*small))
    ours, found = timed(lambda: unfairness(*small), repeats=5)
    np.testing.assert_array_equal(found.per_applicant, expected)
    return joined, ours, timed(lambda: unfairness(*large))[0], found.pairs_t


def main() -> None:
    self_join(*Case().cohort(1_000))
    unfairness(*Case().cohort(100_000))
    measured = {}

    def rows() -> Iterator[tuple[str, ...]]:
        for name, case in CASES.items():
            joined, ours, million, pairs = measured[name] = measure(case)
            times = (f"{joined:.0f} s", f"{ours:.2f} s", f"{joined / ours:.0f}×")
            yield name, f"{pairs:,}", *times, f"{million:.1f} s"

    header = ("case", "T", "self-join", "Northstar", "ratio", "Northstar at 1,000,000")
    table("Unfair pairs among 100,000", header, rows())
    joined, ours, million, _ = measured["8 features"]
    target(f"{joined / ours:.0f} times faster", joined / ours >= 200, "200")
    share = million / joined
    target(f"A million take {share:.3f} of the self-join's time", share < 0.1, "under 0.1")
