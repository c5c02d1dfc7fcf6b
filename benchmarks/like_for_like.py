"""Whether the like-for-like gap clears blind committees, finds bias, and agrees with DoubleML."""

import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks.committees import COMMITTEES, grouping
from benchmarks.datasets import DATASETS, FOLDER
from benchmarks.measuring import table, target
from northstar.arrays import Flags, Floats
from northstar.audit.groups import UNKNOWN
from northstar.audit.like_for_like import like_for_like
from northstar.audit.partition import Grouping

PLANTED = 0.1


def main() -> None:
    _blind_committees()
    _planted_bias()
    _against_doubleml()
    _times()


def _runs(committee: str, n: int, n_runs: int, bias: float = 0) -> pd.DataFrame:
    rows = []
    for seed in range(n_runs):
        rng = np.random.default_rng(seed)
        decided = COMMITTEES[committee](rng, n).biased(rng, bias)
        groupings = [grouping(decided.is_member)]
        found = like_for_like(decided.features, decided.is_selected, groupings, decided.cohorts)
        if found.at[0, "reference"] == "g1":  # the members happen to be the larger group
            gaps = found[["raw_gap", "gap", "gap_high", "gap_low"]].to_numpy()
            found[["raw_gap", "gap", "gap_low", "gap_high"]] = -gaps
        rows.append(found)
    return pd.concat(rows)


def _holds(runs: pd.DataFrame, gap: float) -> float:
    checked = runs.dropna(subset="gap")
    return float(((checked["gap_low"] <= gap) & (gap <= checked["gap_high"])).mean())


def _summary(name: str, n: int, runs: pd.DataFrame) -> list[str]:
    reach = (runs["gap_high"] - runs["gap_low"]).mean() / 2
    means = (f"{100 * each:.1f}" for each in (runs["raw_gap"].mean(), runs["gap"].mean(), reach))
    return [name, f"{n:,}", str(len(runs)), str(runs["gap"].isna().sum()), *means]


_HEADER = ["committee", "people", "runs", "not checked", "raw gap", "gap", "±"]


def _blind_committees() -> None:
    sizes = [(name, 1000, 200) for name in COMMITTEES]
    sizes += [(name, 200, 200) for name in ("skewed features", "noiseless cutoff")]
    sizes += [(name, 100_000, 30) for name in ("noiseless cutoff", "groups change at the cutoff")]
    sizes += [("cohorts of 100", 200_000, 30)]
    shares = []

    def rows() -> Iterator[list[str]]:
        for name, n, n_runs in sizes:
            runs = _runs(name, n, n_runs)
            shares.append(_holds(runs, 0))
            yield [*_summary(name, n, runs), f"{shares[-1]:.1%}"]

    title = "The like-for-like gap of a blind committee, in points"
    table(title, [*_HEADER, "checked runs that hold zero"], rows())
    target(f"At worst {np.min(shares):.1%} hold zero", np.min(shares) >= 0.9, "at least 90%")


def _planted_bias() -> None:
    misses = []

    def rows() -> Iterator[list[str]]:
        for name in COMMITTEES:
            runs = _runs(name, 3000, 40, PLANTED)
            misses.append(abs(runs["gap"].mean() + PLANTED))
            shares = _holds(runs, -PLANTED), (runs["gap_high"] < 0).mean()
            yield [*_summary(name, 3000, runs), *(f"{each:.0%}" for each in shares)]

    title = f"A planted like-for-like gap of {-100 * PLANTED:.0f} points"
    table(title, [*_HEADER, "hold the true gap", "found"], rows())
    worst = np.max(misses)
    target(f"The mean gap is off by at most {100 * worst:.1f} points", worst <= 0.03, "at most 3")


