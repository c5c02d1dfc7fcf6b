"""Read the one answer that each application has. Whatever tells of a result renders this."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from decimal import Decimal

from northstar.warehouse.causes import Cause
from northstar.warehouse.connection import literal
from northstar.warehouse.results import Results
from northstar.warehouse.results_view import answers


@dataclass(frozen=True)
class Answer:
    """A row of `current_results`, with the facts that its cause needs."""

    cohort: str | None  # None for a choice that names no programme
    applicant_id: str
    preference: int | None
    result: str
    cause: Cause
    reason: str | None
    status: str | None  # as in `current_offers`
    rule: str | None  # the rule that they fail, by their corrected record if they have one
    rule_reason: str | None
    reserve: str | None  # the one without which they would not have been selected
    is_tied: bool | None  # the rule for ties decided the first decision
    had_higher: bool | None  # the first decisions gave them a higher choice
    asked: Decimal | None  # by their corrected record, if they have one
    offer_amount: Decimal | None  # what their live offer was made for


def read_answers(
    results: Results, *, applicant: str | None = None, cohorts: Iterable[str] = ()
) -> list[Answer]:
    """Return the answers of one applicant, or else of some cohorts, with first choices first.

    A choice with no number may be the highest, so it comes before the others. One that names no
    programme is read with any cohorts.
    """
    names = ", ".join(each.name for each in fields(Answer))
    if applicant is None:
        among = ", ".join(map(literal, cohorts)) or "NULL"
        whose = f"applicant_id IS NOT NULL AND (cohort IS NULL OR cohort IN ({among}))"
    else:
        whose = f"applicant_id = {literal(applicant)}"
    rows = results.connection.sql(
        f"""SELECT {names} FROM ({answers(results.schema.prefix)})
        WHERE policy = {literal(results.policy)} AND {whose}
        ORDER BY preference NULLS FIRST, cohort"""
    ).to_arrow_table()
    return [Answer(**row | {"cause": Cause(row["cause"])}) for row in rows.to_pylist()]
