"""A sample policy and its files: the paper's admissions, with a few bad records."""

from pathlib import Path

import numpy as np
import pandas as pd

from northstar.errors import NorthstarError
from northstar.files.reader import Options
from northstar.files.writer import replacing
from northstar.policy import Policy
from northstar.policy.file import load_policy
from northstar.records.importing import import_file
from northstar.studies.admissions import make_admissions

_FIRST_LINE = (
    "# Northstar's demo. The applicants are generated, and the past committee favoured men."
)
POLICY = f"""{_FIRST_LINE}
name = "graduate-admissions"
database = "admissions.duckdb"

[source]
applications = "applications"
history = "history"
id = "applicant_id"
label = "admitted"
positive = "yes"
cohort = "term"

[selection]
alpha = 0.3            # select the best 30%; or seats = 120

[schedule]
cron = "0 2 * * *"
timezone = "UTC"

[features.gre_v]
direction = "up"       # higher is better
range = [130, 170]     # a record outside it is quarantined

[features.gre_q]
direction = "up"
range = [130, 170]

[features.gre_aw]
direction = "up"
range = [0, 6]

[protected.gender]
"""


def make_demo(folder: Path) -> Policy:
    """Fill a new folder. An earlier demo is kept as it is, and anything else is refused."""
    path = folder / "northstar.toml"
    files = {"history": _history(), "applications": _applications()}
    ours = [path, folder / "admissions.duckdb", *(folder / f"{name}.csv" for name in files)]
    is_demo = path.is_file() and path.read_bytes().startswith(_FIRST_LINE.encode())
    if not is_demo:
        if taken := next(filter(Path.exists, ours), None):
            raise NorthstarError(f"{taken} is not the demo's. Name another folder for the demo.")
        with replacing(path) as partial:
            partial.write_text(POLICY, encoding="utf-8")
    policy = load_policy(path)
    if not policy.database_path.exists():
        for into in ("history", "applications"):
            with replacing(folder / f"{into}.csv") as partial:
                files[into].to_csv(partial, index=False)
            import_file(policy, folder / f"{into}.csv", into, Options())
    return policy


def _history() -> pd.DataFrame:
    frame = _applicants(1000, seed=1, prefix="H")
    frame.insert(1, "term", np.repeat(["2025-fall", "2026-fall"], 500))
    return frame.assign(admitted=np.where(frame["admitted"], "yes", "no"))


def _applications() -> pd.DataFrame:
    frame = _applicants(403, seed=2, prefix="A").drop(columns="admitted")
    frame.insert(1, "term", "2027-fall")
    frame.loc[6, "gre_q"] = 1560
    frame.loc[41, "gre_aw"] = np.nan
    frame.loc[99, "gender"] = None
    return pd.concat([frame, frame.loc[[12]], frame.loc[[250]].assign(gre_v=169)])


def _applicants(n: int, *, seed: int, prefix: str) -> pd.DataFrame:
    frame = make_admissions(n, zeta=1.5, seed=seed).astype({"gre_v": int, "gre_q": int})
    frame.insert(0, "applicant_id", [f"{prefix}{number:04d}" for number in range(1, n + 1)])
    return frame
