"""The records that have changed since a cohort was finalized, and the corrections that count."""

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.arrays import Floats
from northstar.offers.pull_season import SeasonState
from northstar.offers.status import LIVE
from northstar.offers.wait_list import WaitList
from northstar.ranking.reasons import marginal_rows, principal_reasons
from northstar.records.applicants import values_of


def _present_values(tonight: SeasonState) -> Floats:
    """Return each ranked applicant's values in the table now. Without a record, none changed."""
    policy, records, frozen = tonight.inputs.policy, tonight.inputs.records, tonight.season.frozen
    kinds = {
        name: "category" if each.levels else "float64" for name, each in policy.features.items()
    }
    is_readable = all(str(records.frame.dtypes.get(name)) == kind for name, kind in kinds.items())
    present = frozen.values.copy()
    if not (tonight.state.is_final and is_readable):
        return present
    # Where rows disagree, the one that differs is the news.
    at = pd.Index(frozen.ids).get_indexer(records.frame[policy.source.id])
    values, at = values_of(policy, records.frame, np.flatnonzero(at >= 0)), at[at >= 0]
    filled = frozen.ranked.model.scale.impute(values)
    for index, feature in enumerate(policy.features.values()):
        column = filled[:, index]
        if feature.levels:
            column[column >= len(feature.levels)] = np.nan
        differs = column != frozen.values[at, index]
        present[at[differs], index] = column[differs]
    return present


def record_change_rows(tonight: SeasonState, wait_list: WaitList) -> pa.Table:
    frozen, present = tonight.season.frozen.values, _present_values(tonight)
    is_gone = tonight.inputs.records.rows_of(tonight.inputs.policy, wait_list.ranked.ids) < 0
    present[is_gone] = wait_list.values[is_gone]
    row, feature = np.nonzero((present != frozen) | (wait_list.values != frozen))
    return pa.table(
        {
            "applicant_id": wait_list.ranked.ids.take(row),
            "feature": pa.array(wait_list.ranked.model.features).take(feature),
            "frozen_value": frozen[row, feature],
            "present_value": pa.array(present[row, feature], from_pandas=True),
            "counted_value": wait_list.values[row, feature],
        }
    )


def correction_rows(tonight: SeasonState, wait_list: WaitList) -> pa.Table:
    rows, model, frozen = (
        np.flatnonzero(wait_list.is_corrected),
        wait_list.ranked.model,
        tonight.season.frozen,
    )
    if not rows.size:
        return pa.table({})
    margin = marginal_rows(
        frozen.ranked.allocation.rank, frozen.ranked.allocation.is_selected & ~frozen.ranked.is_late
    )
    parts = (model.contributions(v) for v in (wait_list.values[rows], frozen.values[margin]))
    reasons = principal_reasons(*parts)
    first_waiting = wait_list.place[wait_list.having(tonight.offers, "waiting")].min(initial=np.inf)
    is_undermined = wait_list.having(tonight.offers, *LIVE) & ~wait_list.overruled(tonight.offers)
    is_undermined &= (wait_list.place > first_waiting) & (
        wait_list.order.distance > frozen.ranked.allocation.distance
    )
    names = np.array(model.features)
    return pa.table(
        {
            "applicant_id": [wait_list.ids[row] for row in rows],
            "distance": wait_list.order.distance[rows],
            "place": wait_list.place[rows],
            "reasons": pa.array(
                [names[reasons.feature[reasons.row == at]].tolist() for at in range(len(rows))],
                pa.list_(pa.string()),
            ),
            "needs_review": is_undermined[rows],
        }
    )
