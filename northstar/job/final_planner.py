"""Work out what a final cohort needs: nothing, or a look at late applicants."""

from dataclasses import dataclass, field, replace
from datetime import date

import pandas as pd
import pyarrow.compute as pc

from northstar import tables
from northstar.cohorts.keys import CohortKey
from northstar.errors import NorthstarError, RunWarning
from northstar.job.plan import (
    Attempt,
    LateAttempt,
    as_unchanged,
)
from northstar.job.stored_cohorts import StoredCohorts
from northstar.policy import Policy
from northstar.policy.expressions import reads_clock
from northstar.policy.fingerprint import policy_fingerprint
from northstar.policy.freezing import frozen_policy
from northstar.records.frozen_choices import against_frozen
from northstar.records.intake import Intake, read_intake
from northstar.records.records import Records
from northstar.runs import Outcome, RunSummary, answers
from northstar.warehouse.results import open_results
from northstar.warehouse.sources import read_source
from northstar.warehouse.views import current


@dataclass(frozen=True)
class FinalPlanner:
    stored: StoredCohorts
    intake: Intake
    history: Records | None
    round_key: str  # what a round adds to the fingerprints of its programmes
    frozen: dict[CohortKey, tuple[Policy, Intake]] = field(default_factory=dict)
    _read: dict[tuple[str, date], tuple[Policy, Intake, list[RunWarning]]] = field(
        default_factory=dict
    )
    _told: dict[CohortKey, Outcome] = field(default_factory=dict)
    _rankings: dict[str, RunSummary] = field(default_factory=dict)

    def read_all(self, due: list[CohortKey]) -> None:
        """Read at once what planning needs of each final cohort."""
        stored = self.stored
        if stored.request.is_what_if or not (final := stored.in_phase("final").intersection(due)):
            return
        self._told.update(
            stored.read_each(final, tables.DECISIONS, tables.INELIGIBLE, tables.QUARANTINE)
        )
        with open_results(stored.policy) as results:
            self._rankings.update(results.by_id(stored.standing[key].ranking_id for key in final))

    def attempt(
        self,
        attempt: Attempt,
        standing: RunSummary,
        reminder: list[RunWarning],
        unranked: list[RunWarning],
    ) -> Attempt:
        request, key, id_column = attempt.request, standing.key, attempt.policy.source.id
        last = self.stored.latest.get(key, standing)
        if last.status == "unchanged" and last.previous_run_id == standing.run_id:
            # It may have looked at newer records, and found nothing in them to store.
            standing = replace(standing, cohort_fingerprint=last.cohort_fingerprint)
        policy, intake, doubts = self._as_frozen(standing)
        policy = policy.for_cohort(key.name)
        self.frozen[key] = policy, intake
        unchanged = left_unchanged(attempt, standing, *reminder, *unranked, *doubts)
        told = self._told[key]
        decided = pd.Index(answers(told)["applicant_id"].to_pandas())
        records = intake.of(key).without_cost() if standing.budget is None else intake.of(key)
        is_undecided = decided.get_indexer(records.frame[id_column]) < 0
        aside = told[tables.QUARANTINE].filter(pc.field("source") == "applications")
        is_gone = records.frame.empty and not policy.has_choices
        if is_gone or not (is_undecided.any() or len(aside) or intake.without_cohort):
            return unchanged

        run = replace(
            unchanged.run,
            status="failed",
            policy_text=standing.policy_text,
            versions=attempt.run.versions,
            frozen_run_id=standing.ranking_id,
            cohort_fingerprint=intake.fingerprint(key) + self.round_key,
            policy_fingerprint=policy_fingerprint(policy),
        )
        # Those in quarantine are undecided every night. That is news only under other rules.
        undecided = records.frame[id_column][is_undecided].dropna()
        is_anyone_new = not undecided.isin(aside["applicant_id"].to_pylist()).all()
        news = {
            "cohort": is_anyone_new or run.cohort_fingerprint != standing.cohort_fingerprint,
            "policy": run.policy_fingerprint != standing.policy_fingerprint,
            "version": run.versions != standing.versions,
        }
        if not any(news.values()):
            return unchanged
        run = replace(run, changed_inputs=", ".join(name for name in news if news[name]))
        return LateAttempt(
            policy=policy,
            request=request,
            run=run,
            warnings=(*unranked, *doubts),
            records=records,
            is_undecided=is_undecided,
            final=self.stored.read(standing),
        )

    def _as_frozen(self, standing: RunSummary) -> tuple[Policy, Intake, list[RunWarning]]:
        """Return a final cohort's policy, and the applications as that reads them, with doubts."""
        stored, today, intake = self.stored, self.stored.policy, self.intake
        if (ranking := self._rankings.get(standing.ranking_id or "")) is None:
            raise NorthstarError(f'"{today.name}" has no run with the id "{standing.ranking_id}".')
        ranked_on = ranking.started_at.date()
        if found := self._read.get((standing.policy_text, ranked_on)):
            return found
        with open_results(today) as results:
            policy = frozen_policy(standing.policy_text, ranked_on, today)
            is_dated = any(reads_clock(each.sql) for each in policy.features.values() if each.sql)
            if standing.key not in intake.cohorts:
                return policy, intake, []
            if is_dated or _read_as(policy) != _read_as(today):
                table = read_source(results.connection, policy, "applications")
                intake = read_intake(policy, table, stored.states, stored.forgotten, self.history)
            doubts: list[RunWarning] = []
            if policy.has_choices:
                query = f"FROM {results.schema[current(tables.CHOICES)]} WHERE policy = ?"
                frozen = results.connection.sql(query, params=[today.name]).to_arrow_table()
                intake, doubts = against_frozen(policy, intake, frozen.to_pandas())
        return self._read.setdefault((standing.policy_text, ranked_on), (policy, intake, doubts))


def _read_as(policy: Policy) -> tuple[object, ...]:
    """Return what of a frozen policy shapes the reading of records. The rules' order counts."""
    rules, selection = list(policy.conditions.items()), policy.selection
    return policy.features, policy.protected, rules, policy.tie_breaks, selection.cost


def left_unchanged(attempt: Attempt, standing: RunSummary, *warnings: RunWarning) -> Attempt:
    return replace(attempt, run=as_unchanged(attempt.run, standing), warnings=warnings)
