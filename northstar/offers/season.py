"""A cohort's season as it is stored, and the offers that are due in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.allocation.capacity import Capacity
from northstar.cohorts.events import THE_JOB, CohortEvent, Event
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.offer_status import STEPS, CohortOffers
from northstar.cohorts.ranked import Applicants
from northstar.cohorts.terms import FAILED_RULE, Terms
from northstar.errors import DataError, PolicyError
from northstar.offers.wait_list import Corrected, WaitList
from northstar.policy import Policy
from northstar.policy.file import policy_of
from northstar.ranking.selection import draw_lots
from northstar.runs import Outcome, RunSummary, utc_now
from northstar.warehouse.results import Results
from northstar.warehouse.rows import stored_cohort
from northstar.warehouse.rule_rows import failed_rules, lacking_members
from northstar.warehouse.views import CURRENT_OFFERS

CHANGES = (tables.RECORD_CHANGES, tables.RESERVE_CHANGES)


@dataclass(frozen=True)
class Season:
    """A cohort's decisions, and the rules under which they become offers."""

    today: Policy = field(repr=False)
    decided: Outcome  # with the tables of RANKED
    last_size: Mapping[str, Any] = field(default_factory=dict)  # seats and budget, as last used

    @classmethod
    def read(cls, results: Results, today: Policy, decided: Outcome) -> Self:
        """Return the season of some decisions, with what it needs of its earlier nights."""
        run = decided.run
        if today.capacity_of(run.cohort).is_given:
            return cls(today, decided)
        last = results.last_seasons(run.cohort).get(run.ranking_id)
        rows = results.read(last, [tables.OFFER_TOTALS]).rows(tables.OFFER_TOTALS) if last else []
        return cls(today, decided, {key: rows[0][key] for key in ("seats", "budget") if rows})

    @cached_property
    def ranked_under(self) -> Policy:
        return policy_of(self.decided.run.policy_text, self.today.path, self.decided.run.cohort)

    @cached_property
    def capacity(self) -> Capacity:
        """The capacity that was frozen, until that of the policy or its table is changed.

        Only its size can change, and a cohort that was ranked with no costs gets no budget. One
        that is no longer given any keeps its last, so that no cut is undone by an omission.
        """
        run, frozen = self.decided.run, self.frozen.ranked.capacity
        now = self.today.capacity_of(run.cohort)
        then = run.usual_capacity_key or self.ranked_under.capacity_of(run.cohort).key
        if now.key == then or now.alpha == "historical":
            return frozen
        if not now.is_given:
            return replace(frozen, **self.last_size)
        if self.today.has_choices and now.seats is None:
            raise PolicyError(
                f'The cohort "{run.cohort}" has {now}, and choices go with seats alone.'
            )
        if (now.budget is None) != (frozen.budget is None):
            how = "without" if frozen.budget is None else "with"
            raise PolicyError(
                f'The cohort "{run.cohort}" was ranked {how} a budget, and that rule is frozen '
                "with it. Put its capacity back, or reopen it."
            )
        n_on_time = (run.n_ranked or 0) - (run.n_late or 0)
        seats = now.seats_among(n_on_time) if now.limits_number else None
        return replace(frozen, seats=seats, budget=now.budget)

    @cached_property
    def ineligible(self) -> dict[str, int]:
        """Those who were told that they fail a rule, with its place in the policy, from 1."""
        if not self.ranked_under.eligibility:
            return {}
        rows = self.decided[tables.INELIGIBLE]
        failed = failed_rules(self.ranked_under, rows).tolist()
        return dict(zip(rows["applicant_id"].to_pylist(), failed, strict=True))

    @cached_property
    def frozen(self) -> WaitList:
        """The applicants with the values that they were scored on."""
        ranked = stored_cohort(self.ranked_under, self.decided)
        if lack := lacking_members(self.decided, ranked):
            raise DataError(lack)
        return WaitList(ranked)

    @cached_property
    def preferences(self) -> dict[str, float]:
        """In a round, the place of this programme among each applicant's choices."""
        rows = self.decided[tables.CHOICES]
        places = rows["preference"].cast(pa.float64()).fill_null(math.inf).to_pylist()
        return dict(zip(rows["applicant_id"].to_pylist(), places, strict=True))

    def wait_list(self, corrected: Corrected) -> WaitList:
        """Return the applicants with the values that count now, the corrected ineligible too."""
        ranked = self.frozen.ranked
        if ids := sorted(corrected.keys() & self.ineligible.keys()):
            seed, unknown = self.ranked_under.selection.seed, np.full(len(ids), np.nan)
            terms = dict.fromkeys(ranked.terms.columns, unknown)
            terms[FAILED_RULE] = np.array([self.ineligible[each] for each in ids], dtype=np.float64)
            new = Applicants(
                pa.array(ids, pa.string()),
                draw_lots(
                    ids, seed=seed, cohort=self.ranked_under.lottery_of(self.decided.run.cohort)
                ),
                np.full((len(ids), len(ranked.model.features)), np.nan),
                terms=Terms(terms),
            )
            ranked = ranked.with_unranked(new)
        return WaitList(ranked, corrected)

    def due(self, wait_list: WaitList, offers: CohortOffers, n_kept: int = 0) -> list[int]:
        """Return the rows that get the free seats, but for `n_kept` of those seats."""
        return list(wait_list.due(offers, self.capacity, self.today.offers, n_kept))

    def offer(
        self, wait_list: WaitList, due: list[int], offers: CohortOffers, run_id: str, now: datetime
    ) -> None:
        """Make an offer to each of the rows that are `due`."""
        for row in due:
            event = CohortEvent(
                cohort=self.decided.run.cohort,
                event=Event.OFFERED,
                run_id=run_id,
                applicant_id=wait_list.ids[row],
                occurred_at=now,
                actor=THE_JOB,
                rank=math.ceil(wait_list.place[row]),
                reply_days=self.today.offers.reply_days,
                cost=wait_list.cost_of(wait_list.ids[row]),
            )
            offers.add(event)


