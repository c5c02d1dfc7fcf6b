"""Rank one cohort, and fill its seats."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction

from northstar.audit.groups import Grouping
from northstar.dominance.pairs import Qualifications
from northstar.errors import DataError
from northstar.job.fit_history import Fitted
from northstar.policy import Capacity, Policy
from northstar.ranking.model import Model
from northstar.ranking.penalty import Attribute
from northstar.ranking.selection import Ranking, seats_for, select
from northstar.records.applicants import Applicants, applicants_of, attributes_of, quarantined_rows
from northstar.records.grouping import groupings_of
from northstar.records.records import Validated

_MANY_VALUES = 20_000_000


@dataclass(frozen=True)
class GroupedCohort:
    """A cohort with its decisions, and all that its audits share."""

    cohort: str
    model: Model = field(repr=False)
    applicants: Applicants
    ranking: Ranking = field(repr=False)
    alpha: float
    seats: int
    attributes: list[Attribute] = field(repr=False)
    groupings: list[Grouping] = field(repr=False)
    qualifications: Qualifications

    @property
    def is_large(self) -> bool:
        """Whether memory matters more than time, so that steps should not run side by side."""
        return self.applicants.values.size > _MANY_VALUES


def rank_cohort(
    policy: Policy, name: str, capacity: Capacity, cohort: Validated, fitted: Fitted
) -> GroupedCohort:
    """Rank the valid records and fill the seats. No protected value has a part in that."""
    model, applicants = fitted.model, applicants_of(policy, name, cohort)
    n = len(applicants.ids)
    alpha: float | Fraction
    if capacity.seats is not None:
        seats, alpha = capacity.seats, min(capacity.seats / n, 1)
    elif capacity.alpha == "historical" and fitted.one_sided:
        raise DataError(f'alpha = "historical" would select everyone. {fitted.one_sided}')
    else:
        alpha = capacity.alpha if isinstance(capacity.alpha, float) else fitted.historical_alpha
        seats = seats_for(alpha, n)
    ties = policy.selection.ties
    with ThreadPoolExecutor(1) as pool:
        selecting = pool.submit(
            select, model, applicants.values, applicants.tickets, seats=seats, ties=ties
        )
        everyone = attributes_of(policy, cohort.records.frame)
        quarantined = quarantined_rows(policy, cohort)
        groupings = groupings_of(policy, everyone, applicants.rows, quarantined, fitted.bands)
        qualifications = Qualifications(model.scale.orient(applicants.values), model.psi > 0)
    return GroupedCohort(
        cohort=name,
        model=model,
        applicants=applicants,
        ranking=selecting.result(),
        alpha=float(alpha),
        seats=seats,
        attributes=[each.take(applicants.rows) for each in everyone],
        groupings=groupings,
        qualifications=qualifications,
    )
