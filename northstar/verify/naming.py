"""Name those for whom a stored value is wrong."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from northstar.arrays import Flags
from northstar.errors import counted


def name_wrong(
    what: str, is_wrong: Flags, names: pa.Array, noun: str = "applicant"
) -> Iterator[str]:
    if (wrong := np.flatnonzero(is_wrong)).size:
        listed = ", ".join(f'"{name}"' for name in names.take(wrong[:5]).to_pylist())
        yield f"{what} for {counted(len(wrong), noun)}: {listed}{', …' if len(wrong) > 5 else '.'}"
