"""What closes a gap between groups, and whom that passes over: `python -m benchmarks.reserving`.

Each set has one attribute, that with the widest gap in past decisions. ThresholdOptimizer takes no
capacity, so on each split the other methods select as many as it did.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedShuffleSplit

from benchmarks.datasets import DATASETS
from benchmarks.measuring import table
from benchmarks.rivals import Rows, lowest_impact_ratio, threshold_optimizer
from northstar import NorthStarRanker, NorthstarWarning, search_alternatives, unfairness
from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Order
from northstar.allocation.reserves import Reserve
from northstar.arrays import Flags, Ints

PICTURE = Path(__file__).parents[1] / "docs" / "reserves.png"
AIMS = {"reserve for 0.8": 0.8, "reserve for parity": 1.0}
_MARKS = {
    "curves": ("#1f5fbf", "o", 7),
    "searched": ("#1f5fbf", "*", 12),
    "reserve for 0.8": ("#1b8a5a", "s", 7),
    "reserve for parity": ("#1b8a5a", "D", 7),
    "ThresholdOptimizer": ("#d95f02", "X", 8),
}


def select(rank: Ints, groups: pd.Series, seats: int, shares: dict[str, float]) -> Flags:
    """Fill the seats, with a share of them reserved for each of some groups."""
    reserves = tuple(Reserve(name, seats=int(share * seats)) for name, share in shares.items())
    memberships = np.zeros(len(rank), dtype=np.int64)
    for bit, name in enumerate(shares):
        memberships |= (groups == name).to_numpy() << bit
    order = Order(rank * 1.0, rank - 1, rank, np.empty((len(rank), 0)), memberships=memberships)
    return Capacity(seats=seats, reserves=reserves).allocate(order).is_selected


def shares_for(aim: float, rank: Ints, groups: pd.DataFrame, alpha: float) -> dict[str, float]:
    """Return the least reserves that lift the history's own ratio to `aim`, or else to parity."""
    column, seats = groups.iloc[:, 0], round(alpha * len(rank))
    sizes = column.value_counts() / len(column)
    for floor in np.linspace(0, 1, 101):
        shares = (floor * sizes[sizes >= 0.02]).to_dict()
        if lowest_impact_ratio(groups, select(rank, column, seats, shares)) >= aim:
            break
    return dict(shares)


def decisions(train: Rows, test: Rows) -> Iterator[tuple[str, Flags]]:
    rival = threshold_optimizer(train, test)
    seats, alpha = int(rival.sum()), float(rival.mean())
    ranker = NorthStarRanker("up", weights="curves", alpha=alpha)
    with warnings.catch_warnings(category=NorthstarWarning, action="ignore"):
        best = search_alternatives(ranker, train.X, train.y, sensitive_features=train.groups).best
        ranker.fit(train.X, train.y, sensitive_features=train.groups)
    rank, past = ranker.rank(test.X), ranker.rank(train.X)
    yield "curves", rank <= seats
    yield "searched", (best or ranker).rank(test.X) <= seats
    for name, aim in AIMS.items():
        shares = shares_for(aim, past, train.groups, alpha)
        yield name, select(rank, test.groups.iloc[:, 0], seats, shares)
    yield "ThresholdOptimizer", rival


def trials(rows: Rows, n_splits: int) -> Iterator[dict[str, object]]:
    past = rows.y.to_numpy()
    widest = min(rows.groups, key=lambda name: lowest_impact_ratio(rows.groups[[name]], past))
    rows = replace(rows, groups=rows.groups[[widest]])
    splitter = StratifiedShuffleSplit(n_splits, test_size=0.3, random_state=0)
    for train, test in (map(rows.take, split) for split in splitter.split(rows.X, rows.y)):
        for method, is_selected in decisions(train, test):
            yield {
                "method": method,
                "ratio": lowest_impact_ratio(test.groups, is_selected),
                "passed over": unfairness(test.X, is_selected).share_s,
                "accuracy": balanced_accuracy_score(test.y, is_selected),
            }


def draw(means: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(9, 8), layout="constrained")
    panels = figure.subplots(3, 3, sharey=True).flat
    for axes, name in zip(panels, means.index.unique(0), strict=True):
        x, y = 100 * means.loc[name]["passed over"], means.loc[name]["ratio"]
        axes.axhline(0.8, color="#b4bdc9", linestyle=":")
        axes.plot(x[["curves", *AIMS]], y[["curves", *AIMS]], color="#1b8a5a", linewidth=1)
        for method, (colour, marker, size) in _MARKS.items():
            axes.plot(x[method], y[method], marker, color=colour, ms=size, label=method, alpha=0.85)
        widest = max(x.max(), 2)
        axes.set(title=name, ylim=(0.4, 1.03), xlim=(-0.08 * widest, 1.1 * widest))
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("refused while someone less qualified was selected, %", fontsize="medium")
    figure.supylabel("impact ratio", fontsize="medium")
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, frameon=False, loc="outside upper center", ncols=5)
    figure.savefig(path, dpi=100)


def main(n_splits: int = 3) -> None:
    found = {}
    for name, dataset in DATASETS.items():
        print(f"Reserving on {name}…", file=sys.stderr)
        rows = pd.DataFrame(trials(Rows(*dataset.read()), n_splits))
        found[name] = rows.groupby("method", sort=False).mean()
    lines = [
        (name, *(f"{a:.2f} / {b:.1%} / {c:.3f}" for a, b, c in each.to_numpy()))
        for name, each in found.items()
    ]
    table("Impact ratio / passed over / balanced accuracy", ("set", *_MARKS), lines)
    draw(pd.concat(found), PICTURE)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
