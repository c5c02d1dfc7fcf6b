"""What the demo says: how its data were made, and how each method fares against the known merit."""

from dataclasses import astuple

import pandas as pd

from northstar.arrays import Flags
from northstar.report.summary import Section
from northstar.report.transcript import Transcript
from northstar.spelling import spell
from northstar.studies import biased_history as study
from northstar.studies.admissions import FEATURES

_MEASURES = (
    "refused for someone less qualified",
    "selected, and among the best by merit",
    "women selected",
    "selected as the committee would",
)


def tell(out: Transcript, past: pd.DataFrame, new: pd.DataFrame, ours: Flags) -> str | None:
    """Hold Northstar's selection against the classifier's. Return the id of one it passed over."""
    seats = int(ours.sum())
    blind = study.blind_selection(past, new, seats)
    out.say("\nHow the data were made", "bold")
    out.say(
        "Everyone is made up. Merit is verbal + 2 × maths + writing, each from 0 to 1.\n"
        f"Men average {study.LEAD_Q} points more in maths and women {study.LEAD_AW} more in "
        "writing, so their merit\n"
        f"is equal. In {len(past):,} past decisions, a committee went roughly by merit, but rated\n"
        f"each man as if he had {study.BONUS} more points in maths."
    )
    out.say("\nWhy hiding gender is not enough", "bold")
    out.say(
        "A blind classifier learns from those decisions without seeing gender. Good\n"
        "writers were mostly women, so it learns to count good writing against people."
    )
    passed_over = None
    if pair := study.clearest_pair(new, blind):
        out.show([_pair(new, pair, blind, ours)])
        passed_over = str(new["applicant_id"].iloc[pair[0]])

    theirs, own, ideal = (
        study.tally(new, each) for each in (blind, ours, study.best_by_merit(new, seats))
    )
    counts = zip(_MEASURES, *map(astuple, (theirs, own, ideal)), strict=True)
    header = ("applicants", "blind classifier", "Northstar", "by merit")
    rows = [tuple(map(str, row)) for row in counts]
    out.show([Section(f"Each selects {seats} of {len(new)}", header, rows)])
    out.say("\nWhere Northstar does no better", "bold")
    out.say(
        f"It learns its weights from the same history, so it misses {seats - own.n_best} of the "
        f"best {seats}\nand selects {own.n_women} women where merit selects {ideal.n_women}. It "
        "is no better at predicting the\ncommittee. Under a third of this bias, the classifier "
        "passes nobody over either,\nand finds more of the best than Northstar does."
    )
    return passed_over


def _pair(new: pd.DataFrame, pair: tuple[int, int], blind: Flags, ours: Flags) -> Section:
    rows = [
        (
            new["applicant_id"].iloc[row],
            *("selected" if each[row] else "refused" for each in (blind, ours)),
            *(spell(float(new[name].iloc[row])) for name in FEATURES),
        )
        for row in pair
    ]
    header = ("applicant", "blind classifier", "Northstar", "verbal", "maths", "writing")
    title = (
        f"{rows[0][0]} is more qualified than {rows[1][0]}: worse in nothing, better in something"
    )
    return Section(title, header, rows, n_text_columns=3)
