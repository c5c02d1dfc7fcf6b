"""Turn the cohorts' decisions, and what people did about them, into offers."""

from collections.abc import Sequence

from northstar.errors import NorthstarError
from northstar.offers.audit_offers import audit_offers
from northstar.offers.make_offers import make_offers
from northstar.offers.pull_season import pull_season, pull_seasons
from northstar.offers.round_events import make_round_offers, without_retired
from northstar.offers.season_inputs import SeasonInputs
from northstar.records.records import require_usable
from northstar.runs import Outcome
from northstar_expectations.steps import validate_corrections, validate_events
from northstar_tasks.step import alone, step


@step("Applying events and making offers")
def offer_seats(cohorts: Sequence[tuple[SeasonInputs, Outcome]]) -> list[Outcome | NorthstarError]:
    return [alone(_offer_seats, inputs, outcome) for inputs, outcome in cohorts]


def _offer_seats(inputs: SeasonInputs, outcome: Outcome) -> Outcome:
    """Validate and apply a cohort's events, offer its free seats, and audit the offers."""
    if (tonight := pull_season(inputs.today, inputs, outcome)) is None:
        return outcome
    if events := validate_events(inputs) if inputs.events else None:
        require_usable(events)
    records = validate_corrections(tonight) if tonight.is_to_correct.any() else None
    offered = make_offers(tonight, outcome.run.run_id, events, records)
    return audit_offers(tonight, offered, events, outcome)


@step("Applying events, making offers and moving people up")
def offer_round(
    programmes: Sequence[tuple[SeasonInputs, Outcome]],
) -> Sequence[Outcome | NorthstarError]:
    found = alone(_offer_round, [each[0] for each in programmes], [each[1] for each in programmes])
    return [found] * len(programmes) if isinstance(found, NorthstarError) else found


def _offer_round(inputs: list[SeasonInputs], outcomes: list[Outcome]) -> list[Outcome]:
    """The same for all programmes at once. The first one's run holds the events' validation."""
    if not (tonights := pull_seasons(inputs[0].today, inputs, outcomes)):
        return outcomes
    if events := validate_events(without_retired(tonights)) if inputs[0].events else None:
        require_usable(events)
    records = [
        validate_corrections(each) if each.is_to_correct.any() else None for each in tonights
    ]
    offered = make_round_offers(tonights, [each.run.run_id for each in outcomes], events, records)
    return [
        audit_offers(tonight, own, None if at else events, outcome, len(outcomes))
        for at, (tonight, own, outcome) in enumerate(zip(tonights, offered, outcomes, strict=True))
    ]
