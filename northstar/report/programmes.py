"""A round's programmes side by side, in small tables of plain text."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import pyarrow.compute as pc

from northstar import tables
from northstar.cohorts.offer_status import LIVE
from northstar.findings.unchecked import has_reserves
from northstar.report import formula
from northstar.report.section import Section
from northstar.runs import Outcome

_MOST_MOVES = 50
_NO_PLACE = "(no place)"
Moves = dict[str, tuple[str, str]]  # from where to where, by id


def n_placed(outcome: Outcome) -> int:
    """Count those who hold a place. In a season, that follows the offers."""
    if totals := outcome.rows(tables.OFFER_TOTALS):
        return sum(row["n"] for row in totals if row["status"] in LIVE)
    return outcome.run.n_selected or 0


def n_seats(outcome: Outcome) -> int:
    totals = outcome.rows(tables.OFFER_TOTALS)
    return (totals[0]["seats"] if totals else outcome.run.seats) or 0


def table(programmes: Sequence[Outcome]) -> Section:
    """Return a row for each programme."""
    rows = [
        (
            each.run.cohort,
            *(f"{n:,}" for n in (n_seats(each), *_demand(each))),
            _cutoff(each),
            f"{n_placed(each):,}",
        )
        for each in programmes
    ]
    note = "Demand is all who chose a programme. The cutoff is that of the first decisions"
    if any(row[4][0].isdigit() and not row[4].endswith("points") for row in rows):
        note += ", as a distance to the ideal applicant"
    note += ". There is none where nobody was refused."
    if any(has_reserves(each.run) for each in programmes):
        note += " Reserved seats can lie beyond it."
    header = ("programme", "seats", "demand", "first choices", "cutoff", "filled")
    return Section("Programmes", header, rows, note if rows else "")


def _demand(outcome: Outcome) -> tuple[int, int]:
    """Count the applications and the first choices, with those in quarantine."""
    choices = outcome[tables.CHOICES]
    aside = {
        row["applicant_id"] or row["source_row"]: row["preference"]
        for row in outcome.rows(tables.QUARANTINE)
        if row["source"] == "applications" and not row.get("has_no_cohort")
    }
    for applicant in choices["applicant_id"].to_pylist() if aside else ():
        aside.pop(applicant, None)
    n_first = pc.sum(pc.equal(choices["preference"], 1), min_count=0).as_py()
    return len(choices) + len(aside), n_first + list(aside.values()).count(1)


def _cutoff(outcome: Outcome) -> str:
    run, decisions = outcome.run, outcome[tables.DECISIONS]
    n_late = pc.sum(decisions["is_late"], min_count=0).as_py()
    if (run.n_ranked or 0) - (run.n_elsewhere or 0) - n_late <= (run.n_selected or 0):
        return "none"
    if (run.cutoff_distance or 0) < 0:
        return "–"
    if not (points := formula.formula_of(outcome)):
        return f"{run.cutoff_distance:.4f}"
    is_open = pc.less_equal(decisions["distance"], formula.open_up_to(run))
    selected = decisions.select(["rank", "distance"]).filter(
        pc.and_(decisions["is_selected"], is_open)
    )
    erased = [row["rank"] or 0 for row in outcome.rows(tables.ERASURES) if row["was_selected"]]
    if (pc.max(selected["rank"]).as_py() or 0) <= max(erased, default=0):
        return "–"
    return f"{points.totals_written([pc.max(selected['distance']).as_py()])[0]} points"


def pairs(programmes: Sequence[Outcome]) -> Section:
    """Return who is passed over in all programmes together, by cause."""
    causes = {
        "northstar": "The ranking",
        "reserves": "Reserved seats, in the first decisions",
        "offers_reserves": "Reserved seats, in the offers",
        "timing": "Timing",
        "overrides": "Overrides",
    }
    found = defaultdict(list)
    for each in programmes:
        for row in each.rows(tables.UNFAIRNESS_AUDIT):
            if row["basis"] == ("ranking" if row["method"] == "northstar" else "decision"):
                found[row["method"]].append(row)
    rows = [
        (label, *(f"{sum(row[n] for row in found[cause]):,}" for n in ("n_unfair", "pairs_t")))
        for cause, label in causes.items()
        if found[cause]
    ]
    note = (
        "A pair is two who want one programme, of whom one is at least as good on every feature. "
        "Whoever got a higher choice is in none."
    )
    header = ("cause", "applications", "pairs")
    return Section("Passed over for someone less qualified", header, rows, note if rows else "")


def moves_of(programmes: Sequence[Outcome]) -> Moves:
    """Return who has another place than in the decisions that stood before."""
    old, new = {}, {}
    for each in programmes:
        for row in each.rows(tables.DECISION_CHANGES):
            if row["was_selected"]:
                old[row["applicant_id"]] = each.run.cohort
            if row["is_selected"]:
                new[row["applicant_id"]] = each.run.cohort
    return {who: (old.get(who, _NO_PLACE), new.get(who, _NO_PLACE)) for who in sorted(old | new)}


def move_counts(moves: Moves, title: str, note: str) -> Section:
    counts = sorted(Counter(moves.values()).items(), key=lambda item: (-item[1], item[0]))
    rows = [(*way, f"{n:,}") for way, n in counts[:_MOST_MOVES]]
    if len(counts) > _MOST_MOVES:
        note += " The table decision_changes has the rarer moves too."
    return Section(title, ("from", "to", "people"), rows, note, n_text_columns=2)


def movers(moves: Moves) -> Section:
    """Return the moves with their ids, and so for a terminal alone."""
    rows = [(who, *way) for who, way in list(moves.items())[:_MOST_MOVES]]
    note = f"And {len(moves) - len(rows):,} more." if len(moves) > len(rows) else ""
    return Section("Who would move", ("applicant", "from", "to"), rows, note, n_text_columns=3)
