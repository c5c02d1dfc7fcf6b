"""Models and rankings as rows of the result tables, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Allocation
from northstar.arrays import Floats, Ints
from northstar.audit.columns import as_table
from northstar.audit.scores import Audit
from northstar.cohorts.ranked import RankedCohort
from northstar.curve_points import Points
from northstar.policy import Policy
from northstar.ranking.model import Model
from northstar.ranking.scaling import Scale
from northstar.ranking.selection import draw_lots
from northstar.ranking.weights import Weights
from northstar.runs import Outcome
from northstar.spelling import spell
from northstar.tables import Table
from northstar.warehouse.rule_rows import stored_elsewhere, stored_terms

# The tables that hold a run's model and its cohort.
RANKED = (
    tables.WEIGHTS,
    tables.WEIGHT_DRAWS,
    tables.CURVES,
    tables.DECISIONS,
    tables.FEATURE_VALUES,
    tables.RULE_VALUES,
    tables.INELIGIBLE,
    tables.CHOICES,
    tables.RESERVE_MEMBERS,
    tables.RESERVE_AUDIT,
)


def from_frame(frame: pd.DataFrame) -> pa.Table:
    """Return a frame as rows to store, with NaN as NULL."""
    return pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()


def to_numpy(table: pa.Table, column: str) -> Any:
    """Return a stored column as an array, with NULL as NaN."""
    return table[column].to_numpy(zero_copy_only=False)


def audit_rows(audit: Audit, n_erased: int = 0) -> dict[Table, pa.Table]:
    """Return one method's audit. Those who were erased still count towards `n`."""
    bases = [
        {"method": audit.method, "basis": basis, "n": found.n + n_erased}
        | {name: getattr(found, name) for name in ("n_unfair", "share_s", "pairs_t")}
        | {"share_comparable": audit.comparable.share, "pairs_comparable": audit.comparable.n_pairs}
        | {"pairs_split": audit.comparable.n_split}
        for basis, found in (("ranking", audit.by_ranking), ("decision", audit.by_decision))
    ]
    parts = {tables.GROUP_AUDIT: audit.groups, tables.CAPACITY_CURVE: audit.curve}
    return {tables.UNFAIRNESS_AUDIT: pa.Table.from_pylist(bases)} | {
        table: rows.append_column("method", pa.repeat(audit.method, len(rows)))
        for table, rows in parts.items()
        if rows is not None
    }


def decision_rows(ranked: RankedCohort, stability: Floats) -> pa.Table:
    """Return the decisions, best first."""
    allocation = ranked.allocation
    rows = {
        "applicant_id": ranked.ids,
        "rank": allocation.rank,
        "distance": allocation.distance,
        "is_selected": allocation.is_selected,
        "is_tied_at_cutoff": allocation.is_tied_at_cutoff,
        "is_late": ranked.is_late,
        "selection_stability": pa.array(stability, from_pandas=True),
    }
    return pa.table(rows).take(np.argsort(allocation.rank))


def model_rows(policy: Policy, model: Model) -> dict[Table, pa.Table]:
    """Return the tables from which `stored_model` restores every bit."""
    n_draws, n_features = model.weights.draws.shape
    weights = {
        "feature": model.features,
        "position": np.arange(1, n_features + 1),
        "direction": np.where(model.scale.sign > 0, "up", "down"),
        "is_inferred": [feature.direction == "infer" for feature in policy.features.values()],
        "scale_min": model.scale.low,
        "scale_max": model.scale.high,
        "fill_value": model.scale.fill,
        "omega": model.weights.omega,
        "omega_std": model.weights.std,
        "rho": model.rho,
        "rho_attribute": pa.array(model.rho_attribute, pa.string()),
        "psi": model.psi,
    }
    draws = {
        "draw": np.repeat(np.arange(1, n_draws + 1), n_features),
        "feature": model.features * n_draws,
        "omega": model.weights.draws.ravel(),
    }
    curves = [
        {"feature": name, "point": point, "value": value, "z": z}
        | {"level": feature.levels and spell(feature.levels[int(value)])}
        for (name, feature), curve, sign in zip(
            policy.features.items(), model.scale.curves, model.scale.sign, strict=True
        )
        if not curve.is_line
        for point, (value, z) in enumerate(curve.points(sign), 1)
    ]
    return {
        tables.WEIGHTS: as_table(weights),
        tables.WEIGHT_DRAWS: pa.table(draws),
        tables.CURVES: pa.Table.from_pylist(curves),
    }