def corrected_values(results: Results, run: RunSummary) -> Corrected:
    """Return the corrections that count. A new ranking has used the present records itself."""
    corrected: Corrected = {}
    if last := results.last_seasons(run.cohort).get(run.ranking_id):
        changes = pa.concat_tables(results.read(last, CHANGES).details.values())
        frozen = pc.field("frozen_value")
        for row in changes.filter(
            (pc.field("counted_value") != frozen) | frozen.is_null()
        ).to_pylist():
            corrected.setdefault(row["applicant_id"], {})[row["feature"]] = row["counted_value"]
    return corrected


def taken_by_retired(results: Results) -> dict[str, CohortEvent]:
    """Return the rows of the events table that are in the ledgers of retired cohorts."""
    retired = [key for key, state in results.ledger.states().items() if state.phase == "retired"]
    ledgers = (results.ledger.offers(key.name).taken_up for key in retired)
    return {key: event for each in ledgers for key, event in each.items()}


def cohorts_with_offers(results: Results) -> tuple[set[CohortKey], set[CohortKey]]:
    """Return the cohorts that have had a season, and those with an offer that is due to expire."""
    if not results.exist:
        return set(), set()
    rows = results.connection.execute(
        f"""SELECT cohort, bool_or(is_due) FROM (
            SELECT cohort, arg_max(coalesce(
                occurred_at + to_microseconds((reply_days * 86400e6)::BIGINT) < $now, false
            ), event_number) AND applicant_id IS NOT NULL AS is_due
            FROM {results.schema[tables.COHORT_EVENTS]}
            WHERE policy = $policy AND list_contains($events, event) GROUP BY cohort, applicant_id
        ) GROUP BY cohort""",
        {"policy": results.policy, "now": utc_now(), "events": [*map(str, STEPS), "audited"]},
    ).fetchall()
    return {CohortKey(name) for name, _ in rows}, {CohortKey(name) for name, due in rows if due}


def bound_ids(results: Results) -> dict[str, list[str]]:
    """Return, by policy, the ids to which something is tied for good: a final decision or offer."""
    if not results.exist:
        return {}
    offers = results.schema[CURRENT_OFFERS]
    query = f"SELECT policy, list(DISTINCT applicant_id) FROM {offers} GROUP BY ALL"
    return dict(results.connection.execute(query).fetchall())
