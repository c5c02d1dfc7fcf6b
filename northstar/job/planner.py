"""Work out what one cohort needs: nothing, a ranking, or a look at late applicants."""

import hashlib
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation.capacity import Capacity
from northstar.cohorts.events import Event
from northstar.cohorts.gates import ClosedGate, new_name_gate
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.near_duplicates import People, is_slip_of
from northstar.cohorts.state import CohortState
from northstar.errors import DataError, NorthstarError, RunWarning
from northstar.job.final_planner import FinalPlanner, left_unchanged
from northstar.job.plan import Attempt, OpenAttempt, capacity_for, changed_inputs
from northstar.job.stored_cohorts import StoredCohorts
from northstar.offers.events_table import KEY, cells, named_cohorts
from northstar.offers.season_inputs import SeasonInputs
from northstar.policy.fingerprint import policy_fingerprint
from northstar.policy.review import review_warnings
from northstar.records.applicants import text_array
from northstar.records.eligibility import require_someone_left, rule_warnings
from northstar.records.intake import Intake, intake_warnings, unranked_warnings
from northstar.records.published_columns import unpublished
from northstar.records.records import Records
from northstar.runs import RunSummary
from northstar.warehouse.results import open_results
from northstar.warehouse.rows import stored_matrix
from northstar.warehouse.sources import EVENT
from northstar.warning_kinds.cohorts import COHORT_IS_FINAL, ONE_RUN_CAPACITY
from northstar.warning_kinds.history import OWN_DECISIONS_IN_HISTORY
from northstar.warning_kinds.values import LOAD_AGAIN


