"""A sample policy and its files: generated admissions, with a few bad records."""

from pathlib import Path

import numpy as np
import pandas as pd

from northstar.commands.importing import import_file
from northstar.errors import NorthstarError
from northstar.files.reader import Options
from northstar.files.writer import replacing
from northstar.policy import Policy
from northstar.policy.file import load_policy
from northstar.report.transcript import Transcript
from northstar.studies.admissions import FEATURES
from northstar.studies.biased_history import draw
from northstar.studies.demo_story import tell
from northstar.warehouse.frames import read_table
from northstar.warehouse.sources import read_whole_table

_FIRST_LINE = (
    "# Northstar's demo. The applicants are generated, and the past committee favoured men."
)
_SEED = 0
_OUT_OF_RANGE = 6  # the row of a record with a typing error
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

[features.gre_v]       # verbal
direction = "up"       # higher is better
range = [130, 170]     # a record outside it is quarantined

[features.gre_q]       # maths
direction = "up"
range = [130, 170]

[features.gre_aw]      # writing
direction = "up"
range = [0, 6]

[protected.gender]
"""


def make_demo(folder: Path) -> Policy:
    """Fill a new folder. An earlier demo is kept as it is, and anything else is refused."""
    path = folder / "northstar.toml"
    files = _files()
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


def is_as_made(policy: Policy) -> bool:
    """Say whether a demo's policy and records are still those that its story is about."""
    if policy.text != POLICY:
        return False
    for name, made in _files().items():
        stored = read_whole_table(policy.database_path, name, policy.path.parent).to_pandas()
        if not set(made) <= set(stored) or _rows(stored[list(made)]) != _rows(made):
            return False
    return True


def tell_story(policy: Policy, out: Transcript) -> None:
    """Hold an unchanged demo's decisions against the known merit, and suggest next steps."""
    past, new = _people()
    decided = read_table(policy, "current_decisions").set_index("applicant_id")["is_selected"]
    # Whoever has a bad record is in no method's selection.
    ranked = new[new["applicant_id"].isin(decided.index)]
    passed_over = tell(out, past, ranked, decided[ranked["applicant_id"]].to_numpy(bool))
    report = out.policy_path.parent / "published" / f"{policy.name}.html"
    out.say(f"\nOpen {report} for the report. Next, try:", "bold")
    steps = {
        f"explain {passed_over or decided.index[0]}": "See the reasons for a decision",
        f"explain {new['applicant_id'][_OUT_OF_RANGE]}": "See what becomes of a bad record",
        "search": "Find a policy that narrows the gap between women and men",
        "serve": "Run every night, with a web page for reruns",
    }
    for words, why in steps.items():
        out.say(f"{why}:")
        out.suggest(words)


def _people() -> tuple[pd.DataFrame, pd.DataFrame]:
    past, new = (frame.astype({"gre_v": int, "gre_q": int}) for frame in draw(_SEED))
    for frame, prefix in ((past, "H"), (new, "A")):
        frame.insert(0, "applicant_id", [f"{prefix}{row + 1:04d}" for row in range(len(frame))])
    past.insert(1, "term", np.repeat(["2025-fall", "2026-fall"], len(past) // 2))
    new.insert(1, "term", "2027-fall")
    new.loc[99, "gender"] = None
    return past, new


def _files() -> dict[str, pd.DataFrame]:
    past, new = _people()
    new = new.drop(columns="admitted")
    new.loc[_OUT_OF_RANGE, "gre_q"] = 1560
    new.loc[41, "gre_aw"] = np.nan
    return {
        "history": past.assign(admitted=np.where(past["admitted"], "yes", "no")),
        "applications": pd.concat([new, new.loc[[12]], new.loc[[250]].assign(gre_v=169)]),
    }


def _rows(frame: pd.DataFrame) -> set[str]:
    """Return the rows as text, whichever types the database gave their numbers."""
    numbers = frame[list(FEATURES)].apply(pd.to_numeric, errors="coerce").astype(float)
    return set(frame.assign(**numbers).to_csv(index=False).splitlines())
