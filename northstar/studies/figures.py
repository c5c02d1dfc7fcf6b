"""The paper's four figures, as PNG files."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from northstar.files.writer import replacing
from northstar.studies.comparison import ALL, FTU, LABELS, OURS
from northstar.studies.german import ALPHAS, Study

_STYLES: dict[str, dict[str, Any]] = {
    ALL: {"color": "#d95f02", "marker": "s", "linestyle": "--"},
    FTU: {"color": "#7b4fa8", "marker": "^", "linestyle": ":"},
    OURS: {"color": "#1f5fbf", "marker": "o"},
    LABELS: {"color": "#707b8a", "marker": "x", "linestyle": "-."},
}
_OVER_ZETA = {
    "share_s": ("synthetic-unfairness", "S: share ranked below someone less qualified"),
    "accuracy": ("synthetic-accuracy", "agreement with the committee"),
    "women_to_men": ("synthetic-women-to-men", "women admitted for each man"),
}


def german_figure(paper: Study, corrected: Study, folder: Path) -> Path:
    figure = Figure(figsize=(9, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    titles = ("The paper's code book", "The corrected code book")
    for axes, study, title in zip(panels, (paper, corrected), titles, strict=True):
        for method, counts in study.unfairly_refused.items():
            axes.plot(ALPHAS, counts, label=method, **_STYLES[method])
        axes.set(title=title, xlabel="capacity α")
    panels[0].set_ylabel("unfairly refused, of 200")
    panels[1].legend(frameon=False)
    return _save(figure, folder / "german-unfairness.png")


def synthetic_figures(means: pd.DataFrame, folder: Path) -> list[Path]:
    paths = []
    for measure, (name, label) in _OVER_ZETA.items():
        figure = Figure(figsize=(6, 4), layout="constrained")
        axes = figure.subplots()
        for method, style in _STYLES.items():
            if (measure, method) != ("accuracy", LABELS):
                axes.plot(means[measure].xs(method, level="method"), label=method, **style)
        axes.set(xlabel="the committee's bias ζ", ylabel=label)
        if measure != "women_to_men":
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        figure.legend(frameon=False, loc="outside upper center", ncols=4, fontsize="small")
        paths.append(_save(figure, folder / f"{name}.png"))
    return paths


def _save(figure: Figure, path: Path) -> Path:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.3)
    with replacing(path) as partial:
        figure.savefig(partial, format="png", dpi=150)
    return path
