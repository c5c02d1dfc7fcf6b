"""Write [selection]: what there is to give out."""

import re

from northstar.errors import DataError
from northstar.policy.review import MARK
from northstar.records.drafting.columns import Column
from northstar.records.drafting.text import Draft


def write_size(draft: Draft, answer: str, mark: str) -> None:
    """Write a share or a number of seats, as the user or the guess puts it."""
    if seats := re.fullmatch(r"(\d+) seats?|(\d\d+|[2-9])", answer):
        draft.key("seats", int(seats[1] or seats[2]), "in each cohort")
    elif re.fullmatch(r"\d*\.?\d+(e-\d+)?", answer):
        draft.key("alpha", float(answer), "the share to select")
    elif answer or draft.has_history:
        draft.key("alpha", answer, f"{mark}as many as in the past; or 0.3, or seats = 120")
    else:
        # A made-up number would decide for real people, and hide a table of capacities.
        draft.key("seats", 10, "how many to select; or a share, as in alpha = 0.3", off=True)
        draft.warnings.append(
            "The policy does not say yet how many to select. Set that in [selection], draft again "
            "with --seats, --alpha or --budget, or load a table with --into capacities."
        )


def write_budget(draft: Draft, budget: float | None, cost: Column, mark: str) -> None:
    if not cost.is_numeric or cost.is_ranged:
        raise DataError(f'"{cost.name}" does not hold amounts. Name another column with --cost.')
    if budget is None:
        draft.key("budget", 10000, "without it, the table of capacities gives each one", off=True)
        draft.warnings.append(
            "The policy has no budget yet. Set one in [selection], or load a table of each "
            "cohort's budget with --into capacities."
        )
    else:
        draft.key("budget", budget, "the money to give out in each cohort")
    draft.key("cost", cost.name, f"{mark}what each applicant asks for")
    draft.key("over_budget", "stop", f'{MARK}at the first who does not fit; or "skip" them')
    if mark:
        draft.guessed.add("cost")
