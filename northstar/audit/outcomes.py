"""How well decisions and scores foresaw a later outcome, in each group."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import scipy  # whose parts load on first use

from northstar.arrays import Flags, Floats
from northstar.audit.after_decision import follows_from_decision
from northstar.audit.groups import Z_95, group_audit, wilson
from northstar.audit.partition import Grouping
from northstar.audit.scores import Scores
from northstar.errors import RunWarning
from northstar.warning_kinds.incumbents import ONE_OUTCOME, OUTCOMES_OF_SELECTED, OUTCOMES_UNEVEN

EVERYONE = "everyone"
_UNEVEN = 0.8


def outcome_audit(
    scores: Scores, outcome: Floats, groupings: Sequence[Grouping], share: float = 1
) -> tuple[pd.DataFrame, list[RunWarning]]:
    """Return a row for everyone and each group. `outcome` is 1 if favourable, 0 if not, or NaN.

    The tests of gaps in the two kinds of error use this `share` of the chance that they may take.
    """
    is_selected, is_known = scores.is_selected, ~np.isnan(outcome)
    is_filled_in = follows_from_decision(outcome[is_known], is_selected[is_known], is_outcome=True)
    if is_filled_in:
        outcome = np.where(is_selected, outcome, np.nan)
    is_good, is_bad = outcome == 1, outcome == 0
    rows = []
    for attribute, category, is_in in _groups(groupings, len(outcome)):
        good, bad = is_in & is_good, is_in & is_bad
        rows.append(
            {"attribute": attribute, "category": category, "n": is_in.sum()}
            | {"n_good": good.sum(), "n_good_refused": (good & ~is_selected).sum()}
            | {"n_bad": bad.sum(), "n_bad_selected": (bad & is_selected).sum()}
            | {"is_all_selected": is_selected[is_in].all()}
            | _auc(scores.score, good, bad)
        )
    found = pd.DataFrame(rows)
    n_good_selected = found["n_good"] - found["n_good_refused"]
    # Without the outcomes of the refused, these two would read 0% and 100% for any system.
    is_seen = (found["n_good_refused"] + found["n_bad"] > found["n_bad_selected"]) | found.pop(
        "is_all_selected"
    )
    for name, part, whole in (
        ("false_refusal_rate", found["n_good_refused"], found["n_good"] * is_seen),
        ("false_selection_rate", found["n_bad_selected"], found["n_bad"] * is_seen),
        ("success_rate", n_good_selected, n_good_selected + found["n_bad_selected"]),
    ):
        n = whole.where(whole > 0).to_numpy(np.float64)
        found[name] = rate = part.to_numpy() / n
        found[f"{name}_low"], found[f"{name}_high"] = wilson(rate, n)
    singles = [each for each in groupings if not each.is_intersection]
    for error, among, is_right in (
        ("false_refusal", is_good, is_selected),
        ("false_selection", is_bad, ~is_selected),
    ):
        tested = group_audit(
            [each.among(among) for each in singles], is_right[among], share=share / 2
        )
        best = tested[tested["is_reference"]].set_index("attribute")["category"]
        p = found.merge(tested, how="left", on=["attribute", "category"])["p_adjusted"]
        reference = found["attribute"].map(best).astype("str")
        rates = found.set_index(["attribute", "category"])[f"{error}_rate"].dropna()
        is_rated = found[f"{error}_rate"].notna() & pd.MultiIndex.from_arrays(
            [found["attribute"], reference]
        ).isin(rates.index)
        found[f"{error}_reference"], found[f"{error}_p_adjusted"] = (
            reference.where(is_rated),
            p.where(is_rated),
        )
    return found, list(_doubts(is_selected, is_good, is_bad, is_filled_in=bool(is_filled_in)))


def placements(score: Floats, labels: Flags) -> Floats:
    """Return the share of the other class that each row is rightly ordered with (DeLong's)."""
    below = scipy.stats.rankdata(score)
    for rows in (labels, ~labels):
        below[rows] = (below[rows] - scipy.stats.rankdata(score[rows])) / (~rows).sum()
    wins: Floats = np.where(labels, below, 1 - below)
    return wins


def auc_interval(name: str, wins: Floats, labels: Flags) -> dict[str, Floats]:
    """Return the AUC and its 95% interval from `placements`, or those of a difference of two."""
    mean = wins[..., labels].mean(axis=-1)
    variance = sum(wins[..., rows].var(axis=-1, ddof=1) / rows.sum() for rows in (labels, ~labels))
    reach = Z_95 * np.sqrt(variance)
    return {name: mean, f"{name}_low": mean - reach, f"{name}_high": np.minimum(mean + reach, 1)}


def _groups(groupings: Sequence[Grouping], n: int) -> Iterator[tuple[str, str, Flags]]:
    yield EVERYONE, EVERYONE, np.ones(n, dtype=bool)
    for each in (each for each in groupings if not each.is_intersection):
        for group in np.flatnonzero(each.n):
            yield each.attribute, each.categories[group], each.codes == group


def _auc(score: Floats | None, is_good: Flags, is_bad: Flags) -> dict[str, float]:
    if score is None or min(is_good.sum(), is_bad.sum()) < 2:
        return dict.fromkeys(("auc", "auc_low", "auc_high"), np.nan)
    labels = is_good[is_good | is_bad]
    found = auc_interval("auc", placements(score[is_good | is_bad], labels), labels)
    return {name: max(float(value), 0) for name, value in found.items()}


def _doubts(
    is_selected: Flags, is_good: Flags, is_bad: Flags, *, is_filled_in: bool
) -> Iterator[RunWarning]:
    if not (is_good.any() and is_bad.any()):
        what = "favourable" if is_good.any() else "unfavourable"
        state = (
            f"Every known outcome is {what}" if (is_good | is_bad).any() else "No outcome is known"
        )
        if is_filled_in:
            state += " among the selected, and the refused have one, which is taken as filled in"
        yield ONE_OUTCOME(state=state)
        return
    seen = [
        (is_good | is_bad)[rows].mean() if rows.any() else 1 for rows in (is_selected, ~is_selected)
    ]
    if not seen[1]:
        why = (
            "Every refused applicant has the same outcome, which is taken as filled in and not seen"
            if is_filled_in
            else "Outcomes are known only for the selected"
        )
        yield OUTCOMES_OF_SELECTED(why=why)
    elif min(seen) < _UNEVEN * max(seen):
        yield OUTCOMES_UNEVEN(selected=seen[0], refused=seen[1])
