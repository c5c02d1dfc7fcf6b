"""The picture of docs/quality.md."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.rivals import BOOSTING, CURVES, DEFAULT, SEARCHED

_MARKS = {
    DEFAULT: ("#1f5fbf", "s"),
    CURVES: ("#1f5fbf", "o"),
    SEARCHED: ("#1f5fbf", "*"),
    "Logistic, blind": ("#707b8a", "^"),
    BOOSTING: ("#707b8a", "D"),
    "ExponentiatedGradient": ("#d95f02", "v"),
    "GridSearch": ("#d95f02", "P"),
    "ThresholdOptimizer": ("#d95f02", "X"),
}


def draw(means: pd.DataFrame, path: Path) -> None:
    """Draw agreement against the ratio for each set. A hollow mark passes someone over."""
    figure = Figure(figsize=(9, 8.4), layout="constrained")
    for axes, name in zip(
        figure.subplots(3, 3, sharey=True).flat, means.index.unique(0), strict=True
    ):
        own = means.loc[name]
        x, y = own["balanced accuracy"], own["lowest impact ratio"]
        axes.axhline(0.8, color="#b4bdc9", linestyle=":")
        axes.plot(x[[CURVES, SEARCHED]], y[[CURVES, SEARCHED]], color="#1f5fbf", linewidth=1)
        for method, (colour, marker) in _MARKS.items():
            fill = "none" if own["S by decision"][method] else colour
            size = 13 if method == SEARCHED else 7
            axes.plot(x[method], y[method], marker, color=colour, mfc=fill, ms=size, label=method)
        axes.set(title=name, ylim=(0.3, 1.02))
        axes.margins(x=0.12)
        axes.locator_params(axis="x", nbins=4)
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("agreement with the recorded decisions (balanced accuracy)", fontsize="medium")
    figure.supylabel("lowest impact ratio", fontsize="medium")
    title = "A filled mark refuses nobody in favour of someone less qualified; a hollow one does."
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, title=title, frameon=False, loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=100)
