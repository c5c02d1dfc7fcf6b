"""Does the demo's result hold on other draws of its data? `python -m benchmarks.demo`"""

import warnings
from dataclasses import asdict

import pandas as pd

from northstar.errors import NorthstarWarning
from northstar.ranking.estimator import NorthStarRanker
from northstar.search.library import search_alternatives
from northstar.studies.admissions import FEATURES
from northstar.studies.biased_history import (
    BONUS,
    SHARE,
    best_by_merit,
    blind_selection,
    draw,
    tally,
)

N_SEEDS = 30


def measure(seed: int, *, bonus: float = BONUS, search: bool = False) -> pd.DataFrame:
    """Return a row for each method on one draw, under the demo's policy."""
    past, new = draw(seed, bonus=bonus)
    X, y, gender = past[list(FEATURES)], past["admitted"], past["gender"]
    ranker, found = NorthStarRanker("up", alpha=SHARE), None
    # The history runs against the writing score, as it is meant to.
    with warnings.catch_warnings(category=NorthstarWarning, action="ignore"):
        ours = ranker.fit(X, y, sensitive_features=gender).select(new[list(FEATURES)])
        if search:
            found = search_alternatives(ranker, X, y, sensitive_features=gender)
    seats = int(ours.sum())
    selections = {
        "northstar": ours,
        "blind": blind_selection(past, new, seats),
        "merit": best_by_merit(new, seats),
    }
    if found and found.best:
        selections["searched"] = found.best.select(new[list(FEATURES)])
    return pd.DataFrame({name: asdict(tally(new, each)) for name, each in selections.items()}).T


def main() -> None:
    for bonus in (BONUS, BONUS / 3):
        draws = [measure(seed, bonus=bonus, search=bonus == BONUS) for seed in range(N_SEEDS)]
        methods = pd.concat(draws).groupby(level=0)
        print(f"\nA bonus of {bonus:g} points. Draws: {methods.size().to_dict()}")
        print(methods.agg(["min", "mean", "max"]).round(1).to_string())
        leads = pd.DataFrame([each.loc["northstar"] - each.loc["blind"] for each in draws])
        print(
            f"Draws in which Northstar's count is higher: {(leads > 0).sum().to_dict()}", flush=True
        )


if __name__ == "__main__":
    main()
