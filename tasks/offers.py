"""Turn the cohorts' decisions, and what people did about them, into offers."""

from collections.abc import Sequence

from northstar.errors import NorthstarError
from northstar.job.plan import SeasonInputs
from northstar.offers.audit_offers import audit_offers
from northstar.offers.make_offers import make_offers
from northstar.offers.pull_season import pull_season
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
