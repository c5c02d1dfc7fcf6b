"""Validate each kind of records that a run has.

Great Expectations takes seconds to import, so it waits until there is something to validate.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import pyarrow.compute as pc

from northstar.job.plan import LateAttempt, OpenAttempt, Plan
from northstar.offers.pull_season import SeasonState
from northstar.offers.season_inputs import SeasonInputs
from northstar.policy import Policy
from northstar.records.records import Records, Validated


def validate_history(policy: Policy, history: Records) -> Validated:
    from northstar_expectations.runner import validate

    return validate(policy, history)


def validate_cohorts(attempts: Sequence[OpenAttempt | LateAttempt]) -> list[Validated]:
    """Return each cohort's own verdict, from one pass over all that have the same suites."""
    from northstar_expectations.runner import Part, validate_alike
    from northstar_expectations.suites import shaping

    policies = {id(attempt.policy): attempt.policy for attempt in attempts}
    shapes = {key: shaping(policy) for key, policy in policies.items()}
    alike: dict[Hashable, dict[int, Part]] = {}
    for at, attempt in enumerate(attempts):
        part = Part(attempt.policy, attempt.records)
        if isinstance(attempt, LateAttempt):
            n_decided = (attempt.run.n_ranked or 0) + (attempt.run.n_ineligible or 0)
            part = replace(part, only=attempt.is_undecided, n_others=n_decided)
        alike.setdefault((shapes[id(attempt.policy)], _columns(attempt.records)), {})[at] = part
    found: dict[int, Validated] = {}
    for parts in alike.values():
        found.update(zip(parts, validate_alike(list(parts.values())), strict=True))
    return [found[at] for at in range(len(attempts))]


def _columns(records: Records) -> Hashable:
    described = (records.frame.dtypes, records.stored_types, records.decimals)
    return records.table, *(tuple(each.items()) for each in described)


def validate_without_cohort(policy: Policy, plan: Plan) -> Validated:
    from northstar_expectations.runner import validate

    assert plan.intake is not None and plan.without_cohort is not None
    n_others = plan.intake.n_applications - len(plan.without_cohort.frame)
    found = validate(policy, plan.without_cohort, n_others=n_others)
    # These rows are shown with every cohort, whose own checks say what was met.
    return replace(found, checks=found.checks.filter(~pc.field("is_success")))


def validate_events(inputs: SeasonInputs) -> Validated:
    from northstar_expectations import runner

    assert inputs.events is not None
    return runner.validate_events(inputs.policy, inputs.events, inputs.cohorts)


def validate_corrections(tonight: SeasonState) -> Validated:
    from northstar_expectations.runner import validate

    # However many are bad, they only wait.
    return validate(
        tonight.inputs.policy, tonight.inputs.records, only=tonight.is_to_correct, n_others=None
    )
