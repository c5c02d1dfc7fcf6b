"""The records that have changed since a cohort was finalized, and the corrections that count."""

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.arrays import Floats
from northstar.offers.pull_season import Night
from northstar.offers.status import LIVE
from northstar.offers.wait_list import Lineup
from northstar.ranking.reasons import marginal_rows, principal_reasons
from northstar.records.applicants import values_of


def _present_values(night: Night) -> Floats:
    """Return each ranked applicant's values in the table now. Without a record, none changed."""
    policy, records, frozen = night.inputs.policy, night.inputs.records, night.season.frozen
    kinds = {
        name: "category" if each.levels else "float64" for name, each in policy.features.items()
    }
    is_readable = all(str(records.frame.dtypes.get(name)) == kind for name, kind in kinds.items())
    present = frozen.values.copy()
    if not (night.state.is_final and is_readable):
        return present
    # Where rows disagree, the one that differs is the news.
    at = pd.Index(frozen.ids).get_indexer(records.frame[policy.source.id])
    values, at = values_of(policy, records.frame, np.flatnonzero(at >= 0)), at[at >= 0]
    filled = frozen.model.scale.impute(values)
    for index, feature in enumerate(policy.features.values()):
        column = filled[:, index]
        if feature.levels:
            column[column >= len(feature.levels)] = np.nan
        differs = column != frozen.values[at, index]
        present[at[differs], index] = column[differs]
    return present


def record_change_rows(night: Night, lineup: Lineup) -> pa.Table:
    frozen, present = night.season.frozen.values, _present_values(night)
    is_gone = (
        night.inputs.records.rows_of(night.inputs.policy, pa.array(lineup.ids, pa.string())) < 0
    )
    present[is_gone] = lineup.values[is_gone]
    row, feature = np.nonzero((present != frozen) | (lineup.values != frozen))
    return pa.table(
        {
            "applicant_id": pa.array(lineup.ids, pa.string()).take(row),
            "feature": pa.array(lineup.model.features).take(feature),
            "frozen_value": frozen[row, feature],
            "present_value": pa.array(present[row, feature], from_pandas=True),
            "counted_value": lineup.values[row, feature],
        }
    )


def correction_rows(night: Night, lineup: Lineup) -> pa.Table:
    rows, model, frozen = np.flatnonzero(lineup.is_corrected), lineup.model, night.season.frozen
    if not rows.size:
        return pa.table({})
    margin = marginal_rows(frozen.rank, frozen.is_selected & ~frozen.is_late)
    parts = (model.contributions(v) for v in (lineup.values[rows], frozen.values[margin]))
    reasons = principal_reasons(*parts)
    first_waiting = lineup.place[lineup.having(night.book, "waiting")].min(initial=np.inf)
    is_undermined = lineup.having(night.book, *LIVE) & ~lineup.overruled(night.book)
    is_undermined &= (lineup.place > first_waiting) & (lineup.distance > frozen.distance)
    names = np.array(model.features)
    return pa.table(
        {
            "applicant_id": [lineup.ids[row] for row in rows],
            "distance": lineup.distance[rows],
            "place": lineup.place[rows],
            "reasons": pa.array(
                [names[reasons.feature[reasons.row == at]].tolist() for at in range(len(rows))],
                pa.list_(pa.string()),
            ),
            "needs_review": is_undermined[rows],
        }
    )
