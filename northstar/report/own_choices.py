"""Where one person stands in a round, over all their choices, for `explain`."""

from collections.abc import Iterator, Sequence

from northstar.warehouse.answers import Answer
from northstar.warehouse.causes import Cause

_IN_A_WORD = {
    Cause.DECLINED: "declined",
    Cause.EXPIRED: "the offer expired",
    Cause.REVOKED: "revoked",
    Cause.WITHDREW: "withdrawn",
    Cause.GAVE_UP_HIGHER: "given up",
    Cause.FAILED_RULE: "ineligible",
    Cause.BAD_RECORD: "undecided",
}


def title(choice: Answer) -> str:
    number = f"Choice {choice.preference}" if choice.preference else "A choice with no number"
    return f'{number}, "{choice.cohort}"' if choice.cohort else number


def in_a_word(choice: Answer) -> str:
    """Say what became of a choice below the one that someone holds."""
    word = "moved up from it" if choice.status == "moved_up" else "not needed"
    return f"{title(choice)}: {_IN_A_WORD.get(choice.cause, word)}."


def n_wanted(choices: Sequence[Answer]) -> int:
    """Count the choices down to the one that someone holds; all, if they hold none."""
    held = (at + 1 for at, each in enumerate(choices) if each.result == "selected")
    return next(held, len(choices))


def overview(applicant: str, choices: Sequence[Answer]) -> Iterator[str]:
    """Say where they are placed, and what can still change that."""
    *higher, last = choices[: n_wanted(choices)]
    if last.result != "selected":
        is_undecided = all(each.result == "undecided" for each in choices)
        yield f"{applicant} has no {'decision' if is_undecided else 'place'} in the round."
        higher.append(last)
    else:
        which = f", which is choice {last.preference} of {len(choices)}" if last.preference else ""
        yield f'{applicant} is placed in "{last.cohort}"{which}.'
        if any(each.status == "waiting" for each in higher):
            yield (
                "If a seat comes free for them in a higher choice, they move up automatically. "
                "That ends this offer, and an acceptance carries over."
            )
    if any(each.result == "undecided" for each in higher):
        which = "A higher choice" if last.result == "selected" else "A choice"
        yield f"{which} is in quarantine, which is not a refusal. Mending it can change this."
