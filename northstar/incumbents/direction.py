"""Notice a score that is read the wrong way round, which would turn every finding about."""

from collections.abc import Sequence

import numpy as np

from northstar.arrays import Floats, dense_ranks
from northstar.audit.after_decision import follows_from_decision
from northstar.errors import RunWarning
from northstar.incumbents.audit import Features, Incumbent
from northstar.policy.sections import IncumbentRule
from northstar.warning_kinds.incumbents import SCORE_REVERSED

# In standard errors. Chance takes an unrelated score past the first once in 2,000 times.
_PLAINLY, _PROBABLY = 3.3, 2.0
# As rank correlations, so that a weak score in a large file is left alone.
_AGAINST_OUTCOME, _AGAINST_FEATURES = -0.1, -0.3
_FEWEST_RANKS = 10

Cohort = tuple[Incumbent, Features | None]


def reversed_score(rule: IncumbentRule, cohorts: Sequence[Cohort]) -> list[RunWarning]:
    """Warn if better scores plainly go with worse outcomes or features, or the scores are ranks.

    Applicants are compared within their cohorts. An outcome outweighs the features, and both
    outweigh the look of the numbers.
    """
    scores = [each.scores.score for each, _ in cohorts if each.scores.score is not None]
    if not scores:
        return []
    outcomes = [_seen_outcome(each) for each, _ in cohorts]
    merits = [_merit(features) for _, features in cohorts]
    for others, least, why in (
        (outcomes, _AGAINST_OUTCOME, "those with better scores had worse outcomes"),
        (merits, _AGAINST_FEATURES, "those with better scores are less qualified"),
    ):
        correlation, z = _agreement(scores, others)
        if z < -_PLAINLY and correlation < least:
            return [_warning(rule, why)]
        if z > _PROBABLY:
            return []
    if not rule.is_down and (_are_ranks(scores) or _are_ranks([np.concatenate(scores)])):
        return [_warning(rule, "its values look like ranks, of which 1 is usually the best")]
    return []


def _warning(rule: IncumbentRule, why: str) -> RunWarning:
    name = rule.column
    if rule.is_down:
        remedy = f"If higher is better, give the score as {name} and not as {name}:down."
    else:
        remedy = f"If lower is better, give the score as {name}:down."
    return SCORE_REVERSED(name=name, why=why, remedy=remedy)


def _seen_outcome(incumbent: Incumbent) -> Floats | None:
    """One outcome for all the refused, such as "no default", was filled in and says nothing."""
    outcome, is_selected = incumbent.outcome, incumbent.scores.is_selected
    if outcome is None:
        return None
    is_known = ~np.isnan(outcome)
    if follows_from_decision(outcome[is_known], is_selected[is_known], is_outcome=True):
        return np.where(is_selected, outcome, np.nan)
    return outcome


def _merit(features: Features | None) -> Floats | None:
    """Return each applicant's mean place over the features; NaN if one is blank."""
    if features is None:
        return None
    oriented = features.oriented
    if features.is_scored is not None:
        oriented = oriented[:, features.is_scored]
    is_whole = ~np.isnan(oriented).any(axis=1)
    merit = np.full(len(oriented), np.nan)
    if oriented[is_whole].size:
        merit[is_whole] = np.mean([_places(column) for column in oriented[is_whole].T], axis=0)
    return merit


def _agreement(scores: Sequence[Floats], others: Sequence[Floats | None]) -> tuple[float, float]:
    """Return the rank correlation within cohorts, and how many standard errors it is from 0."""
    together = spread = variance = 0.0
    for score, other in zip(scores, others, strict=True):
        if other is None or (n := int((is_known := ~np.isnan(other)).sum())) < 2:
            continue
        first, second = _places(score[is_known]), _places(other[is_known])
        squares = float((first @ first) * (second @ second))
        together += float(first @ second)
        spread += squares**0.5
        variance += squares / (n - 1)  # that of `together` over all ways to pair them
    return (together / spread, together / variance**0.5) if spread else (0.0, 0.0)


def _places(values: Floats) -> Floats:
    """Return ranks scaled to lie between -0.5 and 0.5, with a mean of 0."""
    codes = dense_ranks(values)
    sizes = np.bincount(codes)
    places: Floats = ((np.cumsum(sizes) - sizes / 2) / len(values) - 0.5)[codes]
    return places


def _are_ranks(cohorts: Sequence[Floats]) -> bool:
    """Say whether each cohort's scores count from 1, but for a few ties and absentees."""

    def counts_up(values: Floats) -> bool:
        n = len(values)
        slack = n // 10 if n >= 2 * _FEWEST_RANKS else 0
        is_within = values.min() >= 1 and values.max() <= n + slack and not (2 * values % 1).any()
        return bool(is_within and len(np.unique(values)) >= n - slack)

    n_free = sum(len(each) - 1 for each in cohorts)
    return n_free >= _FEWEST_RANKS - 1 and all(map(counts_up, cohorts))
