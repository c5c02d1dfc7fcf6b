"""Compare methods on real decisions: `python -m benchmarks.quality [SPLITS]`."""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedShuffleSplit

from benchmarks.datasets import DATASETS, FOLDER
from benchmarks.measuring import table, target
from benchmarks.rivals import DEFAULT, METHODS, Rows
from northstar import unfairness
from northstar.arrays import Flags
from northstar.ranking.selection import seats_for

ALPHA = 0.5
STYLES = {"S": ".1%", "T": ",.0f", "AUC": ".3f", "lowest impact ratio": ".2f", "flips": ".1%"}


def lowest_impact_ratio(groups: pd.DataFrame, is_selected: Flags) -> float:
    """Return the lowest ratio on any attribute, among groups of 2% and of ten people or more."""
    ratios = []
    for name in groups:
        found = pd.Series(is_selected).groupby(groups[name].to_numpy()).agg(["mean", "size"])
        rates = found["mean"][
            found["size"] >= min(max(0.02 * len(groups), 10), found["size"].max())
        ]
        ratios.append(rates.min() / rates.max())
    return min(ratios)


def trials(rows: Rows, n_splits: int) -> Iterator[dict[str, object]]:
    """Yield each method's figures on each split into 70% history and 30% cohort."""
    rng = np.random.default_rng(0)
    splitter = StratifiedShuffleSplit(n_splits, test_size=0.3, random_state=0)
    for past, new in splitter.split(rows.X, rows.y):
        fewer = np.delete(past, rng.choice(len(past), seats_for(0.01, len(past)), replace=False))
        test, seats = rows.take(new), seats_for(ALPHA, len(new))
        for name, method in METHODS.items():
            rank, other_rank = method(rows.take(past), test), method(rows.take(fewer), test)
            found = unfairness(test.X, -rank)
            figures = (
                found.share_s,
                found.pairs_t,
                roc_auc_score(test.y, -rank),
                lowest_impact_ratio(test.groups, rank <= seats),
                np.mean((rank <= seats) != (other_rank <= seats)),
            )
            yield {"method": name, **dict(zip(STYLES, figures, strict=True))}


def main(n_splits: int = 10) -> None:
    if missing := [each.file for each in DATASETS.values() if not (FOLDER / each.file).exists()]:
        sys.exit(f"Put these into ../shared/data first: {', '.join(missing)}. See docs/quality.md.")
    print(f"Means over {n_splits} splits, with alpha = {ALPHA}.")
    for name, dataset in DATASETS.items():
        rows = Rows(*dataset.read())
        found = pd.DataFrame(trials(rows, n_splits)).groupby("method", sort=False)
        lines = [
            (method, *map(format, means, STYLES.values()))
            for method, *means in found.mean().itertuples()
        ]
        table(f"{name}, {len(rows.X):,} rows", ("method", *STYLES), lines)
        if dataset.file == "boston_hmda.csv":
            flips = found.get_group(DEFAULT)["flips"]
            figure = f"By default {flips.mean():.2%} flip, and at worst {flips.max():.2%}"
            target(figure, flips.mean() < 0.02, "under 2%")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
