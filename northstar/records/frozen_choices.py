"""Hold the choices in the table against those that were frozen with a final round."""

from dataclasses import replace

import numpy as np
import pandas as pd

from northstar.errors import RunWarning
from northstar.policy import Policy
from northstar.records.choices import Fault
from northstar.records.intake import Intake
from northstar.records.records import CHOICE_FAULT, PREFERENCE
from northstar.warning_kinds.rounds import CHOICES_CHANGED


def against_frozen(
    policy: Policy, intake: Intake, frozen: pd.DataFrame
) -> tuple[Intake, list[RunWarning]]:
    """Mark the new applications that claim a frozen one's preference, and point out new orders.

    `frozen` has cohort, applicant_id and preference.
    """
    if CHOICE_FAULT not in intake.nobody.frame:
        return intake, []
    taken = pd.MultiIndex.from_arrays(
        [frozen["applicant_id"], frozen["preference"].astype(np.float64)]
    )
    told = dict(iter(frozen.set_index("applicant_id").groupby("cohort")["preference"]))
    cohorts, moved = dict(intake.cohorts), set[str]()
    for key, records in intake.cohorts.items():
        frame, then = records.frame, told.get(key.name, pd.Series([], dtype=np.float64))
        ids, now = frame[policy.source.id], frame[PREFERENCE]
        is_new = ~ids.isin(then.index)
        moved.update(ids[~is_new & (ids.map(then) != now) & now.notna()])
        if is_new.any():
            fault = frame[CHOICE_FAULT].copy()
            claims = pd.MultiIndex.from_arrays([ids[is_new], now[is_new]]).isin(taken)
            fault[fault.index[is_new][claims]] = Fault.FROZEN
            cohorts[key] = replace(records, frame=frame.assign(**{CHOICE_FAULT: fault}))
    return replace(intake, cohorts=cohorts), [CHOICES_CHANGED(n=len(moved))] if moved else []
