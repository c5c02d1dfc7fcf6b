"""Store runs, and read them back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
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
from northstar.warehouse.batches import by_key, in_batches, stacked
from northstar.warehouse.connection import identifier, literal, open_database, scalar
from northstar.warehouse.invariants import require_sound_season
from northstar.warehouse.late_rows import only_additions
from northstar.warehouse.ledger import Ledger
from northstar.warehouse.schema import Schema
from northstar.warehouse.stored_values import rows_to_store
from northstar.warehouse.views import CURRENT_OFFERS, CURRENT_RUNS, LATEST_RUNS, current

_RUN_COLUMNS = ", ".join(identifier(each.name) for each in fields(RunSummary))
_AMONG = "(SELECT unnest(?::VARCHAR[]))"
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

    def by_id(self, run_ids: Iterable[str | None]) -> dict[str, RunSummary]:
        """Return the runs that have these ids."""
        wanted = list(filter(None, run_ids))
        runs = self.runs(tables.RUNS, f"run_id IN {_AMONG}", wanted) if wanted else []
        return {run.run_id: run for run in runs}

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
            raise NorthstarError(
                f'There are no current decisions: "{cohort or retired[0]}" is retired.'
            )
        if not standing:
            raise NorthstarError(f'"{self.policy}" has no decisions yet. Run `northstar run`.')
        if cohort is None:
            return [standing[key] for key in sorted(standing)]
        if found := standing.get(CohortKey(cohort)):
            return [found]
        hint = did_you_mean(cohort, map(str, standing)) or " `northstar status` lists the cohorts."
        raise NorthstarError(f'There are no current decisions for a cohort "{cohort}".{hint}')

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

    def read_many(
        self, runs: Sequence[RunSummary], wanted: Iterable[Table], *, standing: bool = False
    ) -> list[Outcome]:
        """As `read` for each run, or as `read_standing`, with one query for each table."""
        key, other = ("cohort", "run_id") if standing else ("run_id", "cohort")
        keys = [getattr(run, key) for run in runs]
        found = {}
        for table in wanted if runs else ():
            source = self.schema[current(table) if standing and table != CURRENT_OFFERS else table]
            rows = self.connection.sql(
                f"SELECT * EXCLUDE (policy, {other}) FROM {source} "
                f"WHERE policy = ? AND {key} IN ({', '.join(map(literal, keys))})",
                params=[self.policy],
            ).to_arrow_table()
            found[table] = by_key(rows.drop_columns(key), rows[key], keys)
        return [
            Outcome(run, {table: parts[at] for table, parts in found.items()})
            for at, run in enumerate(runs)
        ]

    def at_distance(self, run: RunSummary, distance: float) -> Outcome:
        """Return the decisions and the values of those who came on time and have one distance."""
        where = "WHERE run_id = $run"
        level = f"FROM {self.schema[tables.DECISIONS]} {where} AND distance = $at AND NOT is_late"
        values = f"""FROM {self.schema[tables.FEATURE_VALUES]} {where}
            AND applicant_id IN (SELECT applicant_id {level})"""
        given = {"run": run.run_id, "at": distance}
        queries = {tables.DECISIONS: level, tables.FEATURE_VALUES: values}
        rows = {
            t: self.connection.sql(q, params=given).to_arrow_table() for t, q in queries.items()
        }
        return Outcome(run, rows)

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
        if run.n_elsewhere:
            rows += f""" AND applicant_id NOT IN (SELECT applicant_id
                FROM {self.schema[tables.CHOICES]} WHERE run_id = $run AND is_placed_elsewhere)"""
        if run.n_elsewhere is not None or run.reserve_rule:
            rows += " AND NOT is_late"  # who only queue, and were not refused
        top = scalar(self.connection, f"SELECT max(distance) {rows}", {"run": run.run_id}) or 1.0
        return top, self.connection.execute(
            "SELECT least(floor(distance / $top * $bins), $bins - 1)::INTEGER, is_selected, "
            f"count(*) {rows} GROUP BY ALL",
            {"run": run.run_id, "top": top, "bins": n_bins},
        ).fetchall()

    def write(self, outcomes: Sequence[Outcome]) -> list[RunSummary]:
        """Append runs of different cohorts and, for each that can stand, the event that makes it.

        A retried flow run that has stored the same already adds nothing.
        """
        stored = self._stored_before([each.run for each in outcomes if not each.adds_to_offers])
        if len(stored) < len(outcomes) and any(e.run.n_elsewhere is not None for e in outcomes):
            stored = {}  # in a round, another programme's change can move this one's places
        last = scalar(self.connection, f"SELECT max(run_number) FROM {self.schema[tables.RUNS]}")
        fresh, now = (each for each in outcomes if each.run.run_id not in stored), utc_now()
        new = [
            replace(each, run=replace(each.run, run_number=number, finished_at=now))
            for number, each in enumerate(fresh, start=(last or 0) + 1)
        ]
        earlier = self.by_id(each.run.previous_run_id for each in new)
        for batch in in_batches(new):
            self._add_details(batch, earlier)
        if new:
            rows = pa.Table.from_pylist([vars(each.run) for each in new])
            self._insert(tables.RUNS, rows.drop_columns("policy"))
        made = {each.run.run_id: _makes_stand(each.run) for each in new if each.run.can_stand}
        self.ledger.require_possible(list(made.values()))
        self.ledger.append(
            [event for each in new for event in (made.get(each.run.run_id), *each.events) if event]
        )
        stored |= {each.run.run_id: each.run for each in new}
        return [stored[each.run.run_id] for each in outcomes]

    def _add_details(self, outcomes: Sequence[Outcome], earlier: Mapping[str, RunSummary]) -> None:
        runs = []
        for outcome in outcomes:
            run, before = outcome.run, earlier.get(outcome.run.previous_run_id or "")
            if run.frozen_run_id and tables.DECISIONS in outcome.details:
                assert before is not None
                outcome = only_additions(self.schema, outcome, before)
            runs.append((outcome, before))
        by_table: dict[Table, list[tuple[RunSummary, pa.Table]]] = {}
        for outcome, details in zip(outcomes, rows_to_store(self.schema, runs), strict=True):
            for table, rows in details.items():
                by_table.setdefault(table, []).append((outcome.run, rows))
        for table, parts in by_table.items():
            crash_point("before a table's rows")
            for rows in stacked(parts):
                self._insert(table, rows)

    def append(self, table: Table, run: RunSummary, rows: pa.Table) -> None:
        """Add rows to a table, under the keys of `run`."""
        self.add(table, rows, run.run_id, run.cohort)

    def add(self, table: Table, rows: pa.Table, run_id: str, cohort: str | None = None) -> None:
        """Add rows to a table, under the policy's name."""
        if rows.num_rows:
            self._insert(table, rows, run_id=run_id, cohort=cohort)

    def _insert(self, table: Table, rows: pa.Table, **keys: str | None) -> None:
        keys["policy"] = self.policy
        self.connection.register("northstar_rows", rows)
        self.connection.execute(
            f"INSERT INTO {self.schema.stored(table)} BY NAME "
            f"SELECT {', '.join(f'? AS {name}' for name in keys)}, * FROM northstar_rows",
            list(keys.values()),
        )
        self.connection.unregister("northstar_rows")

    def _stored_before(self, runs: Sequence[RunSummary]) -> dict[str, RunSummary]:
        """Return, by a run's id, the same run as an earlier try of its flow run has stored it."""
        flow_runs = sorted({run.flow_run_id for run in runs if run.flow_run_id})
        where = f"flow_run_id IN {_AMONG}"
        if not (flow_runs and (tried := self.runs(tables.RUNS, where, flow_runs))):
            return {}
        latest = {run.run_id for run in self.runs(LATEST_RUNS)}
        standing = {run.run_id for run in self.standing().values()}
        alike: dict[tuple[object, ...], list[RunSummary]] = {}
        for each in tried:
            alike.setdefault(_sameness(each), []).append(each)
        found = {}
        for run in runs:
            candidates = alike.get(_sameness(run), [])
            earlier = next((e for e in candidates if run.is_what_if or e.run_id in latest), None)
            if earlier and (earlier.run_id in standing or not earlier.can_stand):
                found[run.run_id] = earlier
        return found


def _sameness(run: RunSummary) -> tuple[object, ...]:
    return run.flow_run_id, run.cohort, run.inputs, run.error


def _makes_stand(run: RunSummary) -> CohortEvent:
    event = Event.EXTENDED if run.frozen_run_id else Event.DECIDED
    return CohortEvent(cohort=run.cohort, event=event, run_id=run.run_id, actor=THE_JOB)


@contextmanager
def open_results(policy: Policy, *, write: bool = False) -> Iterator[Results]:
    """Yield the policy's results. An outdated schema is upgraded first, also for reading.

    Whatever makes offers is committed here, and only if the season's invariants hold.
    """
    with open_database(policy) as connection:
        # Looked at read-only, so that a database from a newer release stays untouched.
        schema = Schema(connection)
        if (schema.is_current() or not schema.version()) and not write:
            yield Results(schema, policy.name)
            return
    with open_database(policy, write=True) as connection:
        schema = Schema(connection)
        schema.upgrade()
        yield (results := Results(schema, policy.name))
        require_sound_season(results.ledger)
