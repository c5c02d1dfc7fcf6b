"""What a run was asked to do, and what it is going to do about each cohort."""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from importlib.metadata import version
from typing import Any, Self

import pyarrow as pa
from pydantic import ValidationError

from northstar import __version__, tables
from northstar.allocation.capacity import Capacity
from northstar.arrays import Flags
from northstar.cohorts.forgotten import Forgotten
from northstar.cohorts.gates import ClosedGate, reason_to_hold
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.near_duplicates import People
from northstar.errors import NorthstarError, PolicyError, RunWarning
from northstar.offers.season_inputs import SeasonInputs
from northstar.policy import Policy
from northstar.policy.file import describe_faults
from northstar.policy.selection import CapacitySection
from northstar.records.intake import Intake
from northstar.records.records import Records, Validated
from northstar.runs import Outcome, Reserves, Rows, RunSummary, utc_now
from northstar.warehouse.batches import append_rows


@dataclass(frozen=True)
class Request:
    """The parameters of one flow run."""

    cohort: str | None = None
    capacity: Capacity = field(default_factory=Capacity)
    is_what_if: bool = False
    is_forced: bool = False
    flow_run_id: str | None = None
    scheduled_at: datetime | None = None
    started_at: datetime = field(default_factory=utc_now)
    reserves: Reserves | None = None  # for a trial

    def __post_init__(self) -> None:
        if self.reserves and not self.is_what_if:
            raise PolicyError(
                "Reserves rest on a law or a decision, so only a what-if can change them. For real "
                "decisions, edit the policy."
            )

    def is_about(self, cohort: CohortKey) -> bool:
        """Say whether the run's own capacity is for a cohort. A round runs the others too."""
        return self.cohort is None or CohortKey(self.cohort) == cohort


def one_run_capacity(
    alpha: float | str | None, seats: int | None, budget: float | None = None
) -> Capacity:
    """Validate a capacity that was given for one run."""
    try:
        return CapacitySection.model_validate(
            {"alpha": alpha, "seats": seats, "budget": budget}
        ).size
    except ValidationError as error:
        raise PolicyError(" ".join(describe_faults(error, "This run's capacity"))) from None


@dataclass(frozen=True, kw_only=True)
class Attempt:
    """One cohort's part in a flow run. This plain kind is settled: unchanged, or failed."""

    policy: Policy = field(repr=False)
    request: Request
    run: RunSummary  # what is known so far
    warnings: tuple[RunWarning, ...] = ()
    validated: tuple[Validated, ...] = ()

    def having(self, *validated: Validated) -> Self:
        """Return the attempt with more validated records, which its outcome then reports."""
        return replace(self, validated=(*self.validated, *validated))

    def outcome(
        self, details: Rows | None = None, warnings: Iterable[RunWarning] = (), **facts: Any
    ) -> Outcome:
        """Return the run with `facts` filled in, and with the validation and warnings added."""
        rows, warnings = dict(details or {}), [*self.warnings, *warnings]
        for each in self.validated:
            append_rows(rows, tables.QUARANTINE, each.quarantine)
            append_rows(rows, tables.VALIDATION_RESULTS, each.checks)
            warnings += [*each.records.warnings, *each.doubts]
            facts = _counts(each) | facts
        if warnings:
            # A late run has carried some over, which it may have found again.
            known = rows.pop(tables.WARNINGS).to_pylist() if tables.WARNINGS in rows else []
            distinct = dict.fromkeys([*(RunWarning(**row) for row in known), *warnings])
            rows[tables.WARNINGS] = pa.Table.from_pylist(list(map(vars, distinct)))
        return Outcome(replace(self.run, **facts), rows)

    def success(
        self,
        details: Rows,
        warnings: Iterable[RunWarning],
        closed: Sequence[ClosedGate],
        **facts: Any,
    ) -> Outcome:
        """Return the finished run, held back if a closed gate says so and nobody forces it."""
        is_gated = not (self.request.is_what_if or self.request.is_forced)
        error = reason_to_hold(self.policy.gates, closed) if is_gated else None
        warnings = [*warnings, *(gate.warning for gate in closed)]
        return self.outcome(
            details, warnings, status="succeeded", is_held=bool(error), error=error, **facts
        )

    def failure(self, error: NorthstarError) -> Outcome:
        """Return the failed run, with whatever validation it got as far as."""
        outcome = self.outcome()
        return replace(outcome, run=outcome.run.failed(str(error)))


@dataclass(frozen=True, kw_only=True)
class OpenAttempt(Attempt):
    """A cohort to rank."""

    records: Records
    capacity: Capacity
    previous: Outcome | None  # the decisions and weights that stand
    # For a cohort in which nothing stands yet: the doubts about its name, and whom each cohort
    # selected that it could be under another name.
    closed: tuple[ClosedGate, ...] = ()
    former: Mapping[CohortKey, People] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class LateAttempt(Attempt):
    """A final cohort with records that have no decision. Its `policy` is the frozen one."""

    records: Records  # the whole cohort, as the table has it now
    is_undecided: Flags = field(repr=False)
    final: Outcome  # the run that stands, with all its tables


