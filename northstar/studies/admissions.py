"""The paper's synthetic graduate admissions, with a committee that favours men."""

import numpy as np
import pandas as pd

from northstar.arrays import Floats

FEATURES = ("gre_v", "gre_q", "gre_aw")
RANGES = {"gre_v": (130, 170), "gre_q": (130, 170), "gre_aw": (0, 6)}

_STEPS = np.array([1, 1, 0.5])
_MEAN = {"male": [150.7, 156.1, 3.5], "female": [150.3, 151.2, 3.7]}
_COVARIANCE = {
    "male": [[81.00, 28.15, 5.43], [28.15, 84.64, 1.16], [5.43, 1.16, 0.81]],
    "female": [[65.61, 24.51, 4.34], [24.51, 79.21, 1.00], [4.34, 1.00, 0.64]],
}


def make_admissions(n: int, *, zeta: float, seed: int) -> pd.DataFrame:
    """Return `n` applicants, half of them women, with the committee's decision in `admitted`.

    The committee admits when (ζ·male + V + 2Q + AW) / (ζ + 4), plus noise, is above a half. One
    seed gives the same applicants and the same noise at every ζ.
    """
    rng = np.random.default_rng(seed)
    gender = rng.permutation(np.resize(["female", "male"], n))
    scores = np.empty((n, len(FEATURES)))
    for name, mean in _MEAN.items():
        rows = gender == name
        scores[rows] = rng.multivariate_normal(
            mean, _COVARIANCE[name], rows.sum(), method="cholesky"
        )
    low, high = np.array(list(RANGES.values())).T
    scores = np.clip(np.round(scores / _STEPS) * _STEPS, low, high)
    rating = (zeta * (gender == "male") + merit_of(scores)) / (zeta + 4) + rng.normal(0, 0.1, n)
    return pd.DataFrame(scores, columns=FEATURES).assign(gender=gender, admitted=rating > 0.5)


def merit_of(scores: Floats) -> Floats:
    """Return V + 2Q + AW, each from 0 to 1: what a committee with no bias and no noise goes by."""
    low, high = np.array(list(RANGES.values())).T
    merit: Floats = (scores - low) / (high - low) @ [1, 2, 1]
    return merit
