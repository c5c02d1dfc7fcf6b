"""One letter for each person of a round, on all their choices."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from northstar import tables
from northstar.cohorts.offer_status import LIVE
from northstar.letters import letters
from northstar.letters.letter_case import Case
from northstar.offers.retired_choices import retired_choices
from northstar.policy import Policy
from northstar.records.choices import PROBLEMS, Fault
from northstar.runs import Outcome
from northstar.warehouse.answers import Answer
from northstar.warehouse.causes import Cause
from northstar.warehouse.results import Results


def cases_of(
    results: Results,
    policy: Policy,
    programmes: Sequence[Outcome],
    answers: Mapping[str | None, Sequence[Answer]],
) -> list[Case]:
    """Return the facts on each person, from the `answers` in each programme.

    The `programmes` were read with `letters.TABLES`.
    """
    everyone = {each.applicant_id.casefold() for own in answers.values() for each in own}
    choices = defaultdict(list)
    for each in programmes:
        own = letters.cases_of(results, policy, each, answers.get(each.run.cohort, ()), everyone)
        for case in (*own, *_with_no_programme(policy, each)):
            choices[case.applicant_id].append(case)
    retired = retired_choices(results)
    return [
        replace(_together(own), retired_choices=retired.get(who, []))
        for who, own in choices.items()
    ]


def _with_no_programme(policy: Policy, stored: Outcome) -> Iterator[Case]:
    faults = defaultdict(list)
    for row in stored.rows(tables.QUARANTINE):
        if row["has_no_cohort"] and row["applicant_id"]:
            faults[row["applicant_id"], row["preference"]].append(_in_words(policy, row))
    for (applicant, preference), found in faults.items():
        is_retired = any(PROBLEMS[Fault.RETIRED] in each for each in found)
        yield Case(
            applicant_id=applicant,
            status="revoked" if is_retired else "undecided",  # no mending could change it
            result="undecided",
            cause=Cause.BAD_RECORD.value,
            cohort=None,
            contact=policy.offers.contact,
            preference=preference,
            faults=list(dict.fromkeys(found)),
        )


def _in_words(policy: Policy, fault: dict[str, Any]) -> str:
    """A letter lists the choices in order, so it need not name the column of one."""
    source = policy.source
    is_choice = source.choices and fault["column_name"] in (source.cohort, *source.choices)
    return f"{'The choice' if is_choice else fault['column_name']} {fault['reason']}"


def _together(choices: list[Case]) -> Case:
    choices = sorted(choices, key=lambda each: (each.preference or 0, each.cohort or ""))
    held = next((at for at, each in enumerate(choices) if each.status in LIVE), None)
    higher = choices[:held]
    if held is None:
        still_open = (each for each in choices if each.status in ("waiting", "undecided"))
        lead = next(still_open, choices[0])
    else:
        lead = choices[held]
        choices[held + 1 :] = [replace(each, is_lower=True) for each in choices[held + 1 :]]
    return replace(
        lead,
        choices=choices,
        can_move_up=held is not None and any(each.status == "waiting" for each in higher),
        has_undecided=any(each.status == "undecided" for each in higher),
    )
