"""Rows are matched by position. Warn where pandas' indexes say that they should not be."""

import warnings
from typing import Any

from northstar.errors import NorthstarWarning


def warn_if_reordered(name: str, rows: Any, *, stacklevel: int = 3, **others: Any) -> None:
    """Warn of each of `others` whose index holds that of `rows` in another order."""
    index: Any = getattr(rows, "index", None)
    for other_name, other in others.items():
        theirs: Any = getattr(other, "index", None)
        if not (hasattr(index, "equals") and hasattr(theirs, "equals")):
            continue
        if len(index) == len(theirs) and not index.equals(theirs) and index.isin(theirs).all():
            warnings.warn(
                f"{other_name} has the index of {name} in another order, and rows are matched by "
                f"position. If the index says who is who, pass {other_name}.loc[{name}.index].",
                NorthstarWarning,
                stacklevel=stacklevel,
            )
