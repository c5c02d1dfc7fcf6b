"""Numbers of any stored type as the doubles that their text would give.

A plain cast makes a float32's 0.7 into 0.699999988, which is under a cutoff of 0.7.
"""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_EXACT_DIGITS = 15


def widen(column: pa.Array) -> pa.Array:
    """Return narrow floats and decimals as doubles, and any other column as it is."""
    if pa.types.is_float16(column.type):  # which Arrow would print with a float32's digits
        distinct, places = np.unique(column.to_numpy(zero_copy_only=False), return_inverse=True)
        return pa.array(distinct.astype(str).astype(np.float64)[places], from_pandas=True)
    if pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())
    return column


def loses_digits(column: pa.Array) -> bool:
    """Say whether a column holds decimals that are too long for a double."""
    if not pa.types.is_decimal(column.type):
        return False
    digits = pc.replace_substring_regex(column.cast(pa.string()), r"E.*|\D", "")
    return bool(pc.greater(pc.utf8_length(pc.utf8_trim(digits, "0")), _EXACT_DIGITS).true_count)


def widen_series(column: pd.Series) -> pd.Series:
    """Return narrow floats as doubles, be they NumPy's, nullable, Arrow's or categories."""
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype):
        categories = widen_series(kind.categories.to_series())
        return column.cat.rename_categories(pd.Index(categories))
    kind = getattr(kind, "numpy_dtype", kind)
    if not _is_narrow(kind):
        return column
    narrow = pa.array(column.to_numpy(kind, na_value=np.nan))
    return pd.Series(widen(narrow).to_numpy(zero_copy_only=False), column.index, name=column.name)


def widen_any(given: Any) -> Any:
    """Widen a DataFrame, a NumPy array or a NumPy number. Anything else is returned as it is."""
    if isinstance(given, pd.DataFrame):
        frame = given.copy(deep=False)
        for index, (_, column) in enumerate(given.items()):
            if (wide := widen_series(column)) is not column:
                frame.isetitem(index, wide.array)
        return frame
    if isinstance(given, np.ndarray | np.generic) and _is_narrow(given.dtype):
        flat = widen(pa.array(np.ravel(given))).to_numpy(zero_copy_only=False, writable=True)
        return flat.reshape(given.shape) if given.ndim else flat.item()
    return given


def _is_narrow(kind: Any) -> bool:
    return isinstance(kind, np.dtype) and kind in (np.float16, np.float32)
