"""The records that have changed since a cohort was finalized, and the corrections that count."""

import numpy as np
import pandas as pd
import pyarrow as pa

from northstar.allocation import money
from northstar.arrays import Flags, Floats, Ints
from northstar.cohorts.offer_status import LIVE
from northstar.cohorts.terms import COST, FAILED_RULE, is_reserve
from northstar.offers.pull_season import SeasonState
from northstar.offers.wait_list import WaitList, differs
from northstar.policy import Policy
from northstar.ranking.reasons import marginal_rows, principal_reasons
from northstar.records.applicants import values_of


def present_fields(policy: Policy, wait_list: WaitList, frame: pd.DataFrame, rows: Ints) -> Floats:
    """Return the wait list's fields as `rows` of the records have them; NaN where unreadable."""
    values = wait_list.ranked.model.scale.impute(values_of(policy, frame, rows))
    for column, feature in zip(values.T, policy.features.values(), strict=True):
        if feature.levels:
            column[column >= len(feature.levels)] = np.nan
    terms = {name: frame[name].to_numpy()[rows] for name in wait_list.ranked.terms.columns}
    if COST in terms:
        with np.errstate(over="ignore"):
            terms[COST] = terms[COST].round(money.DECIMALS)
    return np.column_stack([values, *terms.values()])


def _is_readable(tonight: SeasonState) -> bool:
    policy, frame = tonight.inputs.policy, tonight.inputs.records.frame
    kinds = dict.fromkeys(tonight.season.frozen.fields, "float64")
    kinds |= {name: "category" for name, each in policy.features.items() if each.levels}
    is_typed = all(str(frame.dtypes.get(name)) == kind for name, kind in kinds.items())
    return tonight.state.is_final and is_typed


def _present_values(tonight: SeasonState, wait_list: WaitList) -> Floats:
    """Return each applicant's fields in the table now. Without a record, none changed."""
    policy, frame = tonight.inputs.policy, tonight.inputs.records.frame
    present = wait_list.counted.copy()
    if not _is_readable(tonight):
        return present
    at = pd.Index(wait_list.ids).get_indexer(frame[policy.source.id])
    values, at = present_fields(policy, wait_list, frame, np.flatnonzero(at >= 0)), at[at >= 0]
    # Where rows disagree, the one that differs is the news.
    row, column = np.nonzero(differs(values, wait_list.counted[at]))
    present[at[row], column] = values[row, column]
    if FAILED_RULE in wait_list.fields:  # of the ineligible, only that and their reserves count
        is_rule = np.array(wait_list.fields) == FAILED_RULE
        counts = is_rule | np.array([is_reserve(name) for name in wait_list.fields])
        is_out = ~wait_list.is_eligible & (present[:, is_rule][:, 0] != 0)
        is_idle = np.isnan(wait_list.counted) | (is_out[:, np.newaxis] & ~counts)
        present[is_idle] = wait_list.counted[is_idle]
    return present


def _changed_verdicts(tonight: SeasonState, wait_list: WaitList) -> pa.Table:
    """Return `record_changes` for the ineligible who are not corrected, and would now pass."""
    told, frame = tonight.season.ineligible, tonight.inputs.records.frame
    ids = frame[tonight.inputs.policy.source.id][frame[FAILED_RULE] == 0]
    changed = sorted(set(ids[ids.isin(told.keys() - wait_list.row_of.keys())]))
    rule = pa.array([told[each] for each in changed], pa.float64())
    return pa.table(
        {
            "applicant_id": pa.array(changed, pa.string()),
            "feature": pa.repeat(FAILED_RULE, len(changed)),
            "frozen_value": rule,
            "present_value": np.zeros(len(changed)),
            "counted_value": rule,
        }
    )


def record_change_rows(tonight: SeasonState, wait_list: WaitList) -> pa.Table:
    told, counted, present = (
        wait_list.as_told,
        wait_list.counted,
        _present_values(tonight, wait_list),
    )
    row, field = np.nonzero(differs(present, told) | differs(counted, told))
    values = {"frozen_value": told, "present_value": present, "counted_value": counted}
    changes = pa.table(
        {
            "applicant_id": wait_list.ranked.ids.take(row),
            "feature": pa.array(wait_list.fields).take(field),
        }
        | {name: pa.array(each[row, field], from_pandas=True) for name, each in values.items()}
    )
    if tonight.season.ineligible and _is_readable(tonight):
        return pa.concat_tables([changes, _changed_verdicts(tonight, wait_list)])
    return changes


def correction_rows(tonight: SeasonState, wait_list: WaitList) -> pa.Table:
    rows, model, frozen = (
        np.flatnonzero(wait_list.is_corrected),
        wait_list.ranked.model,
        tonight.season.frozen,
    )
    if not rows.size:
        return pa.table({})
    margin = marginal_rows(frozen.ranked.allocation.rank, frozen.ranked.is_in_front)
    parts = (model.contributions(v) for v in (wait_list.values[rows], frozen.values[margin]))
    reasons = principal_reasons(*parts)
    first_waiting = wait_list.place[wait_list.having(tonight.offers, "waiting")].min(initial=np.inf)
    is_undermined = wait_list.having(tonight.offers, *LIVE) & ~wait_list.overruled(tonight.offers)
    is_undermined &= _has_lost_ground(tonight, wait_list, first_waiting)
    failed = wait_list.now.terms.columns.get(FAILED_RULE, np.zeros(len(wait_list.ids)))[rows]
    is_out, rules = failed > 0, tonight.season.ranked_under.eligibility
    rule = pa.array(failed.astype(np.intp) - 1, mask=~is_out)
    names = np.array(model.features)
    return pa.table(
        {
            "applicant_id": [wait_list.ids[row] for row in rows],
            "distance": pa.array(wait_list.order.distance[rows], mask=is_out),
            "place": pa.array(wait_list.place[rows], mask=is_out),
            "rule": pa.array(rules, pa.string()).take(rule),
            "reason": pa.array([each.reason for each in rules.values()], pa.string()).take(rule),
            "reasons": pa.array(
                [
                    names[reasons.feature[(reasons.row == at) & ~is_out[at]]].tolist()
                    for at in range(len(rows))
                ],
                pa.list_(pa.string()),
            ),
            "needs_review": is_undermined[rows],
        }
    )


def _has_lost_ground(tonight: SeasonState, wait_list: WaitList, first_waiting: float) -> Flags:
    """Mark those whom a correction has made ineligible, put behind someone waiting, or repriced."""
    told = wait_list.ranked.allocation
    has_fallen = (wait_list.order.distance > told.distance) | (wait_list.place > told.rank + 1)
    found: Flags = ((wait_list.place > first_waiting) & has_fallen) | ~wait_list.is_eligible
    for row in np.flatnonzero(wait_list.is_corrected):
        applicant = wait_list.ids[row]
        found[row] |= tonight.offers[applicant].cost not in (None, wait_list.cost_of(applicant))
    return found
