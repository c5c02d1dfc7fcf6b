"""The paper's synthetic study: what happens as the committee's bias ζ grows."""

import warnings
from collections.abc import Iterator, Sequence

import pandas as pd

from northstar.errors import NorthstarWarning
from northstar.ranking.estimator import NorthStarRanker
from northstar.studies.admissions import FEATURES, make_admissions
from northstar.studies.comparison import compare

ZETAS = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0)


def run_draw(zeta: float, seed: int) -> pd.DataFrame:
    """Return one row for each method, on 200 test rows of one draw of 1,000."""
    frame = make_admissions(1000, zeta=zeta, seed=seed)
    frame["male"] = frame.pop("gender") == "male"
    train, test = frame.iloc[:800], frame.iloc[800:]
    ranker = NorthStarRanker("up", alpha=float(test["admitted"].mean()), scoring="accuracy")
    # At a high ζ the history runs against the writing score, as the study intends.
    with warnings.catch_warnings(category=NorthstarWarning, action="ignore"):
        ranker.fit(train[list(FEATURES)], train["admitted"], sensitive_features=train["male"])
    fitted = {
        f"{name}_{feature}": value
        for name, values in (("omega", ranker.omega_), ("rho", ranker.rho_))
        for feature, value in zip(FEATURES, values, strict=True)
    }
    is_male, rows = test["male"].to_numpy(), []
    for method, result in compare(ranker, train, test, "admitted", ["male"]).items():
        women, men = result.is_positive[~is_male], result.is_positive[is_male]
        rows.append(
            {"zeta": zeta, "seed": seed, "method": method, "accuracy": result.accuracy}
            | {"share_s": result.found.share_s, "pairs_t": result.found.pairs_t}
            | {"rate_women": women.mean(), "rate_men": men.mean()}
            | {"women_to_men": women.sum() / men.sum(), **fitted}
        )
    return pd.DataFrame(rows)


def sweep(zetas: Sequence[float], n_seeds: int) -> Iterator[pd.DataFrame]:
    """Yield every draw in turn."""
    return (run_draw(zeta, seed) for zeta in zetas for seed in range(n_seeds))


def means(draws: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Average over the seeds; the index is (zeta, method)."""
    return pd.concat(draws).drop(columns="seed").groupby(["zeta", "method"], sort=False).mean()