@dataclass(frozen=True)
class Plan:
    """The work of one flow run."""

    attempts: list[Attempt]
    history: Records | None = None
    intake: Intake | None = None
    # For each cohort that has offers or events, what its season needs of the source tables.
    seasons: Mapping[CohortKey, SeasonInputs] = field(default_factory=dict)
    stored_fit: str | None = field(default=None, repr=False)  # of the same history and policy
    # Erased people whose cohort has a new name, under which they are yet to be stored.
    renamed: Forgotten = field(default_factory=Forgotten)

    @property
    def without_cohort(self) -> Records | None:
        """The applications that name no cohort."""
        return self.intake.without_cohort if self.intake else None

    def has(self, *kinds: type[Attempt]) -> bool:
        return any(isinstance(attempt, kinds) for attempt in self.attempts)


def _counts(validated: Validated) -> dict[str, int | None]:
    if validated.records.source == "history":
        return {
            "n_history": int(validated.is_valid.sum()),
            "n_history_undecided": validated.records.n_undecided,
            "n_history_ineligible": validated.records.n_ineligible,
            "n_history_quarantined": validated.n_quarantined,
        }
    return {"n_quarantined": validated.n_quarantined} if validated.records.has_cohort else {}


def new_run(policy: Policy, request: Request, cohort: CohortKey) -> RunSummary:
    """Return a run that has failed until something says otherwise."""
    return RunSummary(
        run_id=str(uuid.uuid4()),
        policy=policy.name,
        cohort=cohort.name,
        status="failed",
        is_what_if=request.is_what_if,
        is_only_cohort=request.cohort is not None and not policy.has_choices,
        started_at=request.started_at,
        scheduled_at=request.scheduled_at,
        flow_run_id=request.flow_run_id,
        policy_text=policy.text,
        versions=_versions(),
    )


def as_unchanged(run: RunSummary, standing: RunSummary) -> RunSummary:
    """Return a run that decides nothing, with the totals of the one that stands."""
    own = ("run_id", "started_at", "scheduled_at", "flow_run_id", "previous_run_id", "policy_text")
    kept: dict[str, Any] = {name: getattr(run, name) for name in (*own, "is_only_cohort")}
    kept |= dict.fromkeys(("n_events", "n_offers", "season_fingerprint"))
    return replace(standing, status="unchanged", changed_inputs=None, error=None, **kept)


def capacity_for(policy: Policy, request: Request, cohort: CohortKey) -> Capacity:
    """Return the cohort's capacity, with what the run itself was given in its place."""
    capacity = policy.capacity_of(cohort.name)
    if request.is_about(cohort):
        capacity = capacity.under(request.capacity)
    if request.reserves == "none":
        capacity = replace(capacity, reserves=())
    elif request.reserves:
        capacity = replace(capacity, reserve_rule=request.reserves)
    if not capacity.is_given:
        remedy = "Give alpha, seats or a budget here, or in a [cohorts] section of its own."
        if policy.reads_capacities:
            remedy += f' Or give it a row in table "{policy.source.capacities}".'
        else:
            remedy += ' To read a table of them too, put capacities = "capacities" in [source].'
        raise PolicyError(
            f'{policy.where("selection")}: the cohort "{cohort}" has no capacity. {remedy}'
        )
    is_seats = capacity.budget is None and not (policy.has_choices and capacity.alpha)
    if (policy.has_choices or capacity.reserves) and not is_seats:
        raise PolicyError(
            f'The cohort "{cohort}" has {capacity}, and '
            f"{'choices' if policy.has_choices else 'reserves'} go with seats alone."
        )
    if capacity.budget is not None and policy.selection.cost is None:
        raise PolicyError(
            f"{policy.where('selection')}: a budget needs a column with what each asks for, as "
            'in cost = "asked".'
        )
    return capacity


def changed_inputs(before: RunSummary, now: RunSummary) -> str | None:
    """Name what differs between two runs' inputs."""
    is_by_hand = bool({"run", "table"} & {before.capacity_source, now.capacity_source})
    is_resized = before.capacity_key != now.capacity_key
    changes = {
        "history": before.history_fingerprint != now.history_fingerprint,
        "cohort": before.cohort_fingerprint != now.cohort_fingerprint,
        "policy": before.policy_fingerprint != now.policy_fingerprint
        or (is_resized and not is_by_hand),
        "capacity": is_resized and is_by_hand,
        "version": before.versions != now.versions,
    }
    # A late run has noted the new inputs already, though they changed no frozen decision.
    otherwise = "reopening" if before.frozen_run_id else None
    return ", ".join(name for name, is_changed in changes.items() if is_changed) or otherwise


@cache
def _versions() -> str:
    libraries = ("duckdb", "great-expectations", "numpy", "pandas", "scikit-learn", "scipy")
    return ", ".join([f"northstar {__version__}", *(f"{n} {version(n)}" for n in libraries)])
