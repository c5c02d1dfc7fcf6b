"""The whole list of findings, for a run, for its offers and for another system."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from northstar import tables
from northstar.cohorts.changes import count_changes
from northstar.findings import individuals, kinds
from northstar.findings.eligibility import rule_findings
from northstar.findings.error_rates import error_findings
from northstar.findings.finding import (
    ROUND_METHODS,
    Concern,
    Finding,
    Row,
    as_rows,
    from_rows,
    in_order,
)
from northstar.findings.like_for_like import like_for_like_findings
from northstar.findings.rates import rate_findings
from northstar.findings.unchecked import unchecked_findings
from northstar.runs import Outcome


def with_findings(outcome: Outcome, n_audits: int = 1) -> Outcome:
    """Return a run with the findings that follow from its other tables.

    In a round, `n_audits` is the number of programmes.
    """
    found = [
        *ranking_findings(outcome, n_audits),
        *round_findings(outcome),
        *offer_findings(outcome),
    ]
    if not found:
        return outcome
    return replace(outcome, details={**outcome.details, tables.FINDINGS: as_rows(found)})


def stored_findings(outcome: Outcome) -> list[Finding]:
    """Return a run's findings in order. For one from before format 4, work them out."""
    found = from_rows(outcome.rows(tables.FINDINGS))
    if all(each.method != "northstar" for each in found):
        return in_order({*found, *ranking_findings(outcome), *offer_findings(outcome)})
    return found


def ranking_findings(outcome: Outcome, n_audits: int = 1) -> Iterator[Finding]:
    """Yield the findings on a run's decisions, on those beside it and on its history."""
    run = outcome.run
    if not outcome.rows_of(tables.UNFAIRNESS_AUDIT, "northstar", "method"):
        return
    yield from individuals.own_pairs(outcome)
    yield from list(_one_class(outcome, "northstar")) or rate_findings(outcome, "northstar")
    yield from rule_findings(outcome)
    for row in outcome.rows(tables.RESERVE_AUDIT):
        yield kinds.RESERVE_COST("northstar", **row)
    yield from unchecked_findings(outcome)
    if run.n_quarantined:
        yield kinds.NO_DECISION("northstar", n=run.n_quarantined)
    if (changes := count_changes(outcome.details.get(tables.DECISION_CHANGES))).flipped:
        yield kinds.DECISIONS_FLIPPED(
            "northstar",
            more=[] if run.n_elsewhere is None else ["Some may only move between programmes."],
            n=changes.flipped,
            verb="flipped since the run before" if run.can_stand else "would flip",
            directions=changes.directions,
            inputs=run.changed_inputs or "none",
        )
    for name in incumbents(outcome):
        yield from incumbent_findings(outcome, name, n_audits)
        n_theirs, n_ours = count_disagreements(outcome, name)
        yield kinds.TREATED_DIFFERENTLY(name, n_theirs=n_theirs, n_ours=n_ours)
    # A bias in the past is why Northstar is run, and must not lead the list night after night.
    for each in like_for_like_findings(outcome, "historical_decisions", n_audits):
        if each.evidence == "clear":
            yield replace(
                each, concern=Concern.INFORMATION, place=kinds.NOBODY_PASSED_OVER.place + 1
            )
        else:
            yield each.as_background()


def round_findings(outcome: Outcome) -> Iterator[Finding]:
    """Yield the findings on a whole round, if this is the run that holds its audit."""
    if outcome.rows(tables.ROUND_AUDIT):
        whole = Outcome(outcome.run, {tables.GROUP_AUDIT: outcome[tables.ROUND_AUDIT]})
        for method in ROUND_METHODS:
            yield from list(_one_class(whole, method)) or rate_findings(whole, method)


def offer_findings(outcome: Outcome) -> Iterator[Finding]:
    yield from individuals.offer_pairs(outcome)
    if not any(_one_class(outcome, "offers")):
        yield from (each.as_background() for each in rate_findings(outcome, "offers"))


def incumbent_findings(outcome: Outcome, method: str, n_audits: int = 1) -> Iterator[Finding]:
    """Yield the findings on another system, in one cohort."""
    if not (groups := _first_attribute(outcome, method)):
        yield kinds.NOTHING_CHECKED(method, what="Nobody here has a result")
        return
    yield from individuals.scored_below(outcome, method)
    yield from error_findings(outcome, method)
    if unchecked := list(_one_class(outcome, method)):
        yield from unchecked
        return
    n_all = sum(row["n"] + row["n_quarantined"] for row in groups)
    yield from individuals.incumbent_pairs(outcome, method, n_all)
    yield from rate_findings(outcome, method)
    yield from like_for_like_findings(outcome, method, n_audits)


def incumbents(outcome: Outcome) -> list[str]:
    """Return the other systems that were audited beside Northstar."""
    named = dict.fromkeys(row["method"] for row in outcome.rows(tables.UNFAIRNESS_AUDIT))
    has_rules = outcome.run.budget is not None or outcome.run.reserve_rule is not None
    own = (*tables.OWN_METHODS, *(tables.RULE_METHODS if has_rules else ()))
    return [name for name in named if name not in own]


def count_disagreements(outcome: Outcome, method: str) -> tuple[int, int]:
    """Return how many only an incumbent selects, and how many only Northstar."""
    ours: pa.ChunkedArray = outcome[tables.DISAGREEMENTS].filter(pc.field("method") == method)[
        "is_selected"
    ]
    n_ours = pc.sum(ours, min_count=0).as_py()
    return len(ours) - n_ours, n_ours


def _first_attribute(outcome: Outcome, method: str) -> list[Row]:
    rows = outcome.rows_of(
        tables.GROUP_AUDIT, method, "attribute", "n", "n_selected", "n_quarantined"
    )
    return [row for row in rows if row["attribute"] == rows[0]["attribute"]]


def _one_class(outcome: Outcome, method: str) -> Iterator[Finding]:
    groups = _first_attribute(outcome, method)
    n, n_selected = (sum(row[column] for row in groups) for column in ("n", "n_selected"))
    if groups and n_selected in (0, n):
        fared = {"placed": "was placed", "first_choice": "got their first choice"}
        who = "Everyone" if n_selected else "Nobody"
        yield kinds.NOTHING_CHECKED(method, what=f"{who} {fared.get(method, 'was selected')}")
