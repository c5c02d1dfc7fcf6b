"""Read a cohort's offers and corrections, if anything has happened that bears on them."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from northstar import __version__, tables
from northstar.arrays import Flags
from northstar.cohorts.events import Event
from northstar.cohorts.offer_status import CohortOffers
from northstar.cohorts.state import CohortState
from northstar.offers.events_table import KEY, LEEWAY
from northstar.offers.season import (
    Season,
    cohorts_with_offers,
    corrected_values,
    taken_by_retired,
)
from northstar.offers.season_inputs import SeasonInputs
from northstar.offers.wait_list import Corrected
from northstar.policy import Policy
from northstar.policy.fingerprint import policy_fingerprint
from northstar.runs import Outcome, RunSummary, utc_now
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
    # In a round, the keys of the events that programmes took up which have been retired since.
    taken_elsewhere: frozenset[str] = field(default=frozenset(), repr=False)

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
    return next(iter(pull_seasons(today, [inputs], [outcome])), None)


def pull_seasons(
    today: Policy, inputs: Sequence[SeasonInputs], outcomes: Sequence[Outcome]
) -> list[SeasonState]:
    """Return the seasons of cohorts that go together: all of them, if anything bears on one."""
    with open_results(today) as results:
        states, runs, acts = (
            results.ledger.states(),
            [each.run for each in outcomes],
            defaultdict(list),
        )
        for event in results.ledger.events(
            runs[0].cohort if len(runs) == 1 else None, is_whole=False
        ):
            if event.event not in (Event.DECIDED, Event.EXTENDED, Event.AUDITED, Event.EXPORTED):
                acts[event.cohort].append(event.event_number)
        stood = results.by_id(run.previous_run_id for run in runs if not run.can_stand)
        standing = [run if run.can_stand else stood[run.previous_run_id or ""] for run in runs]
        events = _events_part(inputs[0])  # which the programmes of a round share
        fingerprints = [
            _fingerprint(today, *each, acts[each[1].cohort], events)
            for each in zip(inputs, standing, strict=True)
        ]
        last = dict(
            results.connection.execute(
                f"""SELECT cohort, arg_max(season_fingerprint, run_number)
                FROM {results.schema[tables.RUNS]} WHERE policy = ? GROUP BY cohort""",
                [today.name],
            ).fetchall()
            if results.exist
            else ()
        )
        is_same = [last.get(run.cohort) for run in runs] == fingerprints
        if is_same and cohorts_with_offers(results)[1].isdisjoint(run.key for run in runs):
            return []
        older = [run for run, own in zip(standing, runs, strict=True) if not own.can_stand]
        stored = iter(results.read_many(older, (*RANKED, tables.GROUP_AUDIT)))
        elsewhere = taken_by_retired(results) if today.has_choices else {}
        return [
            SeasonState(
                inputs=own,
                state=states.get(run.key, CohortState(run.key)),
                season=Season.read(
                    results, today, outcome if outcome.run.can_stand else next(stored)
                ),
                offers=results.ledger.offers(run.cohort),
                corrected=corrected_values(results, run),
                fingerprint=fingerprint,
                taken_elsewhere=frozenset(elsewhere),
            )
            for own, outcome, run, fingerprint in zip(
                inputs, outcomes, standing, fingerprints, strict=True
            )
        ]


def _events_part(inputs: SeasonInputs) -> str | None:
    if inputs.events is None:
        return None
    n_ahead = int((inputs.events.frame[OCCURRED_AT] > utc_now() + LEEWAY).sum())
    return _hashed(inputs.events.fingerprint(), inputs.cohorts, n_ahead)


def _fingerprint(
    today: Policy,
    inputs: SeasonInputs,
    standing: RunSummary,
    acts: list[int | None],
    events: str | None,
) -> str:
    rules = [
        today.offers,
        today.capacity_of(standing.cohort).key,
        policy_fingerprint(inputs.policy),
    ]
    return _hashed(standing.run_id, acts, inputs.records.fingerprint(), events, rules, __version__)


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
