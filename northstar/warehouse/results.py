"""Store runs, and read them back."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from datetime import datetime
from typing import Any

import pyarrow as pa

from northstar import tables
from northstar.cohorts.events import THE_JOB, CohortEvent, Event
from northstar.cohorts.keys import CohortKey
from northstar.crash_points import crash_point
from northstar.errors import NorthstarError, did_you_mean
from northstar.policy import Policy
from northstar.runs import Outcome, RunSummary, utc_now
from northstar.tables import Table
from northstar.warehouse.connection import identifier, open_database, scalar
from northstar.warehouse.late_rows import only_additions
from northstar.warehouse.ledger import Ledger
from northstar.warehouse.schema import Schema
from northstar.warehouse.stored_values import rows_to_store
from northstar.warehouse.views import CURRENT_OFFERS, CURRENT_RUNS, LATEST_RUNS, current

_RUN_COLUMNS = ", ".join(identifier(each.name) for each in fields(RunSummary))
_OF_ALL_COHORTS = "NOT (is_only_cohort OR is_what_if)"


class Results:
    """One policy's results, in an open database."""

    def __init__(self, schema: Schema, policy: str) -> None:
        self.schema, self.connection, self.policy = schema, schema.connection, policy
        self.exist = schema.version() > 0
        self.ledger = Ledger(schema, policy)

    def runs(
        self, view: Table = tables.RUNS, where: str = "true", *parameters: Any
    ) -> list[RunSummary]:
        """Return the policy's rows of `runs`, or of a view of it, oldest first."""
        if not self.exist:
            return []
        found = self.connection.sql(
            f"SELECT {_RUN_COLUMNS} FROM {self.schema[view]} "
            f"WHERE policy = ? AND ({where}) ORDER BY run_number",
            params=[self.policy, *parameters],
        ).to_arrow_table()
        return [RunSummary(**row) for row in found.to_pylist()]

    def standing(self) -> dict[CohortKey, RunSummary]:
        """Return the run that stands for each cohort that has one."""
        return {run.key: run for run in self.runs(CURRENT_RUNS)}

    def latest(self) -> dict[CohortKey, RunSummary]:
        """Return the latest attempt for each cohort, what-ifs and retired cohorts aside."""
        return {run.key: run for run in self.runs(LATEST_RUNS)}

    def last_seasons(self, cohort: str) -> dict[str | None, RunSummary]:
        """Return, for each ranking of a cohort, the last run that stored rows about its offers."""
        audited = f"SELECT run_id FROM {self.schema[tables.COHORT_EVENTS]} WHERE event = 'audited'"
        runs = self.runs(tables.RUNS, f"cohort = ? AND run_id IN ({audited})", cohort)
        return {run.ranking_id: run for run in runs}

    def last_run_of_all_cohorts(self) -> datetime | None:
        """Return when it started, what-ifs aside; or when it was due, if it started early."""
        runs = self.runs(tables.RUNS, _OF_ALL_COHORTS)
        return max(filter(None, (runs[-1].started_at, runs[-1].scheduled_at))) if runs else None

    def has_nightly_run_since(self, moment: datetime) -> bool:
        """Say whether the schedule has started a plain run of all cohorts since then."""
        where = (
            f"{_OF_ALL_COHORTS} AND capacity_source IS DISTINCT FROM 'run' "
            "AND scheduled_at IS NOT NULL AND greatest(started_at, scheduled_at) >= ?"
        )
        return bool(self.runs(tables.RUNS, where, moment))

    def run(self, run_id: str) -> RunSummary:
        """Return the run that an id, or its start, names."""
        runs = self.runs(tables.RUNS, "starts_with(run_id, ?)", run_id.strip().lower())
        if len(runs) != 1:
            how_many = "more than one" if runs else "no"
            raise NorthstarError(f'"{self.policy}" has {how_many} run with the id "{run_id}".')
        return runs[0]

    def choose(self, *, cohort: str | None = None, run_id: str | None = None) -> list[RunSummary]:
        """Return the run that an id or its start names, or else the standing runs."""
        if run_id is not None:
            return [self.run(run_id)]
        standing = self.standing()
        retired = [key for key, state in self.ledger.states().items() if state.phase == "retired"]
        if retired and (not standing if cohort is None else CohortKey(cohort) in retired):
            raise NorthstarError(f'No decisions stand: "{cohort or retired[0]}" is retired.')
        if not standing:
            raise NorthstarError(f'"{self.policy}" has no decisions yet. Run `northstar run`.')
        if cohort is None:
            return [standing[key] for key in sorted(standing)]
        if found := standing.get(CohortKey(cohort)):
            return [found]
        hint = did_you_mean(cohort, map(str, standing)) or " `northstar status` lists the cohorts."
        raise NorthstarError(f'No decisions stand for a cohort "{cohort}".{hint}')

    def read(
        self,
        run: RunSummary,
        wanted: Iterable[Table] = tables.RESULTS,
        *,
        applicant: str | None = None,
        top: int | None = None,
    ) -> Outcome:
        """Return a run with tables: all rows, one `applicant`'s, or the `top` decisions."""
        found = {}
        for table in wanted:
            where, parameters = "run_id = ?", [run.run_id]
            if applicant is not None and table.is_personal:
                where, parameters = f"{where} AND applicant_id = ?", [run.run_id, applicant]
            if top is not None and table == tables.DECISIONS:
                where += f" AND rank <= {top:d}"
            found[table] = self.connection.sql(
                "SELECT * EXCLUDE (run_id, policy, cohort) "
                f"FROM {self.schema[table]} WHERE {where}",
                params=parameters,
            ).to_arrow_table()
        return Outcome(run, found)

    def read_standing(
        self, run: RunSummary, wanted: Iterable[Table], applicant: str | None = None
    ) -> Outcome:
        """Return a run that stands, with the rows about the season that stand beside it."""
        found = {}
        for table in wanted:
            view = table if table == CURRENT_OFFERS else current(table)
            where, parameters = "policy = ? AND cohort = ?", [run.policy, run.cohort]
            if applicant is not None and table.is_personal:
                where, parameters = f"{where} AND applicant_id = ?", [*parameters, applicant]
            found[table] = self.connection.sql(
                f"SELECT * EXCLUDE (run_id, policy, cohort) FROM {self.schema[view]} WHERE {where}",
                params=parameters,
            ).to_arrow_table()
        return Outcome(run, found)

    def stored_fit(self, run: RunSummary) -> str | None:
        """Return what an earlier run learnt from the same history under the same policy."""
        if not self.exist:
            return None
        fit: str | None = scalar(
            self.connection,
            f"""SELECT arg_max(fit, run_number)
            FROM {self.schema[tables.FITS]} JOIN {self.schema[tables.RUNS]} AS r USING (run_id)
            WHERE r.policy = ? AND policy_fingerprint = ? AND history_fingerprint = ?
                AND versions = ?""",
            [self.policy, run.policy_fingerprint, run.history_fingerprint, run.versions],
        )
        return fit

    def offer_counts(self) -> dict[str, dict[str, int]]:
        """Return how many have each status of `current_offers`, by cohort."""
        counts: dict[str, dict[str, int]] = {}
        query = (
            f"SELECT cohort, status, count(*) FROM {self.schema[CURRENT_OFFERS]} "
            "WHERE policy = ? GROUP BY ALL"
        )
        for cohort, status, n in self.connection.execute(query, [self.policy]).fetchall():
            counts.setdefault(cohort, {})[status] = n
        return counts

    def echoes(self, history: pa.Table) -> dict[str, int]:
        """Return the cohorts whose decisions the `history` nearly repeats, with how many rows do.

        `history` has applicant_id, past_cohort and was_selected. Selections and refusals must
        both agree, or ids that two cohorts merely share would pass where most are selected.
        """
        if not self.exist:
            return {}
        self.connection.register("northstar_history", history)
        rows = self.connection.execute(
            f"""SELECT cohort, count(*) FROM {self.schema[current(tables.DECISIONS)]}
            JOIN northstar_history USING (applicant_id)
            WHERE policy = ? GROUP BY cohort, past_cohort
            HAVING count(*) >= 10 AND avg(was_selected::INT) FILTER (is_selected) >= 0.8
                AND avg(was_selected::INT) FILTER (NOT is_selected) <= 0.2
                AND avg((was_selected = is_selected)::INT) >= 0.9""",
            [self.policy],
        ).fetchall()
        self.connection.unregister("northstar_history")
        return dict(rows)

    def distance_histogram(self, run: RunSummary, n_bins: int) -> tuple[float, list[Any]]:
        """Return the largest distance, and (bin, is_selected, count) for equal bins up to it."""
        rows = f"FROM {self.schema[tables.DECISIONS]} WHERE run_id = $run"
        top = scalar(self.connection, f"SELECT max(distance) {rows}", {"run": run.run_id}) or 1.0
        return top, self.connection.execute(
            "SELECT least(floor(distance / $top * $bins), $bins - 1)::INTEGER, is_selected, "
            f"count(*) {rows} GROUP BY ALL",
            {"run": run.run_id, "top": top, "bins": n_bins},
        ).fetchall()

    def write(self, outcome: Outcome) -> RunSummary:
        """Append a run and, if it can stand, the event that makes it.

        A retried flow run that has stored the same already adds nothing.
        """
        if not outcome.adds_to_offers and (earlier := self._stored_before(outcome.run)):
            return earlier
        last = scalar(self.connection, f"SELECT max(run_number) FROM {self.schema[tables.RUNS]}")
        run = replace(outcome.run, run_number=(last or 0) + 1, finished_at=utc_now())
        before = self.runs(tables.RUNS, "run_id = ?", run.previous_run_id)
        if run.frozen_run_id and tables.DECISIONS in outcome.details:
            outcome = only_additions(self.schema, outcome, before[0])
        for table, rows in rows_to_store(self.schema, outcome, next(iter(before), None)).items():
            crash_point("before a table's rows")
            self.append(table, run, rows)
        self.append(
            tables.RUNS, run, pa.Table.from_pylist([asdict(run)]).select(range(3, len(fields(run))))
        )
        if run.can_stand:
            event = Event.EXTENDED if run.frozen_run_id else Event.DECIDED
            self.ledger.record(
                CohortEvent(cohort=run.cohort, event=event, run_id=run.run_id, actor=THE_JOB)
            )
        self.ledger.append(outcome.events)
        return run

    def append(self, table: Table, run: RunSummary, rows: pa.Table) -> None:
        """Add rows to a table, under the keys of `run`."""
        self.add(table, rows, run.run_id, run.cohort)

    def add(self, table: Table, rows: pa.Table, run_id: str, cohort: str | None = None) -> None:
        """Add rows to a table, under the policy's name."""
        if not rows.num_rows:
            return
        self.connection.register("northstar_rows", rows)
        self.connection.execute(
            f"INSERT INTO {self.schema.stored(table)} BY NAME "
            "SELECT ? AS run_id, ? AS policy, ? AS cohort, * FROM northstar_rows",
            [run_id, self.policy, cohort],
        )
        self.connection.unregister("northstar_rows")

    def _stored_before(self, run: RunSummary) -> RunSummary | None:
        if run.flow_run_id is None:
            return None
        if run.is_what_if:
            where = "cohort = ? AND flow_run_id = ?"
            candidates = self.runs(tables.RUNS, where, run.cohort, run.flow_run_id)
        else:
            candidates = self.runs(LATEST_RUNS, "cohort = ?", run.cohort)
        for earlier in candidates:
            is_same = earlier.inputs == run.inputs and earlier.error == run.error
            if earlier.flow_run_id == run.flow_run_id and is_same:
                is_undone = earlier.can_stand and earlier not in self.standing().values()
                return None if is_undone else earlier
        return None


@contextmanager
def open_results(policy: Policy, *, write: bool = False) -> Iterator[Results]:
    """Yield the policy's results. An outdated schema is upgraded first, also for reading."""
    with open_database(policy) as connection:
        # Looked at read-only, so that a database from a newer release stays untouched.
        schema = Schema(connection)
        if (schema.is_current() or not schema.version()) and not write:
            yield Results(schema, policy.name)
            return
    with open_database(policy, write=True) as connection:
        schema = Schema(connection)
        schema.upgrade()
        yield Results(schema, policy.name)
