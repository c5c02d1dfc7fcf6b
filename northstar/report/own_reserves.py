"""What reserves did to one applicant. It says where they belong, so it is for them alone."""

from collections.abc import Iterator, Sequence
from typing import Any

from northstar import tables
from northstar.cohorts.terms import as_reserve
from northstar.findings.unchecked import has_reserves
from northstar.policy import Policy
from northstar.runs import Outcome, RunSummary
from northstar.warehouse.answers import Answer
from northstar.warehouse.connection import scalar
from northstar.warehouse.results import Results

Row = dict[str, Any]
WAIT_LIST = (
    "The number is the place by rank. A reserved seat that comes free goes to the first member "
    "of its reserve who waits, so someone further down can get an offer first."
)


def last_rank(results: Results, run: RunSummary) -> int:
    """Return the lowest rank that the decisions selected, under reserves; else 0."""
    if not has_reserves(run):
        return 0
    query = (
        f"SELECT max(rank) FROM {results.schema[tables.DECISIONS]} WHERE run_id = ? AND is_selected"
    )
    return scalar(results.connection, query, [run.run_id]) or 0


def is_passed(decision: Row, answer: Answer, lowest_selected: int) -> bool:
    """Say whether someone was refused while a reserved seat went to a lower rank."""
    is_refused = not (decision["is_selected"] or decision["is_late"] or answer.had_higher)
    return is_refused and decision["rank"] < lowest_selected


def memberships(policy: Policy, members: Sequence[Row], changes: Sequence[Row]) -> list[str]:
    """Return the reserves that someone belongs to, by their corrected record if they have one."""
    frozen = {row["reserve"] for row in members}
    counted = {row["feature"]: row["counted_value"] for row in changes}
    return [name for name in policy.reserves if counted.get(as_reserve(name), name in frozen)]


def sentences(
    policy: Policy, theirs: Outcome, answer: Answer, decision: Row, lowest_selected: int
) -> Iterator[str]:
    for row in theirs.rows(tables.RESERVE_MEMBERS):
        if row["is_decisive"]:
            yield (
                f'It got a seat of the reserve "{row["reserve"]}", where its rank alone would not '
                f"have been enough. The basis is: {policy.reserves[row['reserve']].basis}"
            )
        else:
            yield f'It belongs to the reserve "{row["reserve"]}".'
    if is_passed(decision, answer, lowest_selected):
        yield "Reserved seats went to applications that rank lower."


def changes(policy: Policy, theirs: Outcome) -> Iterator[str]:
    """Say how a record has changed in where it belongs."""
    names = {as_reserve(name): name for name in policy.reserves}
    for row in theirs.rows(tables.RESERVE_CHANGES):
        belongs = "belongs" if row["present_value"] else "does not belong"
        which = "That counts."
        if row["counted_value"] != row["present_value"]:
            which = "That does not count until the record is recorded as corrected."
        name = names.get(row["feature"], row["feature"])
        yield f'As the record is now, it {belongs} to the reserve "{name}". {which}'
