"""The search itself: candidates from each part of the history, judged on the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from northstar.arrays import Floats
from northstar.audit.partition import Grouping
from northstar.curve_points import Points
from northstar.errors import DataError
from northstar.ranking.curve import Curve
from northstar.ranking.model import History, Model, Recipe
from northstar.ranking.sampling import history_order, stratified_sample
from northstar.ranking.segments import FLOOR, Segments
from northstar.search.compared import Compared
from northstar.search.descent import Descent, agreement
from northstar.search.judging import judge
from northstar.search.verdicts import BEST

N_FOLDS = 5
# How much of the tolerance each candidate sets out to use. The last ones show what more would buy.
SHARES = (0, 0.1, 0.25, 0.45, 0.65, 0.85, 1.1, 1.5, 2.5)
_FEWEST_ROWS, _FEWEST_OF_A_CLASS = 50, 2 * N_FOLDS
_MAX_ROWS = 60_000
_DECIMALS = 6


@dataclass(frozen=True)
class Candidate:
    """Weights and curves as a policy gives them. A constant feature has no curve."""

    weights: tuple[float, ...]
    curves: tuple[Points | None, ...]

    def recipe(self, present: Recipe, model: Model) -> Recipe:
        """Return the `present` recipe, whose fit was `model`, with these in place of its own."""
        rules = [
            replace(rule, direction="up" if sign > 0 else "down", curve=curve, scale=None)
            for rule, sign, curve in zip(present.rules, model.scale.sign, self.curves, strict=True)
        ]
        return replace(present, rules=rules, method="given", given=self.weights, metric="taxicab")


@dataclass(frozen=True)
class Search:
    """All that was tried. Row 0 of `table` is the present policy, and row k is `tried[k - 1]`."""

    table: pd.DataFrame = field(repr=False)
    present: Model = field(repr=False)
    tried: list[Candidate] = field(repr=False)
    n_rows: int

    @property
    def best(self) -> Candidate | None:
        rows = np.flatnonzero(self.table["verdict"] == BEST)
        return self.tried[rows[0] - 1] if rows.size else None


def search(
    recipe: Recipe,
    history: History,
    groupings: Sequence[Grouping],
    *,
    alpha: float,
    tolerance: float,
    progress: Callable[[str], None] = lambda _: None,
) -> Search:
    """Search on four fifths of the history and score the rest, five times; then on all of it."""
    groups = Compared.of(groupings)
    _require_searchable(history, groups, alpha, tolerance)
    rng = np.random.default_rng(recipe.seed)
    progress("Fitting the present policy")
    present = recipe.fit(history)
    rows = history_order(history.values, history.labels, history.attributes)
    rows = rows[stratified_sample(history.labels[rows], _MAX_ROWS, rng)]
    part, groups = history.take(rows), groups.among(rows)
    dealt = rng.permutation(len(rows))
    dealt = dealt[np.argsort(part.labels[dealt], kind="stable")]
    folds = [dealt[fold::N_FOLDS] for fold in range(N_FOLDS)]

    scores = np.empty((1 + len(SHARES), len(rows)))
    with threadpool_limits(1):  # which is quicker for matrices this small, and gives the same bits
        for number, held_out in enumerate(folds, 1):
            progress(f"Searching without part {number} of {N_FOLDS} of the history")
            rest = np.setdiff1d(dealt, held_out)
            model = recipe.fit(seen := part.take(rest), is_rough=True)
            segments, path = _path(recipe, model, seen, groups.among(rest), alpha, tolerance)
            scores[0, held_out] = -model.distance(part.values[held_out])
            scores[1:, held_out] = (path @ segments.fills(part.values[held_out]).T).round(12)
        progress("Searching on the whole history")
        segments, path = _path(recipe, present, part, groups, alpha, tolerance)
        table = judge(scores, folds, part.labels, groups, alpha=alpha, tolerance=tolerance, rng=rng)
    tried = [_candidate(present, segments, rises) for rises in path]
    return Search(table, present, tried, len(rows))


def _path(
    recipe: Recipe, model: Model, history: History, groups: Compared, alpha: float, tolerance: float
) -> tuple[Segments, Floats]:
    """Return the segments, and each candidate's rises, with the penalty in them."""

    def auc(each: Model) -> float:
        return agreement(-each.distance(history.values), history.labels)

    # Where a policy learns from the past, curves may learn more, which leaves more to trade.
    start = model
    if recipe.method in ("permutation", "logistic"):
        start = max(model, replace(recipe, method="curves", metric="taxicab").fit(history), key=auc)
    segments, rises = Segments.under(start.scale, start.psi, history.values)
    can_count = (model.penalised(np.ones(len(model.rho))) > 0)[segments.feature]
    least = FLOOR / 2 * rises.sum() * can_count * segments.line / segments.line.sum()
    rises = np.maximum(rises * can_count, least)

    rows = stratified_sample(history.labels, segments.max_rows, np.random.default_rng(recipe.seed))
    values, labels = history.values[rows], history.labels[rows]
    fills, present = segments.fills(values), -model.distance(values)
    spare = tolerance + auc(start) - auc(model)
    descent = Descent(fills, labels, groups.among(rows), alpha, present)
    return segments, np.array(
        descent.path(segments, rises, least, [share * spare for share in SHARES])
    )


def _candidate(present: Model, segments: Segments, rises: Floats) -> Candidate:
    """Undo the penalty, which a run applies again, and round for those who will read this."""
    kept = present.penalised(np.ones(len(present.rho)))
    omega = segments.totals(rises) / np.where(kept > 0, kept, np.inf)
    weights = np.maximum((omega / omega.sum()).round(_DECIMALS), (omega > 0) * 10.0**-_DECIMALS)
    scale = segments.shaped(np.where(rises > 0, rises, segments.line))
    curves = [
        None if is_constant else tuple(_rounded(curve).points(sign))
        for curve, sign, is_constant in zip(
            scale.curves, scale.sign, scale.is_constant, strict=True
        )
    ]
    return Candidate(tuple(weights.tolist()), tuple(curves))


def _rounded(curve: Curve) -> Curve:
    """Round the heights to as few decimals as leave them strictly rising."""
    heights = (curve.heights.round(decimals) for decimals in range(4, 16))
    return replace(curve, heights=next(each for each in heights if (np.diff(each) > 0).all()))


def _require_searchable(history: History, groups: Compared, alpha: float, tolerance: float) -> None:
    n, n_selected = len(history.labels), int(history.labels.sum())
    if not 0 <= tolerance <= 0.5:
        raise DataError("The tolerance is the AUC that may be given up: from 0 to 0.5, as in 0.02.")
    if n < _FEWEST_ROWS or min(n_selected, n - n_selected) < _FEWEST_OF_A_CLASS:
        raise DataError(
            f"A search needs {_FEWEST_ROWS} past decisions, with {_FEWEST_OF_A_CLASS} of each "
            f"kind. The history has {n_selected:,} selections and {n - n_selected:,} refusals."
        )
    if not groups.is_compared.any():
        raise DataError(
            "No protected attribute has two known groups of 2% or more in the history, so there "
            "is no impact ratio to raise."
        )
    if not 0 < alpha < 1:
        who = "everyone" if alpha else "nobody"
        raise DataError(
            f"At this capacity {who} is selected, so no policy would make a difference."
        )
