"""A cohort's season as it is stored, and the offers that are due in it."""

import math
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import pyarrow.compute as pc

from northstar import tables
from northstar.cohorts.events import THE_JOB, CohortEvent, Event
from northstar.cohorts.keys import CohortKey
from northstar.offers.status import STEPS, CohortOffers
from northstar.offers.wait_list import Corrected, WaitList
from northstar.policy import Policy
from northstar.policy.file import parse_policy
from northstar.runs import Outcome, RunSummary, utc_now
from northstar.warehouse.results import Results
from northstar.warehouse.rows import stored_cohort
from northstar.warehouse.views import CURRENT_OFFERS


@dataclass(frozen=True)
class Season:
    """A cohort's decisions, and the rules under which they become offers."""

    today: Policy = field(repr=False)
    decided: Outcome  # with the tables of RANKED

    @cached_property
    def ranked_under(self) -> Policy:
        return parse_policy(self.decided.run.policy_text, self.today.path)

    @cached_property
    def seats(self) -> int:
        """The seats that were frozen, until the policy's capacity for the cohort is changed."""
        run = self.decided.run
        now, then = (each.capacity_of(run.cohort) for each in (self.today, self.ranked_under))
        if now.key != then.key and now.is_given and now.alpha != "historical":
            return now.seats_among((run.n_ranked or 0) - (run.n_late or 0))
        return run.seats or 0

    @cached_property
    def frozen(self) -> WaitList:
        """The applicants with the values that they were scored on."""
        return WaitList(stored_cohort(self.ranked_under, self.decided))

    def wait_list(self, corrected: Corrected) -> WaitList:
        """Return the applicants with the values that count now."""
        return WaitList(self.frozen.ranked, corrected)

    def due(self, wait_list: WaitList, offers: CohortOffers, n_kept: int = 0) -> list[int]:
        """Return the rows that get the free seats, but for `n_kept` of those seats."""
        capacity = replace(wait_list.ranked.capacity, seats=self.seats)
        return list(wait_list.due(offers, capacity, self.today.offers, n_kept))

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
            )
            offers.add(event)


def corrected_values(results: Results, run: RunSummary) -> Corrected:
    """Return the corrections that count. A new ranking has used the present records itself."""
    corrected: Corrected = {}
    if last := results.last_seasons(run.cohort).get(run.ranking_id):
        changes = results.read(last, [tables.RECORD_CHANGES])[tables.RECORD_CHANGES]
        for row in changes.filter(
            pc.field("counted_value") != pc.field("frozen_value")
        ).to_pylist():
            corrected.setdefault(row["applicant_id"], {})[row["feature"]] = row["counted_value"]
    return corrected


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
