"""Derive a stored run again from its stored values, weights and policy, and compare."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation.capacity import Capacity
from northstar.allocation.late import admit_late
from northstar.allocation.order import Allocation
from northstar.audit.scores import NORTHSTAR, Scores, audit_scores
from northstar.cohorts.changes import change_rows
from northstar.cohorts.ranked import RankedCohort
from northstar.curve_points import read_points
from northstar.errors import NorthstarError, counted
from northstar.job.audit_method import rule_audits, unexplained_pairs
from northstar.job.fit_history import stated_fit
from northstar.policy import Policy
from northstar.policy.file import policy_of
from northstar.ranking.model import Model
from northstar.runs import OVERSTATED_TIES, Outcome
from northstar.verify import rules
from northstar.verify.naming import name_wrong
from northstar.warehouse.rows import (
    RANKED,
    audit_rows,
    stored_cohort,
    stored_matrix,
    stored_points,
    to_numpy,
)
from northstar.warehouse.rule_rows import lacking_members
from northstar.warehouse.vacant_ranks import step_over

TABLES = (
    *RANKED,
    tables.UNFAIRNESS_AUDIT,
    tables.ERASURES,
    tables.RULE_INPUTS,
    tables.ELIGIBILITY_AUDIT,
)
_TOLERANCE = 2e-12  # one unit in the last place of a distance


@dataclass(frozen=True)
class Verified:
    """What came of checking one run."""

    differences: list[str]
    n_checked: int
    n_erased: int
    # True to the version that stored them, though today's would decide otherwise.
    outdated: list[str] = field(default_factory=list)


def verify(stored: Outcome, frozen: Outcome | None = None) -> Verified:
    """Check a successful run, and a late one against the `frozen` ranking that it adds to.

    The source tables and today's policy play no part.
    """
    run = stored.run
    if run.status != "succeeded":
        raise NorthstarError(f"Run {run.run_id} made no decisions: its status is {run.status}.")
    erased = [row for row in stored.rows(tables.ERASURES) if row["rank"] is not None]
    outdated = []
    try:
        policy = policy_of(run.policy_text, Path("policy_text"), run.cohort)
        overstates_ties = ((frozen or stored).run.versions or "").startswith(OVERSTATED_TIES)
        if not (differences := list(_differences(policy, stored, erased, overstates_ties))):
            outdated = list(rules.outdated_verdicts(policy, stored))
    except NorthstarError as error:
        differences = [f"The stored policy cannot be used: {error}"]
    if frozen is not None:
        differences += _moved(frozen[tables.DECISIONS], stored[tables.DECISIONS])
    return Verified(differences, len(stored[tables.DECISIONS]), len(erased), outdated)


def _moved(frozen: pa.Table, now: pa.Table) -> Iterator[str]:
    changed = change_rows(frozen, now.filter(~pc.field("is_late")))["applicant_id"].combine_chunks()
    yield from name_wrong("A final decision has moved", np.ones(len(changed), dtype=bool), changed)


def _differences(
    policy: Policy, stored: Outcome, erased: list[dict[str, Any]], overstates_ties: bool
) -> Iterator[str]:
    decisions = stored[tables.DECISIONS].sort_by("rank")
    faults = [*_incomplete(policy, stored, decisions), *rules.incomplete(policy, stored)]
    if faults := faults or list(_curves(policy, stored)):
        yield from faults
        return
    yield from rules.eligibility_differences(policy, stored)
    ranked = stored_cohort(policy, stored)
    if lack := lacking_members(stored, ranked):
        yield f"It could not be checked. {lack}"
        return
    model, ids, values, told = ranked.model, ranked.ids, ranked.values, ranked.allocation
    yield from _weights(policy, stored, model)
    yield from _totals(stored, decisions, erased)
    yield from rules.budget_differences(
        policy, stored, ranked, has_erased=bool(erased), overstates_ties=overstates_ties
    )
    has_gaps = np.asarray(np.isnan(values).any(axis=1))
    yield from name_wrong("feature_values lacks a value", has_gaps, ids)
    if has_gaps.any() or not len(ids) or not model.psi.any():
        return

    if ranked.only_queues_late:
        allocation = rules.derive_among_competitors(ranked, has_erased=bool(erased))
    elif ranked.capacity.skips and (stored.run.n_late or erased):
        allocation = rules.derive_skipping(ranked, has_erased=bool(erased))
    else:
        allocation = _derive(
            ranked, is_whole=not (stored.run.n_late or erased), has_erased=bool(erased)
        )
    distance, rank, is_selected = told.distance, told.rank, told.is_selected
    parts = stored_matrix(stored, ids, model.features, "contribution")
    is_off = _differs(parts, model.contributions(values))
    yield from name_wrong("feature_values.contribution differs", is_off.any(axis=1), ids)
    yield from name_wrong(
        "decisions.distance differs", _differs(distance, allocation.distance), ids
    )
    spaced = step_over(allocation.rank, [row["rank"] for row in erased])
    yield from name_wrong("decisions.rank differs", rank != spaced, ids)
    yield from name_wrong(
        "decisions.is_selected differs", is_selected != allocation.is_selected, ids
    )
    if _differs(stored.run.cutoff_distance, allocation.delta):
        yield f"runs.cutoff_distance is {stored.run.cutoff_distance}, not {allocation.delta}."
    if not erased:
        is_tied = told.is_tied_at_cutoff != allocation.is_tied_at_cutoff
        if overstates_ties and ranked.claims is not None:
            is_tied &= allocation.is_tied_at_cutoff
        elif ranked.is_elsewhere is not None:  # the other programmes can rule a tie out
            is_tied &= told.is_tied_at_cutoff
        yield from name_wrong("decisions.is_tied_at_cutoff differs", is_tied & ~ranked.is_late, ids)

    scores = Scores(NORTHSTAR, is_selected, rank=np.clip(rank, 0, 2**30))
    if ranked.only_queues_late:
        ranked = ranked.competitors()
        scores = Scores.of(ranked.allocation)
    own = audit_scores(scores, ranked.qualifications())
    if ranked.claims is not None and (n_pairs := unexplained_pairs(ranked, own)):
        yield f"No rule explains {counted(n_pairs, 'unfair pair')}."
    yield from rules.reserve_differences(stored, ranked, has_erased=bool(erased))
    derived = [audit_rows(each, len(erased)) for each in (own, *rule_audits(ranked, own))]
    recorded = {(r["method"], r["basis"]): r for r in stored.rows(tables.UNFAIRNESS_AUDIT)}
    for row in (row for each in derived for row in each[tables.UNFAIRNESS_AUDIT].to_pylist()):
        was = recorded.get((row["method"], row["basis"]), {})
        if erased and (ranked.claims is not None or policy.has_choices):  # the totals count them
            row |= {name: max(row[name], was.get(name) or 0) for name in ("n_unfair", "pairs_t")}
            row |= {name: was.get(name) for name in ("share_s", "n")}
        if erased or was.get("share_comparable") is None:  # as before format 3
            row |= {name: was.get(name) for name in ("share_comparable", "pairs_comparable")}
        if was != row:
            yield (
                f"unfairness_audit by {row['basis']} differs: the stored decisions give "
                f"n = {row['n']:,}, S = {row['share_s']:.4g}, T = {row['pairs_t']:,}."
            )


def _incomplete(policy: Policy, stored: Outcome, decisions: pa.Table) -> Iterator[str]:
    run, weights = stored.run, stored[tables.WEIGHTS].sort_by("position")
    if weights["feature"].to_pylist() != list(policy.features):
        yield "weights does not list the features of the stored policy."
    size = (
        (run.seats, run.alpha)
        if run.budget is None
        else (run.spent, run.budget_left, run.over_budget)
    )
    if None in (run.n_ranked, run.n_selected, run.n_late, run.cutoff_distance, *size):
        yield "runs lacks one of the run's totals."
    needed = {
        "decisions": decisions.drop_columns("selection_stability"),
        "curves": stored[tables.CURVES].drop_columns("level"),
        "weights": weights.drop_columns(["fill_value", "rho_attribute"]),
    }
    for name, table in needed.items():
        yield from (f"{name}.{c} holds NULL." for c in table.column_names if table[c].null_count)
    if len(decisions["applicant_id"].unique()) < len(decisions):
        yield "decisions holds an applicant twice."
    if len(stored[tables.FEATURE_VALUES]) > len(decisions) * len(weights):
        yield "feature_values has rows with no decision, and no erasure accounts for them."


def _curves(policy: Policy, stored: Outcome) -> Iterator[str]:
    """Check that each curve rises over its scale, and is the policy's if that gives one."""
    curves = stored_points(stored)
    for row in stored.rows(tables.WEIGHTS):
        name, ends = row["feature"], (row["scale_min"], row["scale_max"])
        worst, best = ends if row["direction"] == "up" else ends[::-1]
        line, given = ((worst, 0), (best, 1)), policy.features[name].points
        points = curves.get(name, line)
        try:
            if name in curves:
                read_points(points, row["direction"], None)
        except ValueError as error:
            yield f'The stored curve of "{name}" {error}.'
        is_allowed = points == (given or line) or (not given and policy.weights.method == "curves")
        if not is_allowed or (points[0], points[-1]) != line:
            yield f'The stored curve of "{name}" does not follow from its scale and the policy.'


