"""Audit an incumbent: another system, of which only the scores or the decisions are known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.after_decision import follows_from_decision
from northstar.audit.chance import RATES_SHARE
from northstar.audit.groups import group_audit, over_highest
from northstar.audit.like_for_like import like_for_like
from northstar.audit.outcomes import outcome_audit
from northstar.audit.partition import Grouping
from northstar.audit.pooled import POOLED_SHARE
from northstar.audit.scores import Audit, Scores, audit_scores
from northstar.dominance.pairs import Comparable, Qualifications
from northstar.errors import RunWarning
from northstar.incumbents.pairs import clearest_examples, group_pairs
from northstar.warning_kinds.incumbents import FOLLOWS_FROM_DECISION, ONE_CLASS


@dataclass(frozen=True)
class Incumbent:
    """What it made of each applicant, and what came of them."""

    scores: Scores
    tiers: pd.Categorical | None = field(default=None, repr=False)
    outcome: Floats | None = field(default=None, repr=False)  # 1 if favourable, 0, or NaN


@dataclass(frozen=True)
class Features:
    """What makes one applicant more qualified than another."""

    names: Sequence[str]
    oriented: Floats = field(repr=False)  # NaN where missing; such rows are in no pair
    is_scored: Flags | None = None


@dataclass(frozen=True)
class IncumbentAudit:
    """Each frame has the columns of a table. In `passed_over`, `row` and `other` stand for ids."""

    audit: Audit | None  # of individuals; None if there are no features
    groups: pd.DataFrame
    group_pairs: pd.DataFrame | None
    passed_over: pd.DataFrame | None
    tiers: pd.DataFrame | None
    outcomes: pd.DataFrame | None
    like_for_like: pd.DataFrame | None
    warnings: list[RunWarning]


def audit_incumbent(
    incumbent: Incumbent,
    features: Features | None,
    groupings: Sequence[Grouping],
    n_cohorts: int = 1,
) -> IncumbentAudit:
    """Audit the groups, and as far as the input allows the individuals, tiers and outcomes.

    For one of a file's `n_cohorts`, the tests allow for the others and for the pooled result. Its
    like-for-like gaps are then found over the whole file.
    """
    scores, audit, pairs, passed_over, outcomes = incumbent.scores, None, None, None, None
    warnings: list[RunWarning] = []
    if features is not None:
        is_whole = np.asarray(~np.isnan(features.oriented).any(axis=1))
        if is_whole.any():
            audit, pairs, passed_over = _individuals(scores, features, groupings, is_whole)
    if incumbent.outcome is not None:
        outcomes, warnings = outcome_audit(scores, incumbent.outcome, groupings, 1 / n_cohorts)
    warnings += _filled_in(features, scores.is_selected) if features else []
    if not np.ptp(scores.is_selected.view(np.int8)):
        who = "everyone" if scores.is_selected[0] else "nobody"
        warnings.append(ONE_CLASS(who=who))
    tiers = None if incumbent.tiers is None else pd.concat(_tiers(incumbent.tiers, groupings))
    share = RATES_SHARE if n_cohorts == 1 else (RATES_SHARE - POOLED_SHARE) / n_cohorts
    gaps = None
    groups = group_audit(groupings, scores.is_selected, score=scores.score, share=share)
    if features is not None and n_cohorts == 1:
        gaps = like_for_like(features.oriented, scores.is_selected, groupings)
    return IncumbentAudit(audit, groups, pairs, passed_over, tiers, outcomes, gaps, warnings)


def _individuals(
    scores: Scores, features: Features, groupings: Sequence[Grouping], is_whole: Flags
) -> tuple[Audit, pd.DataFrame, pd.DataFrame]:
    kept, oriented = np.flatnonzero(is_whole), features.oriented[is_whole]
    is_selected, score = (
        scores.is_selected[kept],
        None if scores.score is None else scores.score[kept],
    )
    qualifications = Qualifications(oriented, features.is_scored)
    audit = audit_scores(Scores(scores.method, is_selected, score), qualifications)
    singles = [each.among(is_whole) for each in groupings if not each.is_intersection]
    pairs = group_pairs(qualifications, is_selected, singles)
    # Any attribute's pairs add up to all of them, so here that count is exact at any size.
    n_pairs, n = int(pairs["pairs_comparable"].sum()) // len(singles), len(kept)
    n_split = int(pairs.pop("pairs_split").sum()) // len(singles)
    comparable = Comparable(2 * n_pairs / (n * (n - 1)) if n > 1 else None, n_pairs, n_split)

    rows, others = clearest_examples(qualifications, is_selected)
    passed_over = pd.DataFrame(
        {
            "row": kept[rows],
            "n_pairs": audit.by_decision.per_applicant[rows],
            "other": kept[others],
            "better_on": _named(oriented[rows] > oriented[others], features.names),
        }
    ).sort_values("n_pairs", ascending=False, kind="stable")
    return replace(audit, comparable=comparable), pairs, passed_over


def _filled_in(features: Features, is_selected: Flags) -> Iterator[RunWarning]:
    """Point out a feature, such as a loan's rate, that may follow from the decision."""
    for name, column in zip(features.names, features.oriented.T, strict=True):
        if sameness := follows_from_decision(column, is_selected):
            yield FOLLOWS_FROM_DECISION(name=name, sameness=sameness)


def _named(is_better: Flags, names: Sequence[str]) -> pd.Series:
    codes: Ints = np.zeros(len(is_better), dtype=np.int64)
    for column in is_better.T:
        codes = pd.factorize(2 * codes + column)[0]
    first = np.unique(codes, return_index=True)[1]
    lists = [", ".join(np.compress(is_better[row], names)) for row in first]
    return pd.Series(pd.array(lists, dtype="str").take(codes))


def _tiers(tiers: pd.Categorical, groupings: Sequence[Grouping]) -> Iterator[pd.DataFrame]:
    for code, tier in enumerate(tiers.categories):
        for each in groupings:
            n_in = np.bincount(each.codes[tiers.codes == code], minlength=len(each.n))
            rate = n_in / np.where(each.n, each.n, np.nan)
            columns = {"tier": tier, "attribute": each.attribute, "category": each.categories}
            columns |= {"n": each.n, "n_in_tier": n_in, "tier_rate": rate}
            yield pd.DataFrame(columns).assign(impact_ratio=over_highest(each, rate))[each.n > 0]
