"""Where one person stands in a round, over all their choices, for `explain`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from northstar.warehouse.results import Results
from northstar.warehouse.results_view import CURRENT_RESULTS

_IN_A_WORD = {
    "declined": "declined",
    "expired": "the offer expired",
    "moved_up": "moved up from it",
    "revoked": "revoked",
    "withdrawn": "withdrawn",
}


@dataclass(frozen=True)
class Choice:
    """One person's row of `current_results`. `cohort` is None if it names no programme."""

    cohort: str | None
    preference: int | None
    result: str
    reason: str | None
    offer_status: str | None

    @property
    def title(self) -> str:
        number = f"Choice {self.preference}" if self.preference else "A choice with no number"
        return f'{number}, "{self.cohort}"' if self.cohort else number

    def in_a_word(self) -> str:
        word = self.result if self.result in ("ineligible", "undecided") else "not needed"
        return f"{self.title}: {_IN_A_WORD.get(self.offer_status or '', word)}."


def choices_of(results: Results, applicant: str) -> list[Choice]:
    """Return someone's choices from the first. One with no number may be the highest."""
    rows = results.connection.execute(
        f"""SELECT cohort, preference, result, reason, offer_status
        FROM {results.schema[CURRENT_RESULTS]} WHERE policy = ? AND applicant_id = ?
        ORDER BY preference NULLS FIRST, cohort""",
        [results.policy, applicant],
    ).fetchall()
    return [Choice(*row) for row in rows]


def n_wanted(choices: Sequence[Choice]) -> int:
    """Count the choices down to the one that someone holds; all, if they hold none."""
    held = (at + 1 for at, each in enumerate(choices) if each.result == "selected")
    return next(held, len(choices))


def overview(applicant: str, choices: Sequence[Choice]) -> Iterator[str]:
    """Say where they are placed, and what can still change that."""
    *higher, last = choices[: n_wanted(choices)]
    if last.result != "selected":
        is_undecided = all(each.result == "undecided" for each in choices)
        yield f"{applicant} has no {'decision' if is_undecided else 'place'} in the round."
        higher.append(last)
    else:
        which = f", which is choice {last.preference} of {len(choices)}" if last.preference else ""
        yield f'{applicant} is placed in "{last.cohort}"{which}.'
        if any(each.offer_status == "waiting" for each in higher):
            yield (
                "If a seat comes free for them in a higher choice, they move up automatically. "
                "That ends this offer, and an acceptance carries over."
            )
    if any(each.result == "undecided" for each in higher):
        which = "A higher choice" if last.result == "selected" else "A choice"
        yield f"{which} is in quarantine, which is not a refusal. Mending it can change this."
