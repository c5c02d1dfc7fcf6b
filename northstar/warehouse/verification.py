"""Derive a stored run again from its stored values, weights and policy, and compare."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.arrays import Flags
from northstar.audit.scores import NORTHSTAR, Scores, audit_scores
from northstar.cohorts.changes import change_rows
from northstar.curve_points import read_points
from northstar.dominance.pairs import Qualifications
from northstar.erasure.vacant_ranks import step_over
from northstar.errors import NorthstarError, counted
from northstar.policy import Policy
from northstar.policy.file import parse_policy
from northstar.ranking.model import Model
from northstar.ranking.selection import Ranking, admit_late, draw_lots, seats_for, select
from northstar.runs import Outcome
from northstar.spelling import spell
from northstar.warehouse.rows import (
    MODEL,
    audit_rows,
    stored_matrix,
    stored_model,
    stored_points,
    to_numpy,
)

TABLES = (
    *MODEL,
    tables.DECISIONS,
    tables.FEATURE_VALUES,
    tables.UNFAIRNESS_AUDIT,
    tables.ERASURES,
)
_TOLERANCE = 2e-12  # one unit in the last place of a distance


@dataclass(frozen=True)
class Verified:
    """What came of checking one run."""

    differences: list[str]
    n_checked: int
    n_erased: int


def verify(stored: Outcome, frozen: Outcome | None = None) -> Verified:
    """Check a successful run, and a late one against the `frozen` ranking that it adds to.

    The source tables and today's policy play no part.
    """
    run = stored.run
    if run.status != "succeeded":
        raise NorthstarError(f"Run {run.run_id} made no decisions: its status is {run.status}.")
    erased = [row for row in stored.rows(tables.ERASURES) if row["rank"] is not None]
    try:
        differences = list(_differences(stored, erased))
    except NorthstarError as error:
        differences = [f"The stored policy cannot be used: {error}"]
    if frozen is not None:
        differences += _moved(frozen[tables.DECISIONS], stored[tables.DECISIONS])
    return Verified(differences, len(stored[tables.DECISIONS]), len(erased))


def _moved(frozen: pa.Table, now: pa.Table) -> Iterator[str]:
    changed = change_rows(frozen, now.filter(~pc.field("is_late")))["applicant_id"].combine_chunks()
    yield from _name("A final decision has moved", np.ones(len(changed), dtype=bool), changed)


def _differences(stored: Outcome, erased: list[dict[str, Any]]) -> Iterator[str]:
    policy = parse_policy(stored.run.policy_text, Path("policy_text"))
    decisions = stored[tables.DECISIONS].sort_by("rank")
    if faults := list(_incomplete(policy, stored, decisions)) or list(_curves(policy, stored)):
        yield from faults
        return
    model = stored_model(policy, stored)
    yield from _weights(policy, stored, model)
    yield from _totals(stored, decisions, erased)
    ids = decisions["applicant_id"].combine_chunks()
    values = stored_matrix(stored, ids, model.features)
    has_gaps = np.asarray(np.isnan(values).any(axis=1))
    yield from _name("feature_values lacks a value", has_gaps, ids)
    if has_gaps.any() or not len(ids) or not model.psi.any():
        return

    ranking = _derive(policy, stored, model, values, decisions, erased)
    distance, rank = to_numpy(decisions, "distance"), to_numpy(decisions, "rank")
    is_selected = to_numpy(decisions, "is_selected")
    parts = stored_matrix(stored, ids, model.features, "contribution")
    is_off = _differs(parts, model.contributions(values))
    yield from _name("feature_values.contribution differs", is_off.any(axis=1), ids)
    yield from _name("decisions.distance differs", _differs(distance, ranking.distance), ids)
    spaced = step_over(ranking.rank, [row["rank"] for row in erased])
    yield from _name("decisions.rank differs", rank != spaced, ids)
    yield from _name("decisions.is_selected differs", is_selected != ranking.is_selected, ids)
    if _differs(stored.run.cutoff_distance, ranking.delta):
        yield f"runs.cutoff_distance is {stored.run.cutoff_distance}, not {ranking.delta}."
    if not erased:
        is_tied = to_numpy(decisions, "is_tied_at_cutoff") != ranking.is_tied_at_cutoff
        yield from _name(
            "decisions.is_tied_at_cutoff differs", is_tied & ~to_numpy(decisions, "is_late"), ids
        )

    qualifications = Qualifications(model.scale.orient(values), model.psi > 0)
    scores = Scores(NORTHSTAR, is_selected, rank=np.clip(rank, 0, 2**30))
    derived = audit_rows(audit_scores(scores, qualifications), len(erased))
    recorded = {
        r["basis"]: r for r in stored.rows(tables.UNFAIRNESS_AUDIT) if r["method"] == NORTHSTAR
    }
    for row in derived[tables.UNFAIRNESS_AUDIT].to_pylist():
        was = recorded.get(row["basis"], {})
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
    if None in (
        run.n_ranked,
        run.n_selected,
        run.n_late,
        run.seats,
        run.alpha,
        run.cutoff_distance,
    ):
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
    yield from _name("weights.psi does not follow from omega and rho", is_off, names, "feature")
    if _differs(model.weights.omega.sum(), 1):
        yield f"weights.omega sums to {model.weights.omega.sum():.6g}, not to 1."
    if not len(model.weights.draws):
        yield "weight_draws is empty."
    elif stored.run.weights_source not in ("logistic", "curves"):  # whose draws are bootstraps
        is_off = _differs(np.maximum(model.weights.draws.mean(axis=0), 0), model.weights.omega)
        yield from _name("weights.omega is not the mean of its draws", is_off, names, "feature")
    declared = [feature.direction or "up" for feature in policy.features.values()]
    is_off = (np.array(declared) != to_numpy(weights, "direction")) & (
        np.array(declared) != "infer"
    )
    yield from _name("weights.direction is not the policy's", is_off, names, "feature")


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
        by_share = run.seats == seats_for(run.alpha, n_ranked)
        possible = [f"seats = {run.seats}"] + [
            f"alpha = {spell(run.alpha)}",
            "alpha = historical",
        ] * by_share
        if run.capacity not in possible:
            yield f"runs.seats is {run.seats}, which does not follow from {run.capacity}."


def _derive(
    policy: Policy,
    stored: Outcome,
    model: Model,
    values: Any,
    decisions: pa.Table,
    erased: list[dict[str, Any]],
) -> Ranking:
    run, ties = stored.run, policy.selection.ties
    assert run.seats is not None and run.n_ranked is not None and run.cutoff_distance is not None
    tickets = draw_lots(decisions["applicant_id"], seed=policy.selection.seed, cohort=run.cohort)
    is_late = to_numpy(decisions, "is_late")
    on_time = np.flatnonzero(~is_late)
    if not run.n_late and not erased:
        return select(model, values, tickets, seats=run.seats, ties=ties)

    # With people erased or added since, δ can only be bounded. Who is selected still follows.
    is_selected = to_numpy(decisions, "is_selected")
    n_selected = int(is_selected[on_time].sum())
    first = select(model, values[on_time], tickets[on_time], seats=n_selected, ties="lottery")
    # A late applicant exactly at δ may have been measured against someone who is now erased.
    is_kept = is_late & (model.distance(values) == run.cutoff_distance) & bool(erased)
    order = np.concatenate([on_time, np.flatnonzero(is_kept), np.flatnonzero(is_late & ~is_kept)])
    both = admit_late(
        model,
        values[order],
        tickets[order],
        np.concatenate([first.is_selected, is_selected[is_kept]]),
        delta=run.cutoff_distance,
        ties=ties,
    )
    back = np.argsort(order)
    is_tied = to_numpy(decisions, "is_tied_at_cutoff")
    is_consistent = not len(on_time) or (
        first.distance[first.is_selected].max(initial=-1) <= run.cutoff_distance
        and first.distance[~first.is_selected].min(initial=np.inf) >= run.cutoff_distance
    )
    delta = both.delta if is_consistent else first.delta
    return Ranking(both.distance[back], both.rank[back], both.is_selected[back], is_tied, delta)


def _differs(first: Any, second: Any) -> Any:
    return ~(abs(np.asarray(first, dtype=np.float64) - second) <= _TOLERANCE)


def _name(what: str, is_wrong: Flags, names: pa.Array, noun: str = "applicant") -> Iterator[str]:
    if (wrong := np.flatnonzero(is_wrong)).size:
        listed = ", ".join(f'"{name}"' for name in names.take(wrong[:5]).to_pylist())
        yield f"{what} for {counted(len(wrong), noun)}: {listed}{', …' if len(wrong) > 5 else '.'}"
