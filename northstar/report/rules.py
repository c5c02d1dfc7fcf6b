"""What eligibility and a budget did to a whole cohort, in words and small tables."""

from collections.abc import Iterable
from typing import Any

from northstar import tables
from northstar.allocation.money import difference, written
from northstar.audit.eligibility import is_of_everyone
from northstar.errors import counted
from northstar.findings.rates import is_clear
from northstar.report.section import Section
from northstar.runs import Outcome, RunSummary

_MOST_GROUPS = 24  # of one attribute under one rule


def spending(run: RunSummary) -> str:
    """Say what the decisions gave out, which offers may have changed since."""
    if run.spent is None or run.budget_left is None:
        return ""
    return f"The decisions spent {written(run.spent)} and left {written(run.budget_left)}."


def learnt_from(run: RunSummary) -> str:
    """Say how the weights came about, and from which part of the history."""
    if run.n_history is None:
        return f"Method: {run.weights_source}, with no history."
    said = f"Method: {run.weights_source}, on {run.n_history:,} past decisions."
    return " ".join(filter(None, [said, history_left_out(run)]))


def history_left_out(run: RunSummary) -> str:
    if not run.n_history_ineligible:
        return ""
    return (
        f"That leaves out {counted(run.n_history_ineligible, 'past applicant')} who would be "
        "ineligible today."
    )


def removals(outcome: Outcome) -> Section:
    """Return how many each rule removes."""
    rows = [
        (row["rule"], row["reason"], f"{row['n']:,}", f"{row['n_removed']:,}")
        for row in _in_order(outcome)
        if is_of_everyone(row)
    ]
    note = "Each rule checks those who pass the rules above it." if len(rows) > 1 else ""
    return Section("Eligibility", ("rule", "reason", "checked", "removed"), rows, note, 2)


def removals_by_group(outcome: Outcome) -> Section:
    """Return the same for each group. It names groups, so it is for the report alone."""
    groups: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in _in_order(outcome):
        if not is_of_everyone(row) and row["n"]:
            groups.setdefault((row["rule"], row["attribute"]), []).append(row)
    rows = [
        (
            row["rule"],
            f"{row['attribute']}: {row['category']}",
            f"{row['n_removed']:,} of {row['n']:,}",
            f"{row['pass_rate']:.1%}",
            _ratio(row),
        )
        for each in groups.values()
        for row in sorted(each, key=lambda row: (-row["n"], row["category"]))[:_MOST_GROUPS]
    ]
    note = "The ratio is the group's pass rate over the highest group's."
    if any(len(each) > _MOST_GROUPS for each in groups.values()):
        note += " Smaller groups are in the table eligibility_audit."
    header = ("rule", "group", "removed", "pass rate", "ratio")
    return Section("Whom each rule removes", header, rows, note, n_text_columns=2)


def budget(outcome: Outcome) -> Section:
    rows = list(_balances(outcome))
    note = _OVER_BUDGET[outcome.run.over_budget or "stop"] if rows else ""
    return Section("Budget", ("by", "budget", "spent", "left"), rows, note)


def budgets(standing: Iterable[Outcome]) -> Section:
    """Return the same for several cohorts."""
    rows = [(each.run.cohort, *row) for each in standing for row in _balances(each)]
    return Section("Budgets", ("cohort", "by", "budget", "spent", "left"), rows, n_text_columns=2)


_OVER_BUDGET = {
    "stop": "Funding stops at the first applicant who asks for more than is left.",
    "skip": "Whoever asks for more than is left is skipped, and funding goes on down the ranking.",
}


def _balances(outcome: Outcome) -> Iterable[tuple[str, ...]]:
    run = outcome.run
    if run.budget is not None and run.budget_left is not None:
        yield (
            "the decisions",
            *map(written, (run.budget, difference(run.budget, run.budget_left), run.budget_left)),
        )
    for row in outcome.rows(tables.OFFER_TOTALS)[:1]:
        if (money := row["budget"]) is not None:
            left = row["budget_left"]
            yield "live offers", *map(written, (money, difference(money, left), left))


def _in_order(outcome: Outcome) -> list[dict[str, Any]]:
    return sorted(outcome.rows(tables.ELIGIBILITY_AUDIT), key=lambda row: row["position"])


def _ratio(row: dict[str, Any]) -> str:
    if row["impact_ratio"] is None:
        return "–"
    return ("clear gap, " if is_clear(row) else "") + f"{row['impact_ratio']:.2f}"