@dataclass(frozen=True)
class Planner:
    stored: StoredCohorts
    intake: Intake
    history: Records | None
    events: Records | None
    _names: dict[int, list[str]] = field(default_factory=dict)  # of each intake's cohorts

    def attempts(self, due: list[CohortKey]) -> list[Attempt]:
        """Plan each cohort. If one programme of a round is to be ranked, all are."""
        self._finals.read_all(due)
        found = [self.attempt(key) for key in due]
        if self.stored.policy.has_choices and any(isinstance(each, OpenAttempt) for each in found):
            found = [
                each if isinstance(each, OpenAttempt) else self.attempt(each.run.key, is_due=True)
                for each in found
            ]
        again = [each.run.key for each in found if isinstance(each, OpenAttempt)]
        before = self.stored.read_each(again, tables.DECISIONS, tables.WEIGHTS, tables.INELIGIBLE)
        return [
            replace(each, previous=before.get(each.run.key))
            if isinstance(each, OpenAttempt)
            else each
            for each in found
        ]

    def attempt(self, key: CohortKey, *, is_due: bool = False) -> Attempt:
        attempt = self.stored.begin(key)
        state = self.stored.states.get(key, CohortState(key))
        try:
            state.require_not_retired()
            if state.is_final and not attempt.request.is_what_if:
                return self._final(attempt, self.stored.standing[key])
            return self._open(attempt, self.stored.standing.get(key), is_due=is_due)
        except NorthstarError as error:
            return failed(attempt, error)

    def season(self, key: CohortKey) -> SeasonInputs:
        policy, intake = self._finals.frozen.get(key) or (
            self.stored.policy.for_cohort(key.name),
            self.intake,
        )
        if id(intake) not in self._names:
            known = {*self.stored.standing, *intake.cohorts} - self.stored.in_phase("retired")
            self._names[id(intake)] = sorted(each.name for each in known)
        names, events = self._names[id(intake)], self.events
        if events is not None and not policy.has_choices:  # whose events are applied together
            named = named_cohorts(policy, events)
            events = events.take(((named == key.name) | ~named.isin(names)).to_numpy())
        records, misfiled = intake.of(key), self._misfiled
        if key in self.stored.standing and self.stored.standing[key].budget is None:
            records = records.without_cost()
        is_here = set(records.frame[policy.source.id]) if misfiled else set()
        return SeasonInputs(
            policy,
            self.stored.policy,
            records,
            events,
            names,
            [each for each in misfiled if each[0] in is_here],
        )

    @cached_property
    def _misfiled(self) -> list[tuple[str, str]]:
        policy, events = self.stored.policy, self.events
        if (
            events is None
            or KEY not in events.frame
            or len(self.intake.cohorts) < 2
            or policy.has_choices
        ):
            return []
        found: list[tuple[str, str]] = []
        for name, rows in events.frame.groupby(named_cohorts(policy, events)):
            if (key := CohortKey(str(name))) in self.intake.cohorts:
                is_stranger = ~rows[policy.source.id].isin(
                    self.intake.of(key).frame[policy.source.id]
                )
                found += cells(
                    rows[is_stranger & (rows[EVENT] == Event.ACCEPTED)], [policy.source.id, EVENT]
                )
        return found

    @cached_property
    def named_by_events(self) -> set[CohortKey]:
        names = named_cohorts(self.stored.policy, self.events).dropna() if self.events else []
        return set(map(CohortKey, set(names)))

    @cached_property
    def _policy_fingerprint(self) -> str:
        return policy_fingerprint(self.stored.policy)

    @cached_property
    def _round(self) -> str:
        """A programme's places also depend on which others there are."""
        if not self.stored.policy.has_choices:
            return ""
        names = repr(sorted(key.folded for key in self.intake.cohorts))
        return f"+{hashlib.sha256(names.encode()).hexdigest()[:16]}"

    @cached_property
    def _history_fingerprint(self) -> str | None:
        return self.history.fingerprint() if self.history else None

    @cached_property
    def _doubts(self) -> list[RunWarning]:
        closed = self.stored.in_phase("final", "retired")
        policy, known = self.stored.policy, {*self.intake.cohorts, *self.stored.states}
        return [
            *intake_warnings(policy, self.intake, closed),
            *rule_warnings(policy, known),
            *self._echoes(),
        ]

    def _echoes(self) -> Iterator[RunWarning]:
        if self.history is None:
            return
        policy, frame = self.stored.policy, self.history.frame
        source = policy.source
        if not (self.stored.standing and source.id in frame and source.label in frame):
            return
        past = {
            "applicant_id": text_array(frame[source.id]),
            "past_cohort": text_array(frame[source.cohort])
            if source.cohort in frame
            else pa.nulls(len(frame), pa.string()),
            "was_selected": (frame[source.label] == source.selected_label[1]).to_numpy(),
        }
        with open_results(policy) as results:
            echoes = results.echoes(pa.table(past))
        for cohort, n in sorted(echoes.items()):
            yield OWN_DECISIONS_IN_HISTORY(n=n, cohort=cohort)

    @cached_property
    def _unranked(self) -> list[RunWarning]:
        policy, retired = self.stored.policy, self.stored.in_phase("retired")
        return [
            *unranked_warnings(policy, self.intake, retired),
            *review_warnings(policy),
            *unpublished(policy, self.intake.nobody),
        ]

    def _open(self, attempt: Attempt, standing: RunSummary | None, *, is_due: bool) -> Attempt:
        request, key = attempt.request, attempt.run.key
        policy = attempt.policy.for_cohort(key.name)
        policy.require_no_clock()
        records = self.intake.of(key)
        is_empty = records.frame.empty and not policy.has_choices
        if is_empty and standing is not None:
            raise DataError(self._vanished(standing))
        capacity = Capacity() if is_empty else capacity_for(policy, request, key)
        require_someone_left(policy, self.intake, key)
        is_by_hand = request.capacity.is_given and request.is_about(key)
        usual = "table" if policy.is_listed(key.name) else "policy"
        run = replace(
            attempt.run,
            policy_fingerprint=self._policy_fingerprint
            if policy is attempt.policy
            else policy_fingerprint(policy),
            history_fingerprint=self._history_fingerprint,
            cohort_fingerprint=self.intake.fingerprint(key) + self._round,
            capacity=None if is_empty else str(capacity),
            capacity_key=None if is_empty else capacity.key,
            capacity_source="run" if is_by_hand else usual,
            usual_capacity_key=policy.capacity_of(key.name).key,
        )
        if standing is not None:
            if standing.run_id in self.stored.with_erasures:
                # It no longer holds all the records that it was made from, and they may be back.
                standing = replace(standing, cohort_fingerprint=None)
            if standing.inputs == run.inputs and not (
                request.is_forced or request.is_what_if or is_due
            ):
                return left_unchanged(attempt, standing, *self._unranked)
            run = replace(
                run, changed_inputs=changed_inputs(standing, run) or ("round" if is_due else None)
            )
        warnings = [*self._doubts, *self._unranked]
        if standing and (standing.versions or "").startswith("northstar 0.1."):
            warnings.append(LOAD_AGAIN())
        if is_by_hand and not request.is_what_if:
            warnings.append(ONE_RUN_CAPACITY(capacity=capacity))
        return OpenAttempt(
            policy=policy,
            request=request,
            run=run,
            warnings=tuple(warnings),
            records=records.without_cost() if capacity.budget is None else records,
            capacity=capacity,
            previous=None,  # read for all cohorts at once
            closed=() if standing or is_empty else self._doubt_of_name(key),
            former={} if standing or policy.has_choices else self._former_selves(key),
        )

    def _doubt_of_name(self, key: CohortKey) -> tuple[ClosedGate, ...]:
        if self.stored.policy.is_listed(key.name) or key in self._in_policy:
            return ()
        return tuple(new_name_gate(key, self._sizes))

    @cached_property
    def _in_policy(self) -> set[CohortKey]:
        return set(map(CohortKey, self.stored.policy.cohorts))

    @cached_property
    def _sizes(self) -> dict[CohortKey, int]:
        sizes = {each: run.n_ranked or 0 for each, run in self.stored.standing.items()}
        return sizes | {each: len(records.frame) for each, records in self.intake.cohorts.items()}

    def _former_selves(self, new: CohortKey) -> dict[CohortKey, People]:
        """Return whom the cohorts selected that a new one could be under another name."""
        stored = self.stored
        similar = (key for key in stored.standing if is_slip_of(new, key))
        present = pa.array(self.intake.of(new).frame.get(stored.policy.source.id, []), pa.string())
        found = {}
        for key in sorted({*(stored.standing.keys() - self.intake.cohorts.keys()), *similar}):
            ids = stored.selected(key)
            if 2 * pc.is_in(ids, present).true_count > len(ids):
                rows = stored.read(stored.standing[key], tables.FEATURE_VALUES)
                found[key] = People(ids, stored_matrix(rows, ids, tuple(stored.policy.features)))
        return found

    def _vanished(self, standing: RunSummary) -> str:
        """Say what to do about an open cohort whose applications are gone."""
        ids = self.stored.read(standing, tables.DECISIONS)[tables.DECISIONS]["applicant_id"]
        gone = f'The cohort is empty: table "{self.intake.nobody.table}" has no record for it.'
        retire = f"`northstar retire {shlex.quote(standing.cohort)}`"
        if home := self.intake.cohort_with_most_of(self.stored.policy, ids.to_pylist()):
            return (
                f'{gone} Its ids are now in "{home}". If its name was a slip, end it with '
                f"{retire}, as its decisions are in force until then. If those are other people, "
                "load its applications or `northstar finalize` it."
            )
        return (
            f"{gone} Load its applications. If it should not exist, end it with {retire}; if its "
            "round is over and its decisions are to stay, `northstar finalize` it."
        )

    def _final(self, attempt: Attempt, standing: RunSummary) -> Attempt:
        today, request, key = attempt.policy, attempt.request, standing.key
        is_final = COHORT_IS_FINAL(cohort=key)
        if request.capacity.is_given and request.cohort is not None:
            raise NorthstarError(
                f"{is_final.message} Try the capacity as a what-if, or use "
                "`northstar finalize --reopen`."
            )
        is_pushed = request.is_forced or request.capacity.is_given
        reminder = [is_final] if is_pushed else []
        if (id_column := today.source.id) not in self.intake.nobody.frame:
            raise DataError(f'Table "{self.intake.nobody.table}" has no column "{id_column}".')
        return self._finals.attempt(attempt, standing, reminder, self._unranked)

    @cached_property
    def _finals(self) -> FinalPlanner:
        return FinalPlanner(self.stored, self.intake, self.history, self._round)


def failed(attempt: Attempt, error: NorthstarError) -> Attempt:
    return replace(attempt, run=replace(attempt.run, error=str(error)))
