"""A run, as it is passed between steps and stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal

from northstar.cohorts.events import CohortEvent, Event
from northstar.cohorts.keys import CohortKey
from northstar.errors import NorthstarError
from northstar.tables import DECISIONS, INELIGIBLE, Table

if TYPE_CHECKING:
    import pyarrow as pa

# The rule by which a run fills its reserves, or none if it goes without them.
Reserves = Literal["minimum", "after_open", "none"]
# How `versions` begins where a run marked all equals as tied, whether or not their order mattered.
OVERSTATED_TIES = "northstar 0.3."
_TOTALS = (
    *("n_ranked", "n_selected", "n_late", "n_late_selected", "cutoff_distance", "n_ineligible"),
    *("n_elsewhere", "spent", "budget_left", "n_events", "n_offers", "season_fingerprint"),
)


def as_stored(moment: datetime) -> datetime:
    """Return a time as the tables hold it: in UTC, with no zone attached."""
    return datetime.fromtimestamp(moment.timestamp(), UTC).replace(tzinfo=None)


def utc_now() -> datetime:
    return as_stored(datetime.now(UTC))


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """A row of the table `runs`, where each field is described. It holds aggregates only."""

    run_id: str
    policy: str
    cohort: str
    run_number: int | None = None
    status: Literal["succeeded", "unchanged", "failed"]
    is_what_if: bool = False
    is_only_cohort: bool = False
    is_held: bool = False
    started_at: datetime
    finished_at: datetime | None = None
    scheduled_at: datetime | None = None
    flow_run_id: str | None = None
    previous_run_id: str | None = None
    changed_inputs: str | None = None
    n_ranked: int | None = None
    n_quarantined: int | None = None
    n_selected: int | None = None
    n_late: int | None = None
    n_history: int | None = None
    n_history_undecided: int | None = None
    n_history_quarantined: int | None = None
    capacity: str | None = None
    capacity_source: str | None = None
    alpha: float | None = None
    seats: int | None = None
    cutoff_distance: float | None = None
    weights_source: str | None = None
    error: str | None = None
    policy_text: str = field(default="", repr=False)
    policy_fingerprint: str | None = None
    history_fingerprint: str | None = None
    cohort_fingerprint: str | None = None
    versions: str | None = None
    frozen_run_id: str | None = None
    n_late_selected: int | None = None
    n_events: int | None = None
    n_offers: int | None = None
    season_fingerprint: str | None = None
    capacity_key: str | None = None
    usual_capacity_key: str | None = None
    n_ineligible: int | None = None
    n_history_ineligible: int | None = None
    budget: Decimal | None = None
    over_budget: Literal["stop", "skip"] | None = None
    spent: Decimal | None = None
    budget_left: Decimal | None = None
    reserve_rule: Reserves | None = None
    n_elsewhere: int | None = None

    @property
    def ranking_id(self) -> str | None:
        """The run that ranked the cohort, which this one is, adds to, or leaves unchanged."""
        own = self.previous_run_id if self.status == "unchanged" else self.run_id
        return self.frozen_run_id or own

    @property
    def n_chosen(self) -> int:
        """How many were selected, less late applicants under a budget, who only queue for it."""
        n_queueing = self.n_late_selected if self.budget is not None else 0
        return (self.n_selected or 0) - (n_queueing or 0)

    @property
    def key(self) -> CohortKey:
        return CohortKey(self.cohort)

    @property
    def can_stand(self) -> bool:
        """Whether it made decisions, and nothing keeps them from standing."""
        return self.status == "succeeded" and not (self.is_what_if or self.is_held)

    def failed(self, error: str) -> "RunSummary":
        """Return the run as a failure, with none of a decision's totals."""
        blank: dict[str, Any] = dict.fromkeys(_TOTALS)
        return replace(self, status="failed", is_held=False, error=error, **blank)

    @property
    def scored(self) -> tuple[str | None, ...]:
        """All that the ranking depends on."""
        fingerprints = (self.policy_fingerprint, self.history_fingerprint, self.cohort_fingerprint)
        return (*fingerprints, self.versions, self.frozen_run_id)

    @property
    def inputs(self) -> tuple[str | None, ...]:
        """All that the decisions depend on."""
        return (*self.scored, self.capacity_key)


Rows = Mapping[Table, "pa.Table"]


@dataclass(frozen=True)
class Outcome:
    """A run with its rows of the other tables, less the columns that repeat the run's keys."""

    run: RunSummary
    details: Rows = field(default_factory=dict, repr=False)
    events: Sequence[CohortEvent] = field(default=(), repr=False)  # to go in the ledger with it

    @property
    def adds_to_offers(self) -> bool:
        return any(event.event != Event.AUDITED for event in self.events)

    def __getitem__(self, table: Table) -> "pa.Table":
        return self.details[table]

    def rows(self, table: Table) -> list[dict[str, Any]]:
        """Return a small table's rows; none, if the run has no such table."""
        return self[table].to_pylist() if table in self.details else []

    def rows_of(self, table: Table, method: str, *columns: str) -> list[dict[str, Any]]:
        """Return those of them that are about one method: whole, or just some `columns`."""
        if not len(self.details.get(table, ())):
            return []
        rows = self[table]
        places = [at for at, each in enumerate(rows["method"].to_pylist()) if each == method]
        if not places:
            return []
        found: list[dict[str, Any]] = (
            rows.select(columns or rows.column_names).take(places).to_pylist()
        )
        return found


class RunFailedError(NorthstarError):
    """A flow run stored its attempts, but one failed or was held, or publishing them failed.

    `runs` has every cohort's summary.
    """

    def __init__(self, runs: list[RunSummary], afterwards: str | None = None) -> None:
        super().__init__(runs, afterwards)
        self.runs, self.afterwards = runs, afterwards

    def __str__(self) -> str:
        cohorts: dict[str, list[str]] = {}
        for run in self.runs:
            if run.error:
                cohorts.setdefault(run.error, []).append(f'"{run.cohort}"')
        lines = [f"Cohort {', '.join(names)}: {error}" for error, names in cohorts.items()]
        return "\n".join(filter(None, [*lines, self.afterwards]))


def answers(outcome: Outcome) -> "pa.Table":
    """Return applicant_id, is_selected and rank of the ranked, and then of the ineligible."""
    import pyarrow as pa

    ranked = outcome[DECISIONS].select(["applicant_id", "is_selected", "rank"])
    if not len(ineligible := outcome.details.get(INELIGIBLE, ())):
        return ranked
    refused = {
        "applicant_id": outcome[INELIGIBLE]["applicant_id"],
        "is_selected": pa.repeat(False, len(ineligible)),
    }
    return pa.concat_tables([ranked, pa.table(refused)], promote_options="permissive")
