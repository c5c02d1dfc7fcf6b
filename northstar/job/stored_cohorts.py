"""What the database knows of the cohorts, and which of them a request makes due."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import pyarrow as pa

from northstar import tables
from northstar.cohorts.forgotten import Forgotten
from northstar.cohorts.keys import EVERYONE, NO_COHORT, CohortKey
from northstar.cohorts.state import CohortState
from northstar.errors import NorthstarError, did_you_mean
from northstar.job.plan import (
    Attempt,
    Request,
    new_run,
)
from northstar.policy import Policy
from northstar.records.intake import Intake
from northstar.runs import Outcome, RunSummary
from northstar.tables import Table
from northstar.warehouse.results import open_results


@dataclass(frozen=True)
class StoredCohorts:
    policy: Policy
    request: Request
    states: dict[CohortKey, CohortState]
    standing: dict[CohortKey, RunSummary]
    latest: dict[CohortKey, RunSummary]
    forgotten: Forgotten
    _selected: dict[CohortKey, pa.Array] = field(default_factory=dict)

    def in_phase(self, *phases: str) -> set[CohortKey]:
        return {key for key, state in self.states.items() if state.phase in phases}

    def due(self, intake: Intake, astir: set[CohortKey]) -> list[CohortKey]:
        final = self.in_phase("final")
        # A final cohort may leave the table. It is then attempted only if it is `astir`, with a
        # failure to end or offers to see to, or to show that the night ran.
        due = {*intake.cohorts, *(self.standing.keys() - final), *(final & astir)}
        due -= self.in_phase("retired")
        if not due and intake.without_cohort is None:
            due = final
        if (name := self.request.cohort) is None:
            return sorted(due) or self._none()
        known = self._known(*intake.cohorts)
        if (found := known.get(CohortKey(name))) and not self.policy.has_choices:
            return [found]
        if found in due:  # a round runs as a whole
            return sorted(due)
        listed = ", ".join(map(str, sorted(due)))
        hint = did_you_mean(name, map(str, known)) or f" The cohorts are: {listed}."
        raise NorthstarError(f'There is no cohort "{name}".{hint}')

    def due_unseen(self) -> list[CohortKey]:
        """Return the cohorts to store a failure under, when the records could not be read."""
        if self.request.cohort is None:
            return sorted(self.standing.keys() - self.in_phase("final")) or self._none()
        return [self._known().get(CohortKey(self.request.cohort), NO_COHORT)]

    def begin(self, key: CohortKey) -> Attempt:
        before = self.standing[key].run_id if key in self.standing else None
        run = replace(new_run(self.policy, self.request, key), previous_run_id=before)
        return Attempt(policy=self.policy, request=self.request, run=run)

    def read(self, run: RunSummary, *wanted: Table) -> Outcome:
        with open_results(self.policy) as results:
            return results.read(run, wanted or tables.RESULTS)

    def read_each(self, keys: Iterable[CohortKey], *wanted: Table) -> dict[CohortKey, Outcome]:
        """Return tables of the runs that stand, for those of the cohorts that have one."""
        if not (runs := {key: self.standing[key] for key in keys if key in self.standing}):
            return {}
        with open_results(self.policy) as results:
            return dict(zip(runs, results.read_many(list(runs.values()), wanted), strict=True))

    @cached_property
    def with_erasures(self) -> set[str]:
        """The ids of the runs that stand, and from which someone has been erased."""
        found = self.read_each(self.standing, tables.ERASURES).values()
        return {each.run.run_id for each in found if len(each[tables.ERASURES])}

    def selected(self, key: CohortKey) -> pa.Array:
        if key not in self._selected:
            decisions = self.read(self.standing[key], tables.DECISIONS)[tables.DECISIONS]
            chosen = decisions.filter(decisions["is_selected"])
            self._selected[key] = chosen["applicant_id"].combine_chunks()
        return self._selected[key]

    def _known(self, *present: CohortKey) -> dict[CohortKey, CohortKey]:
        """Map each cohort to its spelling: the stored one, else the table's, else the policy's."""
        named = map(CohortKey, self.policy.cohorts)
        return {key: key for key in (*named, *present, *self.states)}

    def _none(self) -> list[CohortKey]:
        return [NO_COHORT if self.policy.source.cohort else EVERYONE]
