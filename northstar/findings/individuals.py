"""Findings on who was passed over for someone less qualified. These are exact counts."""

from collections.abc import Iterator

from northstar import tables
from northstar.audit.rule_pairs import BUDGET, RESERVES
from northstar.errors import counted
from northstar.findings import kinds
from northstar.findings.finding import Finding, Row
from northstar.findings.unchecked import has_reserves
from northstar.runs import Outcome

_FEWEST_PAIRS = 100


def own_pairs(outcome: Outcome) -> Iterator[Finding]:
    """Yield the finding on Northstar's ranking."""
    own = _by_basis(outcome, "northstar")["ranking"]
    coverage = coverage_in_words(own)
    if own["pairs_t"]:
        more = ["A run cannot store this. Use “northstar verify”."]
        yield kinds.RANKED_BELOW("northstar", None, more, n=own["n_unfair"])
    elif not own["n"]:
        why = (
            "All who were ranked got a higher choice."
            if outcome.run.n_elsewhere
            else "Nobody was ranked."
        )
        yield kinds.PAIRS_NOT_CHECKED("northstar", why=why)
    elif (skipped := _skipped(outcome)) and skipped["pairs_t"]:
        more = ["The ranking itself puts nobody below someone less qualified.", coverage]
        yield _by_rule("northstar", skipped, more)
    elif own["share_comparable"] == 0:
        yield kinds.PAIRS_NOT_CHECKED("northstar", why=f"{coverage} So the weights alone decide.")
    else:
        more = [
            "A classifier trained on the same history would have refused "
            f"{rival['n_unfair']:,} in favour of someone less qualified."
            for basis, rival in _by_basis(outcome, "logreg_all").items()
            if basis == "decision"
        ]
        what = "Nobody was passed over for someone less qualified in the ranking."
        # Offers may yet skip someone, while this stands.
        if outcome.run.over_budget == "skip" or has_reserves(outcome.run):
            what = "The ranking puts nobody below someone less qualified."
        yield kinds.NOBODY_PASSED_OVER("northstar", None, more, what=what, coverage=coverage)


def offer_pairs(outcome: Outcome) -> Iterator[Finding]:
    audit = {row["method"]: row for row in outcome.rows(tables.UNFAIRNESS_AUDIT)}
    if "offers" not in audit or not audit["offers"]["pairs_t"]:
        return
    skipped = audit.get(f"offers_{rule}") if (rule := _rule(outcome)) else None
    n_by_rule = skipped["pairs_t"] if skipped else 0
    accounts = "The budget accounts" if rule == BUDGET else "Reserved seats account"
    if skipped and n_by_rule == audit["offers"]["pairs_t"]:
        yield _by_rule("offers", skipped, [])
    else:
        yield kinds.OFFERS_PASS_OVER(
            "offers",
            more=[f"{accounts} for {counted(n_by_rule, 'pair')}."] if n_by_rule else [],
            n=audit["offers"]["n_unfair"],
            n_overrides=audit["overrides"]["pairs_t"],
            n_timing=audit["timing"]["pairs_t"],
        )


def incumbent_pairs(outcome: Outcome, method: str, n_all: int) -> Iterator[Finding]:
    """Yield the finding on another system's decisions, of `n_all` applicants."""
    if not (audit := _by_basis(outcome, method)):
        why = "That takes features which say who is more qualified, and rows that have them all."
        yield kinds.PAIRS_NOT_CHECKED(method, why=why)
        return
    own = audit["decision"]
    coverage = coverage_in_words(own)
    if n_unpaired := n_all - own["n"]:
        others = coverage_in_words(own, "the others' pairs")
        coverage = (
            f"{n_unpaired:,} of {n_all:,} lack a result or a feature, and are in no pair. {others}"
        )
    if not own["pairs_split"]:
        why = "Nobody who was refused can be compared with anyone who was selected."
        yield kinds.PAIRS_NOT_CHECKED(method, why=f"{why} {coverage}")
    elif own["pairs_t"]:
        yield kinds.PASSED_OVER(
            method,
            n=own["n_unfair"],
            n_all=own["n"],
            share=own["share_s"],
            n_pairs=own["pairs_t"],
            coverage=coverage,
        )
    elif n_unpaired or own["pairs_split"] < _FEWEST_PAIRS:
        yield kinds.FEW_PAIRS_CHECKED(method, n_pairs=own["pairs_split"], coverage=coverage)
    else:
        what = "Nobody was refused in favour of someone less qualified."
        yield kinds.NOBODY_PASSED_OVER(method, what=what, coverage=coverage)


def scored_below(outcome: Outcome, method: str) -> Iterator[Finding]:
    """Say who is scored unfairly, if that goes beyond the decisions."""
    audit = _by_basis(outcome, method)
    if audit and audit["ranking"]["pairs_t"] > audit["decision"]["pairs_t"]:
        yield kinds.RANKED_BELOW(method, n=audit["ranking"]["n_unfair"])


def _skipped(outcome: Outcome) -> Row | None:
    """Return the pairs of the decisions that a budget or reserves explain, if there are any."""
    return _by_basis(outcome, rule).get("decision") if (rule := _rule(outcome)) else None


def _rule(outcome: Outcome) -> str | None:
    if has_reserves(outcome.run):
        return RESERVES
    return None if outcome.run.budget is None else BUDGET


def _by_rule(method: str, row: Row, more: list[str]) -> Finding:
    is_budget = row["method"].endswith(BUDGET)
    kind = kinds.BUDGET_PASSES_OVER if is_budget else kinds.RESERVES_PASS_OVER
    return kind(method, None, more, n=row["n_unfair"], n_pairs=row["pairs_t"])


def _by_basis(outcome: Outcome, method: str) -> dict[str, Row]:
    return {row["basis"]: row for row in outcome.rows_of(tables.UNFAIRNESS_AUDIT, method)}


def coverage_in_words(row: Row, pairs: str = "all pairs") -> str:
    """Say how many pairs a row of `unfairness_audit` could judge."""
    if (share := row["share_comparable"]) is None:
        if row["n"] < 2:
            return "There is no pair to compare."
        return "Only pairs in which one is at least as good on every feature are compared."
    if not share:
        return "In no pair is one at least as good on every feature and better on one."
    digits = 0 if 0.01 <= share <= 0.99 else 2
    about = "about " if row["pairs_comparable"] is None else ""
    return (
        f"In {about}{share:.{digits}%} of {pairs} one is more qualified, and only those can "
        "be judged."
    )
