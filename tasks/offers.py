"""Turn a cohort's decisions, and what people did about them, into offers."""

from northstar.job.plan import SeasonInputs
from northstar.offers import audit_offers as auditing
from northstar.offers import make_offers as offering
from northstar.offers import pull_season as pulling
from northstar.offers.make_offers import Offered
from northstar.offers.pull_season import SeasonState
from northstar.policy import Policy
from northstar.records.records import Validated
from northstar.runs import Outcome
from northstar_tasks.step import of_attempt, step


@step("Reading the offers", lambda *given: of_attempt(given[-1]))
def pull_season(policy: Policy, inputs: SeasonInputs, outcome: Outcome) -> SeasonState | None:
    return pulling.pull_season(policy, inputs, outcome)


def _of_season(tonight: SeasonState, *_: object) -> str:
    return tonight.state.key.name


@step("Applying events and making offers", _of_season)
def make_offers(
    tonight: SeasonState, run_id: str, events: Validated | None, records: Validated | None
) -> Offered:
    return offering.make_offers(tonight, run_id, events, records)


@step("Auditing the offers", _of_season)
def audit_offers(
    tonight: SeasonState, offered: Offered, events: Validated | None, outcome: Outcome
) -> Outcome:
    return auditing.audit_offers(tonight, offered, events, outcome)
