"""What a run was asked to do, and what it is going to do about each cohort."""

import hashlib
import json
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from importlib.metadata import version
from typing import Any, Literal

import pyarrow as pa
from pydantic import ValidationError

from northstar import __version__, tables
from northstar.errors import Notice, PolicyError
from northstar.policy import Capacity, Policy
from northstar.policy.file import describe_faults
from northstar.records.records import Records, Validated
from northstar.runs import Outcome, RunSummary, utc_now
from northstar.spelling import find, spell
from northstar.tables import Table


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


def one_run_capacity(alpha: float | str | None, seats: int | None) -> Capacity:
    """Validate a capacity that was given for one run."""
    try:
        return Capacity.model_validate({"alpha": alpha, "seats": seats})
    except ValidationError as error:
        raise PolicyError(" ".join(describe_faults(error, "This run's capacity"))) from None


@dataclass(frozen=True)
class Attempt:
    """One cohort's part in a flow run."""

    policy: Policy = field(repr=False)  # for a final cohort, the frozen one
    request: Request
    run: RunSummary  # what is known so far
    work: Literal["rank", "late", "none"] = "none"
    capacity: Capacity = field(default_factory=Capacity)
    records: Records | None = None
    previous: Outcome | None = None  # the standing run, with the tables that the work needs
    notices: tuple[Notice, ...] = ()

    def outcome(
        self,
        validated: Iterable[Validated] = (),
        details: dict[Table, pa.Table] | None = None,
        notices: Iterable[Notice] = (),
        **facts: Any,
    ) -> Outcome:
        """Return the run with `facts` filled in, and with the validation and warnings added."""
        details, warnings = dict(details or {}), [*self.notices, *notices]
        for each in validated:
            append_rows(details, tables.QUARANTINE, each.quarantine)
            append_rows(details, tables.VALIDATION_RESULTS, each.checks)
            warnings += [Notice("expectation_not_met", doubt) for doubt in each.doubts]
        if warnings:
            append_rows(details, tables.WARNINGS, pa.Table.from_pylist(list(map(vars, warnings))))
        return Outcome(replace(self.run, **facts), details)


def append_rows(details: dict[Table, pa.Table], table: Table, rows: pa.Table) -> None:
    """Add rows to one of a run's tables, matching the columns by name."""
    parts = [details[table], rows] if table in details else [rows]
    details[table] = pa.concat_tables(parts, promote_options="permissive")


def new_run(policy: Policy, request: Request, cohort: str) -> RunSummary:
    """Return a run that has failed until something says otherwise."""
    return RunSummary(
        run_id=str(uuid.uuid4()),
        policy=policy.name,
        cohort=cohort,
        status="failed",
        is_what_if=request.is_what_if,
        is_only_cohort=request.cohort is not None,
        started_at=request.started_at,
        scheduled_at=request.scheduled_at,
        flow_run_id=request.flow_run_id,
        policy_text=policy.text,
        versions=_versions(),
    )


def capacity_for(policy: Policy, request: Request, cohort: str) -> Capacity:
    """Return the run's own capacity, else the cohort's, else the default."""
    if request.capacity.is_given:
        return request.capacity
    if named := find(cohort, policy.cohorts):
        return policy.cohorts[named]
    if not policy.selection.is_given:
        raise PolicyError(
            f'{policy.where("selection")}: the cohort "{cohort}" has no capacity. '
            "Give alpha or seats here, or in a [cohorts] section of its own."
        )
    return policy.selection


def describe_capacity(capacity: Capacity) -> str:
    if capacity.alpha is None:
        return f"seats = {capacity.seats}"
    return f"alpha = {spell(capacity.alpha)}"


def policy_fingerprint(policy: Policy) -> str:
    """Hash the settings that shape a result. Comments and the schedule do not."""
    settings = policy.model_dump(
        exclude_defaults=True,
        exclude={"database", "schedule", "runtime", "cohorts", "selection"},
        warnings=False,
    )
    suite = suite_text(policy) if policy.validation.suite else None
    shaping = [settings, policy.selection.ties, policy.selection.seed, suite]
    return hashlib.sha256(json.dumps(shaping).encode()).hexdigest()[:32]


def suite_text(policy: Policy) -> str:
    """Return the text of the user's own expectation suite."""
    path = policy.resolve(policy.validation.suite or "")
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", "it is not UTF-8")
        raise PolicyError(f"{policy.where('validation')}: cannot read {path}: {why}.") from None


def changed_inputs(before: RunSummary, now: RunSummary) -> str | None:
    """Name what differs between two runs' inputs."""
    is_by_hand = "run" in (before.capacity_source, now.capacity_source)
    is_resized = before.capacity != now.capacity
    changes = {
        "history": before.history_fingerprint != now.history_fingerprint,
        "cohort": before.cohort_fingerprint != now.cohort_fingerprint,
        "policy": before.policy_fingerprint != now.policy_fingerprint
        or (is_resized and not is_by_hand),
        "capacity": is_resized and is_by_hand,
        "version": before.versions != now.versions,
    }
    return ", ".join(name for name, is_changed in changes.items() if is_changed) or None


@cache
def _versions() -> str:
    libraries = ("duckdb", "great-expectations", "numpy", "pandas", "scikit-learn", "scipy")
    return ", ".join([f"northstar {__version__}", *(f"{n} {version(n)}" for n in libraries)])
