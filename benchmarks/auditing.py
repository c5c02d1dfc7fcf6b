"""`northstar audit` as a whole command, at two sizes."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import command, table, target

_N_FEATURES = 6


def main() -> None:
    measured = {}
    for n in (100_000, 1_000_000):
        rng = np.random.default_rng(0)
        merit = rng.normal(size=n)
        frame = pd.DataFrame(
            {"id": np.char.add("A", np.arange(n).astype(str))}
            | {f"x{i}": (merit + rng.normal(size=n)).round(2) for i in range(_N_FEATURES)}
            | {"sex": rng.choice(["f", "m"], n), "race": rng.choice([*"abcd", ""], n)}
            | {"score": (merit + rng.normal(size=n)).round(3), "repaid": merit > rng.normal(size=n)}
        )
        flags = "--score score --alpha 0.3 --protected sex --protected race --outcome repaid=true"
        flags += "".join(f" --feature x{i}:up" for i in range(_N_FEATURES))
        with tempfile.TemporaryDirectory() as folder:
            frame.to_csv(Path(folder) / "in.csv", index=False)
            measured[n] = command(f"northstar audit in.csv --out out {flags}", Path(folder))
    rows = [(f"{n:,}", f"{seconds:.0f}", f"{gib:.2f}") for n, (seconds, gib) in measured.items()]
    table("Auditing a file", ("rows", "seconds", "GiB"), rows)
    (small, _), (large, gib) = measured.values()
    target(f"Ten times the rows take {large / small:.1f} times as long", large <= 20 * small, "20")
    target(f"A million take {gib:.2f} GiB", gib < 2, "under 2")


if __name__ == "__main__":
    main()
