"""A stored run's formula: its points, its cutoff, and its weights where no penalty cuts them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from northstar import tables
from northstar.findings.unchecked import has_groups, has_reserves
from northstar.policy import Policy
from northstar.policy.file import policy_of
from northstar.ranking.points import Formula, has_points
from northstar.ranking.selection import order_of
from northstar.report.rules import learnt_from
from northstar.report.section import Section
from northstar.report.transcript import DEFAULT_POLICY
from northstar.runs import Outcome, RunSummary
from northstar.spelling import spell
from northstar.warehouse.results import Results
from northstar.warehouse.rows import stored_matrix, stored_model, to_numpy

TABLES = (tables.WEIGHTS, tables.WEIGHT_DRAWS, tables.CURVES)


@dataclass(frozen=True)
class Points:
    """One applicant's points, as they are written."""

    total: str
    cutoff: str | None
    by_feature: dict[str, str]


def formula_of(outcome: Outcome) -> Formula | None:
    """Return the formula of a run that was read with `TABLES`, if it has points."""
    if outcome.run.weights_source != "given" or not outcome.rows(tables.WEIGHTS):
        return None
    policy = _policy_of(outcome.run)
    return Formula.of(policy, stored_model(policy, outcome)) if has_points(policy) else None


def last_selected(results: Results, run: RunSummary) -> float | None:
    """Return the distance of the last who was selected on time, unless they have been erased.

    Reserved seats beyond the cutoff do not count.
    """
    found = results.connection.execute(
        f"""SELECT max(distance) FROM {results.schema[tables.DECISIONS]}
        WHERE run_id = $run AND is_selected AND NOT is_late AND distance <= $most
        HAVING max(rank) > (
            SELECT coalesce(max(rank), 0) FROM {results.schema[tables.ERASURES]}
            WHERE run_id = $run AND was_selected)""",
        {"run": run.run_id, "most": open_up_to(run)},
    ).fetchall()
    return float(found[0][0]) if found else None


def beaten_beyond_scale(results: Results, run: RunSummary, cutoff: float | None) -> set[str]:
    """Return who had the points of the `cutoff`, and lost by a value that adds no more of them."""
    if cutoff is None or run.budget is not None:
        return set()
    level = results.at_distance(run, cutoff)
    is_selected = to_numpy(level[tables.DECISIONS], "is_selected")
    if is_selected.all():
        return set()
    ids = level[tables.DECISIONS]["applicant_id"].combine_chunks()
    model = stored_model(_policy_of(run), results.read(run, TABLES))
    tier = order_of(model, stored_matrix(level, ids, model.features), np.arange(len(ids))).tier
    return set(ids.filter(tier > tier[is_selected].max()).to_pylist())


def open_up_to(run: RunSummary) -> float:
    """Return the distance beyond which only reserved seats were given."""
    return (run.cutoff_distance or 0) if has_reserves(run) else np.inf


def points_of(
    formula: Formula, values: Mapping[str, float], distance: float, cutoff: float | None
) -> Points:
    """`cutoff` is a distance too."""
    (parts,) = formula.parts(np.array([[values[name] for name in formula.features]], dtype=float))
    by_feature = {formula.features[at]: formula.written(parts[at]) for at in formula.scored}
    if cutoff is None:
        return Points(formula.totals_written([distance])[0], None, by_feature)
    total, at_cutoff = formula.totals_written([distance, cutoff])
    return Points(total, at_cutoff, by_feature)


def plain_weights(outcome: Outcome) -> Section:
    """Return the weights of a run that lacks the history or the groups that a penalty takes."""
    formula, features = formula_of(outcome), _policy_of(outcome.run).features
    own = {row["feature"]: row for row in outcome.rows(tables.DRIFT)}
    shows_proxies = has_groups(outcome) and any(row["rho_cohort_attribute"] for row in own.values())
    rows = []
    for row in sorted(outcome.rows(tables.WEIGHTS), key=lambda row: (-row["psi"], row["position"])):
        name = row["feature"]
        cells = [
            name,
            row["direction"] + (" (inferred)" if row["is_inferred"] else ""),
            _scale(features[name].levels, row),
            f"{formula.weights[row['position'] - 1]:,.10g}" if formula else f"{row['psi']:.3f}",
        ]
        if shows_proxies:
            cells += [own[name]["rho_cohort_attribute"] or "", f"{own[name]['rho_cohort']:.2f}"]
        rows.append(cells)
    header = ["feature", "better", "scale", "weight"]
    notes = [in_words(formula) if formula else "", learnt_from(outcome.run)]
    if shows_proxies:
        header += ["closest to", "ρ̃ in this cohort"]
        notes.append(
            "ρ̃, from 0 to 1, is how closely a feature follows a protected attribute. "
            "It changes no score."
        )
    return Section("Weights", header, rows, " ".join(filter(None, notes)), n_text_columns=3)


def in_words(formula: Formula) -> str:
    return f"The formula is {formula}."


def _scale(levels: Sequence[Any] | None, row: dict[str, Any]) -> str:
    if levels:
        return f"{spell(levels[0])} to {spell(levels[-1])}"
    return f"{row['scale_min']:,.10g} to {row['scale_max']:,.10g}"


def _policy_of(run: RunSummary) -> Policy:
    return policy_of(run.policy_text, DEFAULT_POLICY, run.cohort)
