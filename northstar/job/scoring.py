"""Rank one cohort, and audit each method on it."""

from dataclasses import dataclass, field
from fractions import Fraction

import pyarrow as pa

from northstar.audit.baselines import Baseline, rank_by_score
from northstar.audit.capacity import capacity_curve
from northstar.audit.groups import Grouping, group_audit, make_groupings
from northstar.dominance.pairs import PassedOver, Qualifications
from northstar.errors import NorthstarError
from northstar.job.fitting import Fitted
from northstar.policy import Capacity, Policy
from northstar.ranking.model import Model
from northstar.ranking.penalty import Attribute
from northstar.ranking.selection import Ranking, seats_for, select
from northstar.records.applicants import Applicants, applicants_of, attributes_of, quarantined_rows
from northstar.records.records import Validated
from northstar.warehouse.rows import from_frame, unfairness_rows

NORTHSTAR = "northstar"


@dataclass(frozen=True)
class Ranked:
    """A cohort with its decisions, and all that its audits share."""

    model: Model = field(repr=False)
    applicants: Applicants
    ranking: Ranking = field(repr=False)
    alpha: float
    seats: int
    attributes: list[Attribute] = field(repr=False)
    groupings: list[Grouping] = field(repr=False)
    qualifications: Qualifications


def rank_cohort(
    policy: Policy, name: str, capacity: Capacity, cohort: Validated, fitted: Fitted
) -> Ranked:
    """Rank the valid records and fill the seats. No protected value has a part in that."""
    model, applicants = fitted.model, applicants_of(policy, name, cohort)
    n = len(applicants.ids)
    alpha: float | Fraction
    if capacity.seats is not None:
        seats, alpha = capacity.seats, min(capacity.seats / n, 1)
    else:
        alpha = capacity.alpha if isinstance(capacity.alpha, float) else fitted.historical_alpha
        seats = seats_for(alpha, n)
    ties = policy.selection.ties
    ranking = select(model, applicants.values, applicants.tickets, seats=seats, ties=ties)

    everyone = attributes_of(policy, cohort.records.frame)
    quarantined = quarantined_rows(policy, cohort)
    return Ranked(
        model=model,
        applicants=applicants,
        ranking=ranking,
        alpha=float(alpha),
        seats=seats,
        attributes=[each.take(applicants.rows) for each in everyone],
        groupings=make_groupings(everyone, fitted.bands, applicants.rows, quarantined),
        qualifications=Qualifications(model.scale.orient(applicants.values), model.psi > 0),
    )


def audit_method(ranked: Ranked, baseline: Baseline | None) -> dict[str, pa.Table]:
    """Audit a baseline that selects as many as Northstar did; with None, Northstar itself."""
    ranking, values, scale = ranked.ranking, ranked.applicants.values, ranked.model.scale
    if baseline is None:
        method, rank, score, distance = NORTHSTAR, ranking.rank, -ranking.distance, ranking.distance
        is_selected = ranking.is_selected
        found = audit_own(ranked.qualifications, ranking)
    else:
        method, distance = baseline.method, None
        score = baseline.score(scale.capped(values), ranked.attributes)
        rank = rank_by_score(score, scale.orient(values), ranked.applicants.tickets)
        is_selected = rank <= ranking.n_selected
        found = ranked.qualifications.passed_over(rank, ranking.n_selected)
    groups = group_audit(ranked.groupings, is_selected, score=score, rank=rank)
    curve = capacity_curve(rank, found.best_inferior, ranked.groupings, distance)
    return {
        "unfairness_audit": unfairness_rows(method, found.by_ranking, found.by_decision),
        "group_audit": from_frame(groups.assign(method=method)),
        "capacity_curve": from_frame(curve.assign(method=method)),
    }


def audit_own(qualifications: Qualifications, ranking: Ranking) -> PassedOver:
    """Count Northstar's own unfair pairs from its ranks, and fail unless there are none."""
    found = qualifications.passed_over(ranking.rank, ranking.n_selected)
    is_by_rank = (ranking.is_selected == (ranking.rank <= ranking.n_selected)).all()
    if found.by_ranking.pairs_t or not is_by_rank:
        raise NorthstarError(
            f"Northstar's own ranking fails its audit (T = {found.by_ranking.pairs_t:,}), so no "
            "decision was stored. This is a defect in Northstar; please report it."
        )
    return found
