"""Read a cohort's offers and corrections, if anything has happened that bears on them."""

import hashlib
from dataclasses import dataclass, field

from northstar import __version__, tables
from northstar.arrays import Flags
from northstar.cohorts.events import Event
from northstar.cohorts.state import CohortState
from northstar.job.plan import SeasonInputs
from northstar.offers.events_table import KEY, LEEWAY
from northstar.offers.season import (
    Season,
    cohorts_with_offers,
    corrected_values,
)
from northstar.offers.status import CohortOffers
from northstar.offers.wait_list import Corrected
from northstar.policy import Policy
from northstar.policy.fingerprint import policy_fingerprint
from northstar.runs import Outcome, utc_now
from northstar.warehouse.results import open_results
from northstar.warehouse.rows import RANKED
from northstar.warehouse.sources import EVENT, OCCURRED_AT


@dataclass(frozen=True)
class SeasonState:
    """One cohort's season, as tonight's run finds it."""

    inputs: SeasonInputs
    state: CohortState
    season: Season
    offers: CohortOffers = field(repr=False)
    corrected: Corrected = field(repr=False)
    fingerprint: str

    @property
    def is_to_correct(self) -> Flags:
        """Mark the records that a new event asks to be judged again."""
        records, events, id_column = (
            self.inputs.records,
            self.inputs.events,
            self.inputs.policy.source.id,
        )
        asked = []
        if events is not None and KEY in events.frame and self.state.is_final:
            new = events.frame[~events.frame[KEY].isin(self.offers.taken_up)]
            asked = new[id_column][new[EVENT] == Event.CORRECTED.value].dropna()
        is_asked: Flags = records.frame[id_column].isin(asked).to_numpy()
        return is_asked


def pull_season(today: Policy, inputs: SeasonInputs, outcome: Outcome) -> SeasonState | None:
    """Return the season that follows from a run, or None if it is as the last run left it."""
    run = outcome.run
    with open_results(today) as results:
        state = results.ledger.states().get(run.key, CohortState(run.key))
        standing = run if run.can_stand else results.run(run.previous_run_id or "")
        acts = [
            event.event_number
            for event in results.ledger.events(run.cohort, is_whole=False)
            if event.event not in (Event.DECIDED, Event.EXTENDED, Event.AUDITED, Event.EXPORTED)
        ]
        sources = [each.fingerprint() for each in (inputs.records, inputs.events) if each]
        rules = [today.offers, today.capacity_of(run.cohort).key, policy_fingerprint(inputs.policy)]
        known = inputs.cohorts if inputs.events else None
        n_ahead = inputs.events and (inputs.events.frame[OCCURRED_AT] > utc_now() + LEEWAY).sum()
        shaping = repr([standing.run_id, acts, sources, rules, known, n_ahead, __version__])
        fingerprint = hashlib.sha256(shaping.encode()).hexdigest()[:32]

        earlier = results.runs(
            tables.RUNS, "cohort = ? AND season_fingerprint IS NOT NULL", run.cohort
        )
        is_same = bool(earlier) and earlier[-1].season_fingerprint == fingerprint
        if is_same and run.key not in cohorts_with_offers(results)[1]:
            return None
        wanted = (*RANKED, tables.GROUP_AUDIT)
        return SeasonState(
            inputs=inputs,
            state=state,
            season=Season(today, outcome if run.can_stand else results.read(standing, wanted)),
            offers=results.ledger.offers(run.cohort),
            corrected=corrected_values(results, standing),
            fingerprint=fingerprint,
        )
