import numpy as np
import pandas as pd
import pytest

from northstar import audit_decisions
from northstar.audit.scores import Scores
from northstar.incumbents.audit import Features, Incumbent
from northstar.incumbents.direction import reversed_score
from northstar.policy.sections import IncumbentRule

OUTCOME, FEATURE = {"outcome": "repaid=yes"}, {"features": "income:up"}


def borrowers():
    rng = np.random.default_rng(4)
    income = rng.normal(size=200)
    risk = pd.Series(rng.normal(size=200) - 2 * income)
    return pd.DataFrame(
        {
            "income": income,
            "risk": risk,
            "points": -risk,
            "place": risk.rank(),
            "standing": risk.rank(ascending=False),
            "repaid": np.where(income + rng.normal(size=200) > 0, "yes", "no"),
            "sex": rng.choice(["f", "m"], 200),
            "branch": np.arange(200) % 4,
        }
    )


def doubts(frame, score, **asked):
    found = audit_decisions(frame, score=score, protected="sex", **asked)
    return " ".join(each.message for each in found.notices if each.code == "score_reversed")


@pytest.mark.parametrize(
    ("score", "asked", "why"),
    [
        ("risk", OUTCOME, "worse outcomes"),
        ("risk", FEATURE | {"cohort": "branch"}, "less qualified"),
        ("points:down", OUTCOME, "If higher is better"),
        ("place", {}, "ranks"),
        ("place", {"cohort": "branch"}, "ranks"),
    ],
)
def test_a_reversed_score_is_named(score, asked, why):
    message = doubts(borrowers(), score, **asked)
    assert why in message
    assert f"{score.removesuffix(':down')}:down" in message


@pytest.mark.parametrize(
    ("score", "asked"),
    [
        ("risk:down", OUTCOME | FEATURE),
        ("place:down", {}),
        ("standing", FEATURE),
        ("points", OUTCOME | {"features": "income:down"}),
    ],
)
def test_a_sound_score_is_left_alone(score, asked):
    assert not doubts(borrowers(), score, **asked)


def test_an_outcome_filled_in_for_the_refused_is_no_evidence():
    frame = borrowers()
    frame.loc[frame["points"] < 1, "repaid"] = "yes"
    assert not doubts(frame, "points", cutoff=1, **OUTCOME)


def test_unrelated_scores_hardly_ever_get_the_warning():
    rng, rule, n_warned = np.random.default_rng(0), IncumbentRule(score="mark"), 0
    for n in [10, 30, 100, 1000] * 100:
        score = rng.integers(1, rng.choice([6, 11, 101]), n).astype(float)
        incumbent = Incumbent(Scores("mark", score > 3, score), None, rng.integers(0, 2, n) * 1.0)
        features = Features(["a", "b"], rng.normal(size=(n, 2)))
        n_warned += len(reversed_score(rule, [(incumbent, features)]))
    assert n_warned <= 1
