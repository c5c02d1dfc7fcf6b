"""Search a policy's history for a less discriminatory alternative."""

import logging
import uuid
from fractions import Fraction
from pathlib import Path

import numpy as np

from northstar.commands.search.pull_history import share_selected
from northstar.job.fit_history import history_of, recipe_of
from northstar.policy import Policy
from northstar.policy.rewriting import with_curves
from northstar.records.grouping import groupings_of, usual_bands
from northstar.records.records import Validated
from northstar.report.alternatives import Searched
from northstar.runs import utc_now
from northstar.search.candidates import search
from northstar.search.changes import changes_in_words

_progress = logging.getLogger("northstar.progress")


def search_history(
    policy: Policy, validated: Validated, alpha: float | None, tolerance: float, folder: Path
) -> Searched:
    """Return all that was tried, each as the text of a policy file that would lie in `folder`."""
    history, recipe = history_of(policy, validated), recipe_of(policy)
    rows = np.arange(len(history.labels))
    if alpha is None:
        historical = Fraction(int(history.labels.sum()), len(rows))
        alpha = share_selected(policy, validated.records, historical)
    bands = usual_bands(history.attributes)
    groupings = groupings_of(policy, history.attributes, rows, rows[:0], bands)
    found = search(
        recipe, history, groupings, alpha=alpha, tolerance=tolerance, progress=_progress.info
    )

    directions = ["up" if sign > 0 else "down" for sign in found.present.scale.sign]
    texts = [
        with_curves(policy, each.weights, each.curves, directions, folder=folder)
        for each in found.tried
    ]
    changes = []
    if found.best:
        best = found.best.recipe(recipe, found.present).fit(history)
        levels = [feature.levels for feature in policy.features.values()]
        changes = changes_in_words(found.present, best, history.values, levels)
    table = found.table.assign(
        searched_at=utc_now(),
        alpha=alpha,
        tolerance=tolerance,
        n_history=found.n_rows,
        policy_text=[policy.text, *texts],
    )
    return Searched(str(uuid.uuid4()), table, changes, [*found.present.notices])
