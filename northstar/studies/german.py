"""German Credit, by the code book that the paper follows and by the corrected one.

The data are H. Hofmann's. Grömping (2019) showed that the usual code book is wrong, so that in
the paper several features run backwards. Her file holds the same people in the same order with
the same codes, but for two two-valued columns that are reversed. So either file gives both
readings.
"""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from northstar.allocation.capacity import seats_for
from northstar.allocation.order import ranks_of
from northstar.dominance.pairs import unfairness
from northstar.errors import DataError, NorthstarWarning
from northstar.files.kinds import Wanted
from northstar.files.reader import Options, read_file
from northstar.ranking.estimator import NorthStarRanker
from northstar.studies.comparison import ALL, FTU, OURS, Result, compare

LABEL = "Creditability"
PROTECTED = ["Sex & Marital Status", "Age (years)", "Foreign Worker"]
ALPHAS = tuple(step / 10 for step in range(11))
# Each feature in the paper: a direction, or its codes from worst to best.
PAPER_ORDER: dict[str, str | list[int]] = {
    "Account Balance": [4, 1, 2, 3],
    "Payment Status of Previous Credit": "down",
    "Credit Amount": "down",
    "Value Savings/Stocks": [5, 1, 2, 3, 4],
    "Length of current employment": "up",
    "Most valuable available asset": "down",
    "Type of apartment": [3, 1, 2],
    "Occupation": "up",
}
CORRECTED_ORDER: dict[str, str | list[int]] = {
    name: "down" if name == "Credit Amount" else "up" for name in PAPER_ORDER
}
_SOUTH_GERMAN = {
    "kredit": LABEL,
    **dict(zip(("famges", "alter", "gastarb"), PROTECTED, strict=True)),
    **dict(
        zip(
            ("laufkont", "moral", "hoehe", "sparkont", "beszeit", "verm", "wohn", "beruf"),
            PAPER_ORDER,
            strict=True,
        )
    ),
}


@dataclass(frozen=True)
class Study:
    """One reading of the data."""

    ranker: NorthStarRanker
    results: dict[str, Result]
    unfairly_refused: dict[str, list[int]]  # by method, at each of ALPHAS


def read_german(path: Path) -> pd.DataFrame:
    """Read german_credit.csv or SouthGermanCredit.asc."""
    frame = read_file(path, Options(), Wanted()).table.to_pandas().rename(columns=_SOUTH_GERMAN)
    is_numeric = all(dtype == np.int64 for dtype in frame.dtypes)
    if frame.shape != (1000, 21) or not is_numeric or set(_SOUTH_GERMAN.values()) - set(frame):
        raise DataError(
            f"{path.name} is not German Credit: that is 1,000 rows of 21 whole numbers, with a "
            f'column "{LABEL}" or "kredit".'
        )
    if "pers" in frame:
        reversed_codes = ["pers", "Foreign Worker"]
        frame[reversed_codes] = 3 - frame[reversed_codes]
    return frame[[LABEL, *frame.columns.drop(LABEL)]]


def run_german(frame: pd.DataFrame, *, corrected: bool) -> Study:
    """Fit on 800 rows and test on 200, as the paper does."""
    order = CORRECTED_ORDER if corrected else PAPER_ORDER
    frame = frame.sample(frac=1, random_state=4)
    for name, codes in order.items():
        if isinstance(codes, list):  # the baselines see these recoded too
            frame[name] = frame[name].map({code: place for place, code in enumerate(codes)})
    train, test = frame.iloc[:800], frame.iloc[800:]
    protected = train[PROTECTED].astype({PROTECTED[0]: "category"} if corrected else {})
    directions = {name: each if isinstance(each, str) else "up" for name, each in order.items()}
    ranker = NorthStarRanker(directions, alpha=0.75, scoring="accuracy")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NorthstarWarning)  # they are in `ranker.model_.notices`
        ranker.fit(train[list(order)], train[LABEL], sensitive_features=protected)
    results = compare(ranker, train, test, LABEL, PROTECTED)

    oriented, refused = ranker.orient(test[list(order)]), {}
    for method in (ALL, FTU, OURS):
        rank = ranks_of(np.argsort(-results[method].score))
        refused[method] = [
            unfairness(
                oriented, rank <= seats_for(alpha, len(test)), is_scored=ranker.psi_
            ).n_unfair
            for alpha in ALPHAS
        ]
    return Study(ranker, results, refused)
