"""Rank one cohort, and fill its seats."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from northstar.allocation.capacity import Capacity
from northstar.allocation.order import Order
from northstar.arrays import Flags, Ints
from northstar.audit.partition import Grouping
from northstar.cohorts.ranked import RankedCohort
from northstar.dominance.pairs import Qualifications
from northstar.errors import DataError
from northstar.job.fit_history import Fitted
from northstar.policy import Policy
from northstar.ranking.penalty import Attribute
from northstar.records.applicants import applicants_of, attributes_of, quarantined_rows
from northstar.records.eligibility import ineligible_rows
from northstar.records.grouping import groupings_of
from northstar.records.records import Validated
from northstar.threads import FEW_ROWS, pool_for

_MANY_VALUES = 20_000_000


@dataclass(frozen=True)
class GroupedCohort:
    """A ranked cohort with its protected groups, and all else that its audits share."""

    name: str
    ranked: RankedCohort
    rows: Ints = field(repr=False)  # where each applicant stands in the records
    attributes: list[Attribute] = field(repr=False)
    groupings: list[Grouping] = field(repr=False)  # of the ranked, and then of the ineligible
    qualifications: Qualifications
    ineligible: pa.Table = field(repr=False)
    ineligible_rows: Ints = field(repr=False)
    order: Order | None = field(default=None, repr=False)  # kept for the matching of a round
    # In a round this is the programme less those who got a higher choice, and these are of all.
    whole: "GroupedCohort | None" = None
    choices: pa.Table | None = field(default=None, repr=False)

    @property
    def ranked_groupings(self) -> list[Grouping]:
        return [each.of_first(len(self.rows)) for each in self.groupings]

    @property
    def is_selected(self) -> Flags:
        """The decision on each row of the groupings."""
        return np.append(self.ranked.allocation.is_selected, np.zeros(len(self.ineligible), bool))

    @property
    def is_small(self) -> bool:
        """Whether its steps are mostly Python, so that threads would only wait for each other."""
        return len(self.rows) < FEW_ROWS

    @property
    def is_large(self) -> bool:
        """Whether memory matters more than time, so that steps should not run side by side."""
        return self.ranked.values.size > _MANY_VALUES


def rank_cohort(
    policy: Policy, name: str, capacity: Capacity, cohort: Validated, fitted: Fitted
) -> GroupedCohort:
    """Rank the eligible records and fill the seats. No protected value has a part in a score."""
    if capacity.alpha == "historical" and fitted.one_sided:
        raise DataError(f'alpha = "historical" would select everyone. {fitted.one_sided}')
    capacity, model = capacity.with_historical(fitted.historical_alpha), fitted.model
    applicants, rows = applicants_of(policy, name, cohort)
    ineligible, refused = ineligible_rows(policy, cohort, is_late=False)
    order = applicants.ordered_by(model) if policy.has_choices else None
    with pool_for(len(rows)) as pool:
        deciding = pool.submit(RankedCohort.decide, applicants, model, capacity, order)
        everyone = attributes_of(policy, cohort.records.frame)
        quarantined = quarantined_rows(policy, cohort)
        groupings = groupings_of(
            policy, everyone, np.append(rows, refused), quarantined, fitted.bands
        )
        if not (len(rows) or len(refused)):  # a programme that nobody chose
            groupings = []
        qualifications = Qualifications(model.scale.orient(applicants.values), model.psi > 0)
    attributes = [each.take(rows) for each in everyone]
    return GroupedCohort(
        name,
        deciding.result(),
        rows,
        attributes,
        groupings,
        qualifications,
        ineligible,
        refused,
        order,
    )
