"""The expectations of the events table. A row that fails one is quarantined, and fails no run."""

import great_expectations as gx
import great_expectations.expectations as gxe

from northstar.cohorts.events import FROM_PEOPLE
from northstar.offers.events_table import IS_READABLE, authority
from northstar.policy import Policy
from northstar.warehouse.sources import ACTOR, EVENT, OCCURRED_AT, REASON
from northstar_expectations.suites import means


def events_suite(policy: Policy, cohorts: list[str]) -> gx.ExpectationSuite:
    """Expect each event to say who, what and in which of the `cohorts`."""
    source, events = policy.source, [event.value for event in FROM_PEOPLE]
    expectations = [
        *(
            gxe.ExpectColumnValuesToNotBeNull(column=column, meta=means("is missing"))
            for column in filter(
                None, (source.id, None if policy.has_choices else source.cohort, EVENT)
            )
        ),
        gxe.ExpectColumnValuesToBeInSet(
            column=EVENT, value_set=events, meta=means(f"is not one of {', '.join(events)}")
        ),
        *(
            gxe.ExpectColumnValuesToNotBeNull(
                column=authority(column),
                meta=means("is missing, and an override or a correction needs one", column),
            )
            for column in (ACTOR, REASON)
        ),
        gxe.ExpectColumnValuesToBeInSet(
            column=IS_READABLE,
            value_set=[True],
            meta=means("is no time, or one such as 01/02/2027 that needs date_order", OCCURRED_AT),
        ),
    ]
    if source.cohort:
        unknown = means("is no cohort that has decisions")
        expectations.append(
            gxe.ExpectColumnValuesToBeInSet(column=source.cohort, value_set=cohorts, meta=unknown)
        )
    return gx.ExpectationSuite(name="events_values", expectations=expectations)
