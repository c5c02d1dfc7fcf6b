"""Turn the estimator's arguments into the arrays and rules that the method works on."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from northstar.arrays import Floats
from northstar.curve_points import read_points
from northstar.errors import DataError, did_you_mean
from northstar.ranking.penalty import Attribute
from northstar.ranking.sampling import row_hashes
from northstar.ranking.scaling import FeatureRule
from northstar.widening import widen_any


def per_feature(setting: Any, names: Sequence[str], what: str) -> list[Any]:
    """Spread one value, a sequence, or a mapping from name or position, over the features."""
    if setting is None or isinstance(setting, str):
        return [setting] * len(names)
    if not isinstance(setting, Mapping | pd.Series):
        if len(setting) != len(names):
            raise DataError(f"{what} has {len(setting)} entries, but X has {len(names)} features.")
        return list(setting)
    spread: list[Any] = [None] * len(names)
    for key, value in setting.items():
        if key not in names and key not in range(len(names)):
            hint = did_you_mean(str(key), names)
            raise DataError(f'{what} names "{key}", which is not a column of X.{hint}')
        spread[names.index(key) if key in names else key] = value
    return spread


def feature_rules(
    names: Sequence[str], *, directions: Any, levels: Any, scales: Any, missing: Any, curves: Any
) -> list[FeatureRule]:
    """Return one checked rule for each feature."""
    rules = []
    for name, direction, order, scale, blank, curve in zip(
        names,
        per_feature(directions, names, "directions"),
        per_feature(levels, names, "levels"),
        per_feature(scales, names, "scales"),
        per_feature(missing, names, "missing"),
        per_feature(curves, names, "curves"),
        strict=True,
    ):
        if order is not None:
            if direction == "down":
                raise DataError(f'"{name}" has levels, worst to best, so it cannot run down.')
            direction = "up"
        if direction not in ("up", "down", "infer"):
            raise DataError(f'directions must say "up", "down" or "infer" for "{name}".')
        if blank not in (None, "worst", "median"):
            raise DataError(f'missing must say "worst" or "median" for "{name}".')
        if scale is not None and not (len(scale) == 2 and -np.inf < scale[0] < scale[1] < np.inf):
            raise DataError(f'scales must give "{name}" two finite numbers, low then high.')
        span = None if scale is None else (scale[0], scale[1])
        if curve is not None and span:
            raise DataError(f'"{name}" has a curve, whose ends are its scale. Drop it from scales.')
        try:
            points = None if curve is None else read_points(curve, direction, order)
        except ValueError as error:
            raise DataError(f'The curve of "{name}" {error}.') from None
        has_levels = order is not None
        rules.append(FeatureRule(name, direction, blank or "quarantine", span, has_levels, points))
    return rules


def encode_levels(X: Any, levels: Any) -> Any:
    """Return X with each level replaced by its position, worst first, and no narrow floats."""
    X = widen_any(X)
    if not levels:
        return X
    frame = X.copy() if isinstance(X, pd.DataFrame) else pd.DataFrame(np.asarray(X, dtype=object))
    names = [name if isinstance(name, str) else f"x{i}" for i, name in enumerate(frame.columns)]
    for index, order in enumerate(per_feature(levels, names, "levels")):
        if order is not None:
            column = frame.iloc[:, index]
            codes = pd.Index(order, dtype=object).get_indexer(column.astype(object))
            if ((codes < 0) & column.notna()).any():
                raise DataError(f'"{names[index]}" holds a value that is not one of {list(order)}.')
            frame.isetitem(index, np.where(codes < 0, np.nan, codes))
    return frame


def protected_attributes(sensitive_features: Any, n: int) -> list[Attribute]:
    """Read numbers as numeric, ordered categoricals as ordered, and the rest as categories."""
    if sensitive_features is None:
        return []
    frame = widen_any(pd.DataFrame(sensitive_features).infer_objects())
    if len(frame) != n:
        raise DataError(f"X has {n} rows, but sensitive_features has {len(frame)}.")
    attributes = []
    for name, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            numbers = column.to_numpy(dtype=np.float64, na_value=np.nan)
            attributes.append(Attribute(str(name), np.where(np.isinf(numbers), np.nan, numbers)))
        else:
            coded = pd.Categorical(column)
            codes = np.where(coded.codes < 0, np.nan, coded.codes.astype(np.float64))
            names = tuple(map(str, coded.categories))
            attributes.append(Attribute(str(name), codes, names, is_ordered=coded.ordered))
    return attributes


def lottery_ids(X: Any, scored_values: Floats, ids: Any) -> Any:
    """Return the text that each row's lot is drawn on.

    That is `ids`, or else a DataFrame's index. Rows with neither go by their values, with
    identical ones numbered, so that their order decides only between identical rows.
    """
    if ids is None and isinstance(X, pd.DataFrame) and X.index.is_unique:
        ids = X.index.to_flat_index()
    if ids is None:
        hashes = pd.Series(row_hashes(scored_values.T, len(scored_values)))
        return hashes.astype(str) + "/" + hashes.groupby(hashes).cumcount().astype(str)
    text = pd.Series(list(ids), dtype=object).astype(str)
    if len(text) != len(scored_values) or not text.is_unique or text.hasnans:
        raise DataError("ids must hold one distinct value for each row of X.")
    return text
