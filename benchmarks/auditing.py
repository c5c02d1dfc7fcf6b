"""`northstar audit` as a whole command, at two sizes and against the latest release."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import release
from benchmarks.measuring import command, table, target

_N_FEATURES = 6


def _against_release(line: str, folder: Path) -> tuple[float, float]:
    """Return the median seconds of today's code and of the release, which take turns."""
    site = str(release.install(folder / "release", release.LATEST))
    turns = [
        (command(line, folder)[0], command(f"{line} --out old", folder, PYTHONPATH=site)[0])
        for _ in range(4)
    ]
    ours, before = np.median(turns[1:], axis=0)  # the first turn fills the caches
    return float(ours), float(before)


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
            line = f"northstar audit in.csv --out out {flags}"
            if n == 100_000:
                ours, before = _against_release(line, Path(folder))
            measured[n] = command(line, Path(folder))
    rows = [(f"{n:,}", f"{seconds:.0f}", f"{gib:.2f}") for n, (seconds, gib) in measured.items()]
    table("Auditing a file", ("rows", "seconds", "GiB"), rows)
    (small, _), (large, gib) = measured.values()
    target(f"Ten times the rows take {large / small:.1f} times as long", large <= 20 * small, "20")
    figure = f"100,000 take {ours:.1f} s, {ours / before:.2f} times the release's {before:.1f} s"
    target(figure, ours <= 1.5 * before, "1.5")
    target(f"A million take {gib:.2f} GiB", gib < 2, "under 2")


if __name__ == "__main__":
    main()
