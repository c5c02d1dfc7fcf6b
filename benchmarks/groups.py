"""The group audit against fairlearn's `MetricFrame`."""

import numpy as np
import pandas as pd
from fairlearn.metrics import MetricFrame, selection_rate

from benchmarks.cohorts import records
from benchmarks.measuring import table, target, timed
from northstar.arrays import Flags
from northstar.audit.groups import group_audit, make_groupings
from northstar.ranking.inputs import protected_attributes

_GROUPINGS = (["gender"], ["ethnicity"], ["gender", "ethnicity"])


def our_rates(protected: pd.DataFrame, is_selected: Flags) -> pd.Series:
    """From columns of text, as `MetricFrame` starts; intervals and tests come on top."""
    everyone = np.arange(len(protected))
    attributes = protected_attributes(protected, len(protected))
    groupings = make_groupings(attributes, [None, None], everyone, everyone[:0])
    return group_audit(groupings, is_selected)["selection_rate"]


def their_rates(protected: pd.DataFrame, is_selected: Flags) -> pd.Series:
    decisions = {"y_true": is_selected, "y_pred": is_selected}
    return pd.concat(
        MetricFrame(metrics=selection_rate, sensitive_features=protected[by], **decisions).by_group
        for by in _GROUPINGS
    )


def main() -> None:
    frame = records(1_000_000, seed=0)
    protected, is_selected = frame[_GROUPINGS[-1]], (frame["selected"] == "yes").to_numpy()
    for rates in (our_rates, their_rates):
        rates(protected[:1000], is_selected[:1000])
    theirs, expected = timed(lambda: their_rates(protected, is_selected))
    ours, found = timed(lambda: our_rates(protected, is_selected), repeats=5)
    np.testing.assert_allclose(found, expected)
    row = (str(len(found)), f"{theirs:.1f} s", f"{ours:.2f} s", f"{theirs / ours:.0f}×")
    table("Group rates among 1,000,000", ("groups", "MetricFrame", "Northstar", "ratio"), [row])
    target(f"{theirs / ours:.0f} times faster", theirs / ours >= 10, "10")
