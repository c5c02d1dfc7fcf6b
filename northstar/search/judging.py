"""Hold candidates against the present policy, on rows that they were not searched on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from northstar.arrays import Flags, Floats, Ints
from northstar.audit.groups import Z_95
from northstar.audit.outcomes import auc_interval, placements
from northstar.search.compared import Compared, window
from northstar.search.descent import soft_selection
from northstar.search.verdicts import (
    BEST,
    CONFIRMED,
    HARMS,
    PRESENT,
    TOO_COSTLY,
    UNCONFIRMED,
    WORTHWHILE,
)

_N_DRAWS = 4000
_LEVEL = 0.95


def judge(
    scores: Floats,
    folds: Sequence[Ints],
    labels: Flags,
    groups: Compared,
    *,
    alpha: float,
    tolerance: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return the figures and the verdict for each row of `scores`; the first is the present's.

    Each fold's scores come from models that did not see it, so a fold is ranked by itself.
    """
    soft, hard, wins = (np.empty(scores.shape) for _ in range(3))
    for rows in folds:
        for candidate, score in enumerate(scores[:, rows]):
            soft[candidate, rows] = soft_selection(score, alpha, window(alpha, len(labels)))
            hard[candidate, rows] = soft_selection(score, alpha, 0)
            wins[candidate, rows] = placements(score, labels[rows])

    rates, drawn = _rate_draws(soft, groups, rng)
    ratio, ratios = groups.lowest_ratio(rates), groups.lowest_ratio(np.clip(drawn, 0, 1))
    gain, gains = ratio - ratio[0], ratios - ratios[:, [0]]
    # Whichever looks best within the tolerance is picked, so their intervals must hold together.
    is_costly = (wins - wins[0])[:, labels].mean(axis=1) < -tolerance
    spread = gains.std(axis=0)
    reach = spread * max(_z_for_all(gains[:, ~is_costly]), Z_95)
    found = pd.DataFrame(
        {
            **auc_interval("auc", wins, labels),
            **auc_interval("auc_change", wins - wins[0], labels),
            "lowest_impact_ratio": ratio,
            "ratio_low": np.clip(ratio - Z_95 * ratios.std(axis=0), 0, 1),
            "ratio_high": np.clip(ratio + Z_95 * ratios.std(axis=0), 0, 1),
            "ratio_gain": gain,
            "ratio_gain_low": gain - reach,
            "ratio_gain_high": gain + reach,
            "share_changed": abs(hard - hard[0]).mean(axis=1),
        }
    )
    at_alpha = groups.lowest_ratio(hard @ groups.members.T / groups.n)
    is_gain = (gain > reach) & (gain >= WORTHWHILE) & (at_alpha > at_alpha[0])
    faults = [is_costly, ~is_gain, _harms(rates, drawn, alpha)]
    verdict = np.select(faults, [TOO_COSTLY, UNCONFIRMED, HARMS], CONFIRMED).astype(object)
    if (is_confirmed := verdict == CONFIRMED).any():
        is_top = is_confirmed & (ratio > ratio[is_confirmed].max() - WORTHWHILE)
        verdict[found["auc"][is_top].idxmax()] = BEST
    verdict[0] = PRESENT
    return pd.concat(
        [pd.DataFrame({"candidate": range(len(found)), "verdict": verdict}), found], axis=1
    )


def _rate_draws(soft: Floats, groups: Compared, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the rates, of shape (candidates, groups), and draws from their joint distribution.

    This is a bootstrap with normal weights. Rows are dealt into blocks, which bounds its time.
    """
    rates, n = soft @ groups.members.T / groups.n, soft.shape[1]
    group, row = groups.members.nonzero()
    n_blocks = min(n, 2000)
    cells = rng.permutation(n)[row] % n_blocks * len(groups.n) + group
    errors = [
        np.bincount(cells, (each[row] - rate[group]) / groups.n[group], n_blocks * len(rate))
        for each, rate in zip(soft, rates, strict=True)
    ]
    weights = rng.normal(size=(_N_DRAWS, n_blocks))
    return rates, rates + np.stack(
        [weights @ each.reshape(n_blocks, -1) for each in errors], axis=1
    )


def _z_for_all(draws: Floats) -> float:
    """Return the standard deviations within which all columns lie at once, in 95% of `draws`."""
    deviation = draws.std(axis=0)
    scores = abs(draws - draws.mean(axis=0)) / np.where(deviation > 1e-12, deviation, np.inf)
    return float(np.quantile(scores.max(axis=1), _LEVEL))


def _harms(rates: Floats, drawn: Floats, alpha: float) -> Flags:
    """Mark the candidates under which a group clearly loses places, and ends under its share.

    The seats are fixed, so a group that has more than its share must lose some.
    """
    before, befores = np.minimum(rates[0], alpha), drawn[:, 0]
    harms = []
    for rate, draws in zip(rates, drawn.transpose(1, 0, 2), strict=True):
        changes = draws - np.where(rates[0] < alpha, befores, 0)
        beyond_chance = _z_for_all(changes) * changes.std(axis=0)
        harms.append((before - rate > np.maximum(beyond_chance, WORTHWHILE * alpha)).any())
    return np.array(harms)
