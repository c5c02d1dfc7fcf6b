"""What a policy with no history, or with no protected attribute, leaves unchecked."""

from collections.abc import Iterator
from pathlib import Path

from northstar import tables
from northstar.findings import kinds
from northstar.findings.finding import Finding
from northstar.policy.file import policy_of
from northstar.runs import Outcome, RunSummary


def has_history(outcome: Outcome) -> bool:
    return outcome.run.n_history is not None


def has_groups(outcome: Outcome) -> bool:
    return bool(outcome.rows_of(tables.GROUP_AUDIT, "northstar", "method"))


def has_reserves(run: RunSummary) -> bool:
    """Say whether the run kept reserves, which a what-if may leave out."""
    return run.reserve_rule not in (None, "none")


def unchecked_findings(outcome: Outcome) -> Iterator[Finding]:
    if not has_history(outcome):
        yield kinds.NO_HISTORY("northstar")
    if not has_groups(outcome) and not _is_unwanted(outcome.run):
        yield kinds.NO_GROUPS("northstar")


def _is_unwanted(run: RunSummary) -> bool:
    """Say whether a programme has no groups only because nobody is left who wants it."""
    if run.n_elsewhere is None or run.n_elsewhere != run.n_ranked:
        return False
    return bool(policy_of(run.policy_text, Path("northstar.toml"), run.cohort).protected)
