"""A search's candidates as a picture: agreement against the lowest impact ratio."""

import io
from typing import Any

import pandas as pd

from northstar.search.verdicts import BEST, CONFIRMED, HARMS, PRESENT, TOO_COSTLY, UNCONFIRMED

_BLUE, _GREY = "#1f5fbf", "#707b8a"
_STYLES: dict[str, dict[str, Any]] = {
    PRESENT: {"color": "#1b2430", "marker": "s", "s": 60},
    BEST: {"color": _BLUE, "marker": "*", "s": 260},
    CONFIRMED: {"color": _BLUE, "marker": "o"},
    UNCONFIRMED: {"edgecolor": _GREY, "facecolor": "white", "marker": "o"},
    HARMS: {"color": "#d95f02", "marker": "v"},
    TOO_COSTLY: {"color": _GREY, "marker": "x"},
}


def trade_off_png(table: pd.DataFrame) -> bytes:
    """Draw one search's rows of `alternatives`."""
    from matplotlib.figure import Figure

    figure, present = Figure(figsize=(7, 4.4), layout="constrained"), table.iloc[0]
    axes, ratio = figure.subplots(), present["lowest_impact_ratio"]
    ends = ratio + table[["ratio_gain_low", "ratio_gain_high"]].to_numpy().T
    axes.vlines(table["auc"], *ends.clip(0, 1), color="#b4bdc9", label="the gain's 95% interval")
    axes.axhline(ratio, color="#1b2430", linewidth=0.7)
    axes.axvline(
        present["auc"] - present["tolerance"], color=_GREY, linestyle="--", label="the tolerance"
    )
    if ends.max() > 0.7:
        axes.axhline(0.8, color=_GREY, linestyle=":", label="four fifths")
    for verdict, style in _STYLES.items():
        if len(rows := table[table["verdict"] == verdict]):
            axes.scatter(rows["auc"], rows["lowest_impact_ratio"], label=verdict, zorder=3, **style)
    axes.set(
        title=f"Held-out rows, with {present['alpha']:.0%} selected",
        xlabel="agreement with past decisions (AUC)",
        ylabel="lowest impact ratio",
    )
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(frameon=False, loc="outside lower center", ncols=4, fontsize="small")
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120)
    return picture.getvalue()
