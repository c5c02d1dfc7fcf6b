"""Generated applicants of any number."""

from collections.abc import Sequence
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from northstar.arrays import Floats, Ints

# How many values each feature takes.
USUAL = (5, 5, 5, 5, 500, 500, 20_000, 20_000)
_LEVELS = ["poor", "fair", "good", "very good", "excellent"]


def features(n: int, sizes: Sequence[int], rng: np.random.Generator) -> Ints:
    """Return independent, uniform features."""
    return rng.integers(0, sizes, (n, len(sizes)))


def noisy_score(values: Ints, rng: np.random.Generator, *, n_wrong: int = 0) -> Floats:
    """Return a linear score of the scaled features, with `n_wrong` signs turned, plus noise."""
    weights = np.linspace(1.5, 0.5, values.shape[1])
    weights[np.linspace(1, len(weights) - 1, n_wrong, dtype=int)] *= -1
    return values / values.max(axis=0) @ weights + rng.normal(0, 0.3, len(values))


def records(n: int, seed: int) -> pd.DataFrame:
    """Return a source table, with levels as text and decisions that favour men."""
    rng = np.random.default_rng(seed)
    values, is_man = features(n, USUAL, rng), rng.random(n) < 0.5
    score = noisy_score(values, rng) + 0.3 * is_man
    frame = pd.DataFrame({"id": "A" + pd.Series(rng.permutation(n), dtype="str").str.zfill(8)})
    for index, size in enumerate(USUAL):
        column = values[:, index]
        frame[f"x{index}"] = np.array(_LEVELS)[column] if size == len(_LEVELS) else column / 100
    return frame.assign(
        gender=np.where(is_man, "male", "female"),
        ethnicity=rng.choice(list("ABCDEF"), n, p=[0.5, 0.2, 0.15, 0.1, 0.04, 0.01]),
        age=rng.integers(18, 70, n),
        selected=np.where(score > np.quantile(score, 0.7), "yes", "no"),
    )


def write_policy(folder: Path) -> Path:
    """Write the policy for `records`, with every setting at its default."""
    lines = ['name = "benchmark"', 'database = "benchmark.duckdb"']
    lines += ["[source]", 'id = "id"', 'label = "selected"', 'positive = "yes"']
    lines += ["[selection]", "alpha = 0.3"]
    for index, size in enumerate(USUAL):
        order = f"levels = {_LEVELS}" if size == len(_LEVELS) else 'direction = "up"'
        lines += [f"[features.x{index}]", order]
    lines += [f"[protected.{name}]" for name in ("gender", "ethnicity", "age")]
    (path := folder / "northstar.toml").write_text("\n".join(lines))
    return path


def prepare(folder: Path, n: int, n_history: int | None = None) -> Path:
    """Write a policy and a database with `n` applicants, and as much history unless told."""
    folder.mkdir()
    with duckdb.connect(folder / "benchmark.duckdb") as connection:
        connection.from_df(records(n_history or n, seed=1)).create("history")
        connection.from_df(records(n, seed=2).drop(columns="selected")).create("applications")
    return write_policy(folder)


def megabytes(folder: Path) -> float:
    """Return what a folder takes on disk. Files that are links to one count once."""
    return (
        sum({file.stat().st_ino: file.stat().st_size for file in folder.rglob("*")}.values()) / 1e6
    )
