"""The tables that answer "why not me?"."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from northstar import tables
from northstar.arrays import Floats, Ints
from northstar.cohorts.ranked import RankedCohort
from northstar.policy import Policy
from northstar.ranking.model import Model
from northstar.ranking.reasons import (
    ChangeCheck,
    LeastChanges,
    least_changes,
    marginal_rows,
    natural_steps,
    principal_reasons,
)
from northstar.spelling import spell
from northstar.tables import Table

_ROWS_AT_ONCE = 2**15  # which keeps the arrays in between small, and in the processor's cache
_NO_CHANGES = pa.schema(
    {
        "applicant_id": pa.string(),
        "feature": pa.string(),
        "value_needed": pa.float64(),
        "level_needed": pa.string(),
        "step": pa.float64(),
        "target_distance": pa.float64(),
    }
).empty_table()


def explanation_rows(
    policy: Policy,
    ranked: RankedCohort,
    parts: Floats,
    target: float | Floats | None,
    is_allowed: ChangeCheck | None = None,
) -> dict[Table, pa.Table]:
    """Return `feature_values`, `reasons` and `least_changes`.

    `parts` are the contributions. Late applicants are held against those who were selected on
    time. `target` is the distance that the least changes must reach, for all or for each; with None
    there are none. `is_allowed` says which changes the rules let count. Both tables are
    sorted by value, since equal values side by side take a fraction of the space.
    """
    model, ids, values, allocation = ranked.model, ranked.ids, ranked.values, ranked.allocation
    refused, filled = np.flatnonzero(~allocation.is_selected), model.scale.impute(values)
    if ranked.is_elsewhere is not None:
        refused = refused[~ranked.is_elsewhere[refused]]
    blocks = np.array_split(refused, 1 + len(refused) // _ROWS_AT_ONCE)
    at_margin = parts[marginal_rows(allocation.rank, ranked.is_in_front)]
    changes = _NO_CHANGES
    if target is not None:
        targets = np.broadcast_to(target, len(ids))
        changes = _least_changes(policy, model, ids, blocks, filled, targets, is_allowed)
    return {
        tables.REASONS: _reasons(model, ids, blocks, parts, at_margin),
        tables.LEAST_CHANGES: changes,
        tables.FEATURE_VALUES: _feature_values(policy, ids, values, filled, parts),
    }


def _reasons(
    model: Model, ids: pa.Array, blocks: Sequence[Ints], parts: Floats, at_margin: Floats
) -> pa.Table:
    usual = at_margin.mean(axis=0, keepdims=True) if len(at_margin) else at_margin

    def of(rows: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        found = principal_reasons(parts[rows], usual)
        place, feature = found.place.astype(np.int8), found.feature.astype(np.int8)
        return rows[found.row], place, feature, found.excess

    row, place, feature, excess = map(np.concatenate, zip(*map(of, blocks), strict=True))
    order = np.argsort(excess)
    return pa.table(
        {
            "applicant_id": ids.take(row[order]),
            "reason_rank": place[order].astype(np.int64),
            "feature": pa.array(model.features).take(feature[order]),
            "excess": excess[order],
        }
    )


def _least_changes(
    policy: Policy,
    model: Model,
    ids: pa.Array,
    blocks: Sequence[Ints],
    filled: Floats,
    target: Floats,
    is_allowed: ChangeCheck | None,
) -> pa.Table:
    steps = natural_steps(model, filled)
    valid = np.array([feature.range or (-np.inf, np.inf) for feature in policy.features.values()])

    def of(rows: Ints) -> LeastChanges:
        check = is_allowed and (lambda feature, some, new: is_allowed(feature, rows[some], new))
        return least_changes(
            model, filled[rows], target=target[rows], steps=steps, valid=valid, is_allowed=check
        )

    found = list(map(of, blocks))
    feature = np.concatenate([each.feature for each in found])
    value = np.concatenate([each.value for each in found])
    order = np.lexsort((value, feature))
    feature, value = feature[order], value[order]
    changed = pa.array(feature, mask=feature < 0)
    return pa.table(
        {
            "applicant_id": ids.take(np.concatenate(blocks)[order]),
            "feature": pa.array(model.features).take(changed),
            "value_needed": pa.array(value, from_pandas=True),
            "level_needed": _levels(policy, feature, value),
            "step": pa.array(steps).take(changed),
            "target_distance": target[np.concatenate(blocks)[order]],
        }
    )


def _feature_values(
    policy: Policy, ids: pa.Array, values: Floats, filled: Floats, parts: Floats
) -> pa.Table:
    """Return each applicant's rows together, as they are stored."""
    # Amounts first: DuckDB may choose how to pack these numbers by each applicant's first alone.
    order = np.argsort([bool(each.levels) for each in policy.features.values()], kind="stable")
    feature, value = np.tile(order.astype(np.int8), len(ids)), filled.take(order, axis=1).ravel()
    whose = np.repeat(np.arange(len(ids), dtype=np.int32), len(order))
    return pa.table(
        {
            "applicant_id": pa.DictionaryArray.from_arrays(whose, ids),
            "feature": pa.DictionaryArray.from_arrays(feature, list(policy.features)),
            "value": value,
            "level": _levels(policy, feature, value),
            "is_imputed": np.isnan(values).take(order, axis=1).ravel(),
            "contribution": parts.take(order, axis=1).ravel(),
        }
    )


def _levels(policy: Policy, feature: Ints, value: Floats) -> pa.Array:
    """Return each value as a level of its feature; null if that has none, or is -1."""
    levels = [each.levels or [] for each in policy.features.values()]
    has_levels = np.array([*map(bool, levels), False])[feature]
    index = np.cumsum([0, *map(len, levels)], dtype=np.int32)[feature]
    np.add(index, value, out=index, where=has_levels, casting="unsafe")
    names = pa.array([spell(level) for each in levels for level in each], pa.string())
    return pa.DictionaryArray.from_arrays(pa.array(index, mask=~has_levels), names)
