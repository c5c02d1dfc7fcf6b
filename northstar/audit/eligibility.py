"""Whom the rules of eligibility remove, by group."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from northstar.arrays import Ints
from northstar.audit.groups import Grouping, group_audit

ELIGIBILITY, EVERYONE = "eligibility", "everyone"
# Of the 5% of false alarms. Northstar's decisions have no error rates to test, so the rules get the
# part that an incumbent's audit spends on those, and divide it among them.
RULES_SHARE = 0.1
_COLUMNS = ["attribute", "category", "n", "n_removed", "pass_rate"]
_COMPARED = ["impact_ratio", "p_adjusted", "clear_below", "is_reference"]


def is_of_everyone(row: Mapping[str, object]) -> bool:
    """Say whether a row of `eligibility_audit` is a rule's total."""
    return row["attribute"] == row["category"] == EVERYONE


def pass_rates(groupings: Sequence[Grouping], failed: Ints) -> pd.DataFrame:
    """Return rows of `group_audit` in which those who meet every rule count as selected."""
    return group_audit(groupings, failed == 0, share=RULES_SHARE).assign(method=ELIGIBILITY)


def removals(groupings: Sequence[Grouping], failed: Ints, positions: Sequence[int]) -> pd.DataFrame:
    """Return rows of `eligibility_audit` for the rules at `positions`, from 1.

    `failed` is the first rule that each applicant fails, or 0. A rule is measured among those who
    reach it.
    """
    singles, frames = [each for each in groupings if not each.is_intersection], []
    share = RULES_SHARE / len(positions)
    for position in positions:
        reaches = (failed == 0) | (failed >= position)
        passes = failed[reaches] != position
        rate = passes.mean() if len(passes) else np.nan
        whole = pd.DataFrame(
            [[EVERYONE, EVERYONE, len(passes), (~passes).sum(), rate]], columns=_COLUMNS
        )
        frames.append(whole.assign(position=position))
        if singles and len(passes):
            found = group_audit([each.among(reaches) for each in singles], passes, share=share)
            found = found.assign(
                n_removed=found["n"] - found["n_selected"], pass_rate=found["selection_rate"]
            )
            frames.append(found[[*_COLUMNS, *_COMPARED]].assign(position=position))
    return pd.concat(frames, ignore_index=True)
