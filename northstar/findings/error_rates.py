"""Findings on how well an incumbent foresaw a later outcome."""

from collections.abc import Iterator

from northstar import tables
from northstar.audit.outcomes import EVERYONE
from northstar.findings import kinds
from northstar.findings.finding import Finding
from northstar.findings.like_for_like import allowed_chance
from northstar.findings.rates import by_attribute, in_words
from northstar.runs import Outcome

_ERRORS = {"false_refusal": "wrong refusals", "false_selection": "wrong selections"}


def error_findings(outcome: Outcome, method: str) -> Iterator[Finding]:
    if not (groups := by_attribute(outcome.rows_of(tables.OUTCOME_AUDIT, method))):
        return
    (whole,), more = groups.pop(EVERYONE)[:1], []
    if whole["auc"] is not None:
        more.append("The score's AUC is {auc:.2f} [{auc_low:.2f}, {auc_high:.2f}].".format(**whole))
    refused, selected = (whole[f"{error}_rate"] for error in _ERRORS)
    if None in (refused, selected):
        yield kinds.ERRORS_NOT_CHECKED(method, None, more)
        return
    gaps = []
    for attribute, rows in groups.items():
        allowed, named = (
            allowed_chance(outcome, method, attribute),
            {r["category"]: r for r in rows},
        )
        for error, errors in _ERRORS.items():
            rate, p = f"{error}_rate", f"{error}_p_adjusted"
            clear = [row for row in rows if row.get(p) is not None and row[p] < allowed]
            if row := min(clear, key=lambda row: row[p], default=None):
                best = named[row[f"{error}_reference"]]
                about = row | {"reference": best["category"]}
                gaps.append(
                    kinds.ERROR_GAP(
                        method,
                        about,
                        errors=errors,
                        rate=row[rate],
                        other_rate=best[rate],
                        p=in_words(row[p]),
                    )
                )
    if not gaps:
        more.append("No gap between groups is clear, which a small group's hardly can be.")
    yield from gaps
    yield kinds.ERROR_RATES(method, None, more, refused=refused, selected=selected)
