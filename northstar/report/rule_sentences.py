"""What eligibility, a budget and tie-breaks did to one applicant, for `explain`."""

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from northstar import tables
from northstar.allocation import money
from northstar.cohorts.terms import COST, FAILED_RULE, as_tie_break
from northstar.findings.unchecked import has_reserves
from northstar.policy import Policy
from northstar.records.records import as_input
from northstar.report.rules import spending
from northstar.runs import Outcome, RunSummary
from northstar.spelling import spell
from northstar.warehouse.answers import Answer
from northstar.warehouse.causes import Cause

Row = dict[str, Any]


def did_not_fit(decision: Row, terms: Row) -> bool:
    """Say whether an applicant had their turn, and asked for more than was left."""
    left = terms["money_left"]
    return left is not None and terms["cost"] > left and not decision["is_late"]


def queues_late(run: RunSummary) -> bool:
    """Say whether late applicants only queue, so that no cutoff judges them."""
    return run.budget is not None or run.n_elsewhere is not None or has_reserves(run)


def amount(value: float) -> str:
    """Write a cost that `record_changes` holds as a float."""
    return money.written(money.as_amount(money.in_units(Decimal(repr(value)))))


def ineligibility(applicant: str, cohort: str, row: Row) -> list[str]:
    return [
        f'{applicant} was found ineligible in cohort "{cohort}", and was not ranked.',
        f'The first rule that the application failed is "{row["rule"]}": {row["reason"]}',
    ]


def values_read(policy: Policy, theirs: Outcome, rule: str) -> Iterator[str]:
    """Say what a rule was given. Nothing is stored of one that reads a protected column."""
    for row in theirs.rows(tables.RULE_INPUTS):
        given = json.loads(row["inputs"] or "{}")
        read = [
            f"{column} = {'blank' if given[key] is None else spell(given[key])}"
            for column in policy.eligibility[rule].columns
            if (key := as_input(rule, column)) in given
        ]
        if read:
            yield f"The rule read {', '.join(read)}."


def budget_and_tie_breaks(
    policy: Policy, theirs: Outcome, answer: Answer, decision: Row
) -> Iterator[str]:
    for terms in theirs.rows(tables.RULE_VALUES):
        if (column := terms["decided_by"]) and answer.cause != Cause.BELOW_CUTOFF:
            where = "ahead" if decision["is_selected"] else "behind"
            yield (
                f"It tied with another application, and the tie-break on {column} put it "
                f"{where}: {tie_break_order(policy, column)} goes first, and a blank last."
            )
        if terms["cost"] is not None:
            yield f"{_turn(theirs, decision, terms)} {spending(theirs.run)}"


def tie_break_order(policy: Policy, column: str) -> str:
    """Say which end of a tie-break wins."""
    rule = next(each for each in policy.selection.tie_breaks if each.column == column)
    feature, is_up = policy.features.get(column), rule.direction == "up"
    if levels := rule.levels or (feature and feature.levels):
        return f"the level nearest to {spell(levels[-1 if is_up else 0])}"
    return "the highest or latest" if is_up else "the lowest or earliest"


def changed_term(policy: Policy, row: Row) -> str | None:
    """Word a row of `record_changes` that is about a rule's term; None if it is about a feature."""
    name = row["feature"]
    then, now, counts = (row[f"{each}_value"] for each in ("frozen", "present", "counted"))
    which = (
        "That counts."
        if counts == now
        else "That does not count until the record is recorded as corrected."
    )
    if name == FAILED_RULE:
        first, present = _verdict(policy, then), _verdict(policy, now)
        return f"The record was {first} at first, and is {present} now. {which}"
    if name == COST:
        first = "" if then is None else f"was {amount(then)} at first, and "
        present = "blank or unreadable" if now is None else amount(now)
        which = "That counts for any new offer." if counts == now else which
        return f"The amount asked for {first}is {present} now. {which}"
    for each in policy.selection.tie_breaks:
        if name == as_tie_break(each.column):
            return f"The value for the tie-break on {each.column} has changed. {which}"
    return None


def _verdict(policy: Policy, failed: float | None) -> str:
    if failed is None:
        return "incomplete"
    return f'ineligible by "{list(policy.eligibility)[int(failed) - 1]}"' if failed else "eligible"


def _turn(theirs: Outcome, decision: Row, terms: Row) -> str:
    asked = f"It asked for {money.written(terms['cost'])}"
    if decision["is_late"]:
        return f"{asked}."
    if terms["money_left"] is None:
        return f"{asked}, but the selection had ended before its turn."
    left = money.written(terms["money_left"])
    if not did_not_fit(decision, terms):
        return f"{asked}, and {left} was left at its turn."
    then = "it was skipped" if theirs.run.over_budget == "skip" else "funding stopped there"
    return f"{asked}, but only {left} was left at its turn, so {then}."
