"""The tables that answer "why not me?"."""

import numpy as np
import pyarrow as pa

from northstar import tables
from northstar.arrays import Flags, Floats, Ints
from northstar.policy import Policy
from northstar.ranking.model import Model
from northstar.ranking.reasons import least_changes, marginal_rows, natural_steps, principal_reasons
from northstar.ranking.selection import Ranking
from northstar.spelling import spell
from northstar.tables import Table


def explanation_rows(
    policy: Policy,
    model: Model,
    ids: pa.Array,
    values: Floats,
    parts: Floats,
    ranking: Ranking,
    is_late: Flags,
    target: float,
) -> dict[Table, pa.Table]:
    """Return `feature_values`, `reasons` and `least_changes`.

    `parts` are the contributions. Late applicants are held against those who were selected on
    time. `target` is the distance that the least changes must reach.
    """
    filled, names = model.scale.impute(values), pa.array(model.features)
    refused = np.flatnonzero(~ranking.is_selected)
    at_margin = parts[marginal_rows(ranking.rank, ranking.is_selected & ~is_late)]
    reasons = principal_reasons(parts[refused], at_margin)
    # Equal values side by side take a fraction of the space, and these are stored every night.
    by_value = np.argsort(reasons.excess)
    steps = natural_steps(model, filled)
    valid = np.array([feature.range or (-np.inf, np.inf) for feature in policy.features.values()])
    changes = least_changes(model, values[refused], target=target, steps=steps, valid=valid)
    changed = pa.array(changes.feature, mask=changes.feature < 0)
    return {
        tables.FEATURE_VALUES: _feature_values(policy, ids, values, filled, parts),
        tables.REASONS: pa.table(
            {
                "applicant_id": ids.take(refused[reasons.row]),
                "reason_rank": reasons.place,
                "feature": names.take(reasons.feature),
                "excess": reasons.excess,
            }
        ).take(by_value),
        tables.LEAST_CHANGES: pa.table(
            {
                "applicant_id": ids.take(refused),
                "feature": names.take(changed),
                "value_needed": pa.array(changes.value, from_pandas=True),
                "level_needed": _levels(policy, changes.feature, changes.value),
                "step": pa.array(steps).take(changed),
                "target_distance": np.full(len(refused), target),
            }
        ).take(np.lexsort((changes.value, changes.feature))),
    }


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