def stored_points(stored: Outcome) -> dict[str, Points]:
    """Return the points of each feature's curve, for those that are not lines."""
    points: dict[str, Points] = {}
    for row in sorted(stored[tables.CURVES].to_pylist(), key=lambda row: row["point"]):
        points[row["feature"]] = (*points.get(row["feature"], ()), (row["value"], row["z"]))
    return points


def stored_model(policy: Policy, stored: Outcome) -> Model:
    """Return the model of a stored run, whose policy is `policy`."""
    weights = stored[tables.WEIGHTS].sort_by("position")
    features = tuple(weights["feature"].to_pylist())
    draws: dict[int, dict[str, float]] = {}
    for row in stored.rows(tables.WEIGHT_DRAWS):
        draws.setdefault(row["draw"], {})[row["feature"]] = row["omega"]
    by_draw = [[draws[draw].get(name) for name in features] for draw in sorted(draws)]
    return Model(
        features=features,
        scale=Scale(
            low=to_numpy(weights, "scale_min"),
            high=to_numpy(weights, "scale_max"),
            sign=np.where(to_numpy(weights, "direction") == "up", 1.0, -1.0),
            fill=to_numpy(weights, "fill_value"),
        ).through(list(map(stored_points(stored).get, features))),
        weights=Weights(
            omega=to_numpy(weights, "omega"),
            draws=np.array(by_draw, dtype=np.float64).reshape(len(draws), len(features)),
            source=stored.run.weights_source or "",
        ),
        rho=to_numpy(weights, "rho"),
        rho_attribute=tuple(weights["rho_attribute"].to_pylist()),
        penalty=policy.distance.penalty,
        metric=policy.distance.metric,
        stated=() if policy.has_history else policy.stated_weights,
    )


def stored_cohort(policy: Policy, stored: Outcome) -> RankedCohort:
    """Return a run's cohort from the tables of `RANKED`, best first. `policy` is the run's."""
    run, model = stored.run, stored_model(policy, stored)
    decisions = stored[tables.DECISIONS].sort_by("rank")
    ids = decisions["applicant_id"].combine_chunks()
    told = ("distance", "rank", "is_selected", "is_tied_at_cutoff")
    terms, money_left, decided_by = stored_terms(policy, stored, ids)
    capacity = Capacity(
        seats=run.seats if run.budget is not None else run.seats or 0,
        budget=run.budget,
        over_budget=run.over_budget or "stop",
        ties=policy.selection.ties,
    )
    if run.reserve_rule in ("minimum", "after_open"):
        reserves = policy.capacity_of(run.cohort).reserves
        capacity = replace(capacity, reserves=reserves, reserve_rule=run.reserve_rule)
    return RankedCohort(
        ids=ids,
        tickets=draw_lots(ids, seed=policy.selection.seed, cohort=policy.lottery_of(run.cohort)),
        values=stored_matrix(stored, ids, model.features),
        model=model,
        terms=terms,
        capacity=capacity,
        allocation=Allocation(
            **{name: to_numpy(decisions, name) for name in told},
            delta=run.cutoff_distance or 0.0,
            money_left=money_left,
        ),
        decided_by=decided_by,
        is_elsewhere=stored_elsewhere(stored, ids),
        is_late=to_numpy(decisions, "is_late"),
    )


def stored_matrix(
    outcome: Outcome, ids: pa.Array, features: tuple[str, ...], column: str = "value"
) -> Floats:
    """Return a column of `feature_values` as (applicants, features); NaN where a row is absent."""
    stored = outcome[tables.FEATURE_VALUES]
    row, feature = (
        _places(stored["applicant_id"], ids),
        _places(stored["feature"], pa.array(features)),
    )
    is_known = (row >= 0) & (feature >= 0)
    matrix = np.full((len(ids), len(features)), np.nan, order="F")
    matrix[row[is_known], feature[is_known]] = to_numpy(stored, column)[is_known]
    return matrix


def _places(column: pa.ChunkedArray, among: pa.Array) -> Ints:
    places: Ints = pc.index_in(column, among).fill_null(-1).to_numpy()
    return places
