"""What a policy with no history, or with no protected attribute, leaves unchecked."""

from collections.abc import Iterator

from northstar import tables
from northstar.findings import kinds
from northstar.findings.finding import Finding
from northstar.runs import Outcome


def has_history(outcome: Outcome) -> bool:
    return outcome.run.n_history is not None


def has_groups(outcome: Outcome) -> bool:
    return bool(outcome.rows_of(tables.GROUP_AUDIT, "northstar"))


def unchecked_findings(outcome: Outcome) -> Iterator[Finding]:
    if not has_history(outcome):
        yield kinds.NO_HISTORY("northstar")
    if not has_groups(outcome):
        yield kinds.NO_GROUPS("northstar")
