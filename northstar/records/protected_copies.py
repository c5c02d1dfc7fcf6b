"""Tell by its values whether a column gives a protected attribute away, in whatever coding."""

from math import factorial, sqrt

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.arrays import Floats, Ints
from northstar.files.dates import read_dates
from northstar.files.numbers import blank_to_null
from northstar.spelling import fold

MAX_COMPARED = 20_000  # people; a copy shows as well in these as in all
_ERRORS_SAVED = 0.8  # of those made by always guessing the largest group
_PAIRS_IN_ORDER = 0.9  # less those that are out of order
_CHANCE = 0.001
_MAX_SHUFFLED = 300  # among more people, chance does not save that many errors
_MIN_ORDERED = 15  # fewer people can be in the same order by age as by, say, experience
_MAX_BANDS = 20
_MAX_CODES = 5  # so few numbers are more likely codes than amounts
_ANY_FLAG = {"0", "1", "2", "3", "yes", "no", "y", "n", "true", "false", "t", "f"}


def is_copy(
    ids: pa.ChunkedArray, column: pa.ChunkedArray, protected: pa.ChunkedArray
) -> bool | None:
    """Say whether `column` is `protected` or nearly so; None if the rows are too few to tell.

    All three are text. Someone who applies twice counts once, or their name would seem to tell
    their group.
    """
    rows = pd.DataFrame(
        {
            name: blank_to_null(each.combine_chunks()).to_pandas()
            for name, each in {"id": ids, "shown": column, "hidden": protected}.items()
        }
    ).dropna(subset="hidden")
    rows = rows[~rows.duplicated() | rows["id"].isna()]
    # By a hash, so that the order of the table changes nothing.
    order = pd.util.hash_pandas_object(rows, index=False, categorize=False).to_numpy().argsort()
    rows = rows.iloc[order[:MAX_COMPARED]]
    shown, hidden = (_folded(rows[name]) for name in ("shown", "hidden"))
    is_filled = shown.notna()
    if not is_filled.any():
        return None
    if _tells(shown.fillna(""), hidden):  # a blank can be one of the codes
        return True
    shown, hidden = shown[is_filled], hidden[is_filled]
    if _is_spelled_alike(shown, hidden) or _keeps_order(shown, hidden):
        return True
    if not is_filled.all() and _tells(shown, hidden):
        return True
    return False if len(hidden) - hidden.value_counts().max() >= 20 else None


def _folded(values: pd.Series) -> pd.Series:
    return values.map({each: fold(each) for each in values.dropna().unique()}).astype("str")


def _is_spelled_alike(shown: pd.Series, hidden: pd.Series) -> bool:
    """The same words are no coincidence even among few people, unless any flag could have them."""
    n_errors = len(hidden) - hidden.value_counts().max()
    is_alike = n_errors and (shown != hidden).sum() <= (1 - _ERRORS_SAVED) * n_errors
    return bool(is_alike and set(hidden) - _ANY_FLAG)


def _tells(shown: pd.Series, hidden: pd.Series) -> bool:
    """Say whether either can be guessed from the other, as from a recoding or a merging."""
    (codes, values), (groups, names) = pd.factorize(shown), pd.factorize(hidden)
    # Titles are a few to each group. First names are many, though each tells a gender too.
    n_common = np.sort(np.bincount(codes))[::-1][: 3 * len(names) + 2].sum()
    if len(values) < 2 or len(names) < 2 or n_common < 0.9 * len(codes):
        return False
    return _predicts(codes, groups) or _predicts(groups, codes)


def _predicts(known: Ints, guessed: Ints) -> bool:
    n_errors = len(guessed) - np.bincount(guessed).max()
    n_left = _n_wrong(known, guessed)
    if n_left > (1 - _ERRORS_SAVED) * n_errors + 1e-9:
        return False
    if len(known) > _MAX_SHUFFLED:
        return True
    rng = np.random.default_rng(0)
    return all(_n_wrong(known, rng.permutation(guessed)) > n_left for _ in range(int(1 / _CHANCE)))


def _n_wrong(known: Ints, guessed: Ints) -> int:
    """Guess each value's most common partner. One that was seen only once proves nothing."""
    width = guessed.max() + 1
    pairs, counts = np.unique(known * width + guessed, return_counts=True)
    best = np.zeros(known.max() + 1, dtype=np.intp)
    np.maximum.at(best, pairs // width, counts)
    return int(len(known) - best[best > 1].sum())


def _keeps_order(shown: pd.Series, hidden: pd.Series) -> bool:
    """Say whether a column rises or falls with a protected amount, as a birth date does."""
    from scipy.stats import kendalltau

    x, y = _amounts(shown), _amounts(hidden)
    if y is not None and hidden.nunique() <= _MAX_CODES:
        return False
    n_orders = 1
    if y is None and x is not None and hidden.str.contains(r"\d\d").mean() > 0.9:
        y, n_orders = _bands(hidden, x)
    elif x is None and y is not None:
        x, n_orders = _bands(shown, y)
    if x is None or y is None:
        return False
    is_read = ~(np.isnan(x) | np.isnan(y))
    x, y = x[is_read], y[is_read]
    fewer, more = sorted([_n_unequal_pairs(x), _n_unequal_pairs(y)])
    if not fewer or len(x) < _MIN_ORDERED:
        return False
    tau, p_value = kendalltau(x, y)
    # Somers' D, in which the ties within a band do not count against it.
    return bool(abs(tau) * sqrt(more / fewer) >= _PAIRS_IN_ORDER and p_value * n_orders < _CHANCE)


def _amounts(text: pd.Series) -> Floats | None:
    """Return numbers or dates as floats, if that is what nearly all of the cells are."""
    read = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    if read.notna().mean() < 0.9 and text.str.contains(r"\d\d").mean() >= 0.9:
        cells = pa.array(text.str.upper(), pa.string())
        dates = min((read_dates(cells, way) for way in ("dmy", "mdy")), key=lambda d: d.n_unread)
        read = (dates.values.to_pandas() - pd.Timestamp(0)).dt.total_seconds()
    return read.to_numpy(dtype=float, na_value=np.nan) if read.notna().mean() >= 0.9 else None


def _bands(labels: pd.Series, amounts: Floats) -> tuple[Floats | None, int]:
    """Put labels in the order that suits the amounts best. Return also how many there were."""
    if (n := labels.nunique()) > min(_MAX_BANDS, len(labels) / 3):
        return None, 1
    middles = pd.Series(amounts).groupby(labels.to_numpy()).transform("median")
    return middles.to_numpy(), max(factorial(n) // 2, 1)


def _n_unequal_pairs(values: Floats) -> int:
    return int(len(values) ** 2 - (np.unique(values, return_counts=True)[1] ** 2).sum()) // 2
