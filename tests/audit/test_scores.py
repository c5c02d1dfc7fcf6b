import numpy as np
import pytest

from northstar.audit.scores import Scores, audit_scores
from northstar.dominance.pairs import Qualifications
from tests import plain


@pytest.mark.parametrize("kind", ["by rank", "against rank", "decisions alone"])
def test_anyones_scores_are_audited_as_the_definition_says(kind):
    rng = np.random.default_rng(0)
    features, rank = rng.integers(0, 6, (80, 3)).astype(float), rng.permutation(80) + 1
    is_selected = rank <= 30 if kind == "by rank" else rng.random(80) < 0.4
    is_ranked = kind != "decisions alone"
    scores = Scores("theirs", is_selected, rank=rank if is_ranked else None)
    found = audit_scores(scores, Qualifications(features, None))
    by_decision = plain.passed_over(features, is_selected)
    by_ranking = plain.passed_over(features, -rank) if is_ranked else by_decision
    assert by_decision.any()
    assert found.by_decision.per_applicant.tolist() == by_decision.tolist()
    assert found.by_ranking.per_applicant.tolist() == by_ranking.tolist()