def _weights(policy: Policy, stored: Outcome, model: Model) -> Iterator[str]:
    weights, names = stored[tables.WEIGHTS].sort_by("position"), pa.array(model.features)
    is_off = _differs(to_numpy(weights, "psi"), model.psi)
    yield from name_wrong(
        "weights.psi does not follow from omega and rho", is_off, names, "feature"
    )
    if _differs(model.weights.omega.sum(), 1):
        yield f"weights.omega sums to {model.weights.omega.sum():.6g}, not to 1."
    if not len(model.weights.draws):
        yield "weight_draws is empty."
    elif stored.run.weights_source not in ("logistic", "curves"):  # whose draws are bootstraps
        is_off = _differs(np.maximum(model.weights.draws.mean(axis=0), 0), model.weights.omega)
        yield from name_wrong(
            "weights.omega is not the mean of its draws", is_off, names, "feature"
        )
    if not policy.has_history:
        stated = stated_fit(policy).model
        is_off = _differs(stated.weights.omega, model.weights.omega) | (model.rho != 0)
        is_off |= (stated.scale.low != model.scale.low) | (stated.scale.high != model.scale.high)
        yield from name_wrong("weights is not the policy's formula", is_off, names, "feature")
    declared = [feature.direction or "up" for feature in policy.features.values()]
    is_off = (np.array(declared) != to_numpy(weights, "direction")) & (
        np.array(declared) != "infer"
    )
    yield from name_wrong("weights.direction is not the policy's", is_off, names, "feature")