def real_decisions(name: str) -> tuple[Floats, Flags, list[Grouping]]:
    """Return Boston's approvals, or COMPAS's ratings of low risk, with features and groups."""
    if name == "Boston":
        features, is_selected, groups = DATASETS[name].read()
    else:
        frame = pd.read_csv(FOLDER / "compas.csv")
        features = -frame[["juv_fel_count", "juv_misd_count", "priors_count"]]
        features = features.assign(age=frame["age"], is_minor=frame["c_charge_degree"] == "M")
        is_selected, groups = frame["score_text"] == "Low", frame[["race", "sex"]]
    groupings = []
    for attribute in groups:
        codes, categories = pd.factorize(groups[attribute], sort=True)
        n = np.bincount(codes, minlength=len(categories) + 1)
        groupings.append(Grouping(attribute, (*categories, UNKNOWN), codes, n, np.zeros_like(n)))
    return features.to_numpy(np.float64), is_selected.to_numpy(bool), groupings


def _doubleml(features: Floats, is_selected: Flags, is_member: Flags) -> tuple[float, float]:
    """Return the gap and half its interval, by a partially linear model with random forests."""
    from doubleml import DoubleMLData, DoubleMLPLR
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.model_selection import KFold

    forest = partial(RandomForestRegressor, min_samples_leaf=10, max_features=0.5, random_state=0)
    data = DoubleMLData.from_arrays(features, is_selected.astype(float), is_member.astype(float))
    model = DoubleMLPLR(data, forest(), forest(), draw_sample_splitting=False)
    model.set_sample_splitting(list(KFold(5, shuffle=True, random_state=0).split(features)))
    model.fit()
    return float(model.coef[0]), float(1.96 * model.se[0])


def _against_doubleml() -> None:
    if not (find_spec("doubleml") and FOLDER.exists()):
        print("\nThe gap was not compared with DoubleML: that needs `doubleml` and the data sets.")
        return
    agreements = []

    def rows() -> Iterator[list[str]]:
        for name in ("Boston", "COMPAS"):
            features, is_selected, groupings = real_decisions(name)
            found = like_for_like(features, is_selected, groupings).dropna(subset="gap")
            labels = {each.attribute: np.array(each.categories)[each.codes] for each in groupings}
            for row in found.itertuples():
                label = labels[row.attribute]
                used = np.isin(label, [row.category, row.reference])
                gap, reach = _doubleml(
                    features[used], is_selected[used], label[used] == row.category
                )
                agreements.append(row.gap_low <= gap <= row.gap_high)
                yield [
                    name,
                    f"{row.attribute}: {row.category} against {row.reference}",
                    f"{100 * row.raw_gap:.1f}",
                    f"{100 * row.gap:.1f} ± {100 * (row.gap_high - row.gap):.1f}",
                    f"{100 * gap:.1f} ± {100 * reach:.1f}",
                ]

    header = ["data", "groups", "raw gap", "gap", "DoubleML"]
    table("The like-for-like gap beside DoubleML's, in points", header, rows())
    figure = f"{sum(agreements)} of {len(agreements)} intervals hold DoubleML's gap"
    target(figure, all(agreements), "all")


def _times() -> None:
    def rows() -> Iterator[list[str]]:
        for n, n_features, sizes in [
            (200, 3, [2, 4]),
            (100_000, 8, [2]),
            (100_000, 8, [8, 8, 8]),
            (1_000_000, 8, [8, 8, 8]),
            (1_000_000, 8, [500]),
        ]:
            rng = np.random.default_rng(0)
            codes = [rng.integers(size, size=n) for size in sizes]
            features = rng.normal(size=(n, n_features)) - codes[0][:, None] % 2 / 3
            is_selected = (features > -1).all(axis=1)  # hurdles keep the trees at work longest
            groupings = [grouping(each, f"a{place}") for place, each in enumerate(codes)]
            start = time.process_time()
            like_for_like(features, is_selected, groupings)
            seconds = time.process_time() - start
            yield [f"{n:,}", str(n_features), ", ".join(map(str, sizes)), f"{seconds:.2f}"]

    table(
        "Processor time of the like-for-like gap",
        ["people", "features", "groups", "seconds"],
        rows(),
    )


if __name__ == "__main__":
    main()
