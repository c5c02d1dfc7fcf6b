"""Compare methods on real decisions: `python -m benchmarks.quality [SPLITS]`."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedShuffleSplit

from benchmarks import calibration, like_for_like, reserving, searching
from benchmarks.datasets import DATASETS, FOLDER
from benchmarks.measuring import table, target
from benchmarks.picture import draw
from benchmarks.rivals import (
    ALPHA,
    BOOSTING,
    CURVES,
    DECIDERS,
    DEFAULT,
    RANKERS,
    SEARCHED,
    Rows,
    lowest_impact_ratio,
)
from northstar import unfairness
from northstar.allocation.capacity import seats_for
from northstar.arrays import Flags
from northstar.studies import merit

STYLES = {
    "S by rank": ".1%",
    "T by rank": ",.0f",
    "S by decision": ".1%",
    "AUC": ".3f",
    "balanced accuracy": ".3f",
    "lowest impact ratio": ".2f",
    "selected": ".0%",
    "flips": ".1%",
}
PICTURE = Path(__file__).parents[1] / "docs" / "quality.png"


def trials(rows: Rows, n_splits: int) -> Iterator[dict[str, object]]:
    """Yield each method's figures on each split into 70% history and 30% cohort."""
    rng = np.random.default_rng(0)
    splitter = StratifiedShuffleSplit(n_splits, test_size=0.3, random_state=0)
    for past, new in splitter.split(rows.X, rows.y):
        fewer = np.delete(past, rng.choice(len(past), seats_for(0.01, len(past)), replace=False))
        train, test, seats = rows.take(past), rows.take(new), seats_for(ALPHA, len(new))
        for name, ranker in RANKERS.items():
            rank = ranker(train, test)
            found = unfairness(test.X, -rank)
            figures = {"S by rank": found.share_s, "T by rank": found.pairs_t}
            figures["AUC"] = roc_auc_score(test.y, -rank)
            if name != SEARCHED:  # whose policy is given, and does not move with the history
                figures["flips"] = np.mean(
                    (rank <= seats) != (ranker(rows.take(fewer), test) <= seats)
                )
            yield {"method": name, **figures, **_of_decisions(test, rank <= seats)}
        for name, decider in DECIDERS.items():
            yield {"method": name, **_of_decisions(test, decider(train, test))}


def _of_decisions(test: Rows, is_selected: Flags) -> dict[str, float]:
    return {
        "S by decision": unfairness(test.X, is_selected).share_s,
        "balanced accuracy": roc_auc_score(test.y, is_selected),
        "lowest impact ratio": lowest_impact_ratio(test.groups, is_selected),
        "selected": is_selected.mean(),
    }


def report(means: pd.DataFrame) -> None:
    """Print `means`, whose index is the set and the method, and hold them against the targets."""
    sets = means.index.unique(0)
    of = {name: means[name].unstack(0, sort=False).dropna(how="all") for name in STYLES}
    for name, style in STYLES.items():
        lines = [
            (method, *(format(x, style) for x in row)) for method, *row in of[name].itertuples()
        ]
        table(name, ("method", *sets), lines)

    auc, ratio, flips = (of[name].T for name in ("AUC", "lowest impact ratio", "flips"))
    pairs = of["T by rank"].loc[[CURVES, SEARCHED]].to_numpy().sum()
    target(f"Curves and the search have T = {pairs:g}", not pairs, "0")
    for rival, allowed in ((BOOSTING, 2), (DEFAULT, 0)):
        behind = list(sets[auc[CURVES] < auc[rival] - 0.005])
        figure = (
            f"Curves' AUC is over 0.005 under that of {rival} on {', '.join(behind) or 'no set'}"
        )
        target(figure, len(behind) <= allowed, f"at most {allowed} sets")
    n_steadier = (flips[CURVES] < flips[BOOSTING]).sum()
    figure = f"Curves flip {flips[CURVES].mean():.2%}, and fewer than boosting on {n_steadier} sets"
    target(figure, flips[CURVES].mean() < 0.01 and n_steadier == len(sets), "under 1%, and all")
    target(
        f"The default flips {flips[DEFAULT]['Boston']:.2%} on Boston",
        flips[DEFAULT]["Boston"] < 0.02,
        "under 2%",
    )
    gain, loss, taiwan = (
        ratio[SEARCHED] - ratio[CURVES],
        auc[CURVES] - auc[SEARCHED],
        ratio[SEARCHED]["Taiwan"],
    )
    target(f"The search reaches {taiwan:.3f} on Taiwan", taiwan >= 0.8, "0.80")
    target(f"It gains {gain['Boston']:.3f} on Boston", gain["Boston"] >= 0.04, "0.04")
    target(f"Its least gain is {gain.min():.3f}", gain.min() >= 0, "0")
    target(f"Its largest loss of AUC is {loss.max():.3f}", loss.max() <= 0.025, "0.025")


def by_merit(n_seeds: int) -> None:
    draws = list(merit.sweep(n_seeds))
    section = merit.merit_table(draws)
    table(section.title, section.header, section.rows)
    least = pd.DataFrame(draws).groupby("zeta")[merit.CURVES].mean().min()
    target(f"Curves find at least {least:.1%}", least >= 0.92, "92%")


def main(n_splits: int = 10) -> None:
    if missing := [each.file for each in DATASETS.values() if not (FOLDER / each.file).exists()]:
        sys.exit(f"Put these into ../shared/data first: {', '.join(missing)}. See docs/quality.md.")
    print(f"Means over {n_splits} splits, with alpha = {ALPHA}.")
    sets, found = {name: Rows(*dataset.read()) for name, dataset in DATASETS.items()}, {}
    for name, rows in sets.items():
        print(f"Measuring on {name}…", file=sys.stderr)
        found[name] = pd.DataFrame(trials(rows, n_splits)).groupby("method", sort=False).mean()
    report(means := pd.concat(found))
    if n_splits == 10:
        draw(means, PICTURE)
    by_merit(2 * n_splits)
    searching.false_gains(sets["Boston"], 10 * n_splits)
    searching.speed(sets["Taiwan"])
    if n_splits == 10:
        reserving.main()
        calibration.main()
        like_for_like.main()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