def _totals(stored: Outcome, decisions: pa.Table, erased: list[dict[str, Any]]) -> Iterator[str]:
    run = stored.run
    n_ranked = len(decisions) + len(erased)
    n_selected = to_numpy(decisions, "is_selected").sum() + sum(
        bool(r["was_selected"]) for r in erased
    )
    if run.n_ranked != n_ranked:
        yield f"runs.n_ranked is {run.n_ranked:,}, but decisions and erasures make {n_ranked:,}."
    if run.n_selected != n_selected:
        yield f"runs.n_selected is {run.n_selected:,}, but {n_selected:,} are stored as selected."
    if run.n_late == 0 and run.alpha is not None:  # a late run counts more than were ranked on time
        sizes = [Capacity(seats=run.seats), Capacity(alpha=run.alpha), Capacity(alpha="historical")]
        sizes = [
            replace(each, budget=run.budget, over_budget=run.over_budget or "stop")
            for each in sizes
        ]
        if not any(
            (run.capacity, run.capacity_key) == (str(each), each.key)
            and run.seats == each.with_historical(run.alpha).seats_among(n_ranked)
            for each in sizes
        ):
            yield f"runs.seats is {run.seats}, which does not follow from {run.capacity}."


def _derive(ranked: RankedCohort, *, is_whole: bool, has_erased: bool) -> Allocation:
    """Allocate again. The cohort `is_whole` if nobody was erased or added since it was ranked."""
    if is_whole:
        return ranked.capacity.allocate(ranked.order())

    # δ can then only be bounded. Who is selected still follows.
    told, is_late, on_time = ranked.allocation, ranked.is_late, np.flatnonzero(~ranked.is_late)
    capacity = Capacity(seats=int(told.is_selected[on_time].sum()))
    if ranked.capacity.budget is not None and not has_erased:
        capacity = ranked.capacity
    first = capacity.allocate(ranked.order(on_time))
    # A late applicant exactly at δ may have been measured against someone who is now erased.
    is_kept = is_late & (ranked.model.distance(ranked.values) == told.delta) & has_erased
    rows = np.concatenate([on_time, np.flatnonzero(is_kept), np.flatnonzero(is_late & ~is_kept)])
    decided = np.concatenate([first.is_selected, told.is_selected[is_kept]])
    both = admit_late(ranked.capacity, ranked.order(rows), decided, delta=told.delta)
    is_consistent = (
        first.distance[first.is_selected].max(initial=-1) <= told.delta
        and first.distance[~first.is_selected].min(initial=np.inf) >= told.delta
    )
    back, delta = np.argsort(rows), told.delta if is_consistent else first.delta
    return Allocation(
        both.distance[back], both.rank[back], both.is_selected[back], told.is_tied_at_cutoff, delta
    )


def _differs(first: Any, second: Any) -> Any:
    return ~(abs(np.asarray(first, dtype=np.float64) - second) <= _TOLERANCE)
