import numpy as np

from northstar.audit.groups import Grouping
from northstar.audit.like_for_like import like_for_like


def test_a_planted_gap_is_told_from_one_that_the_features_explain():
    rng = np.random.default_rng(0)
    codes = (rng.random(4000) < 0.3).astype(int)
    features = rng.normal(size=(4000, 3)) - 0.5 * codes[:, None]
    is_selected = rng.random(4000) < 0.3 + 0.5 * (features.sum(axis=1) > 0) - 0.15 * codes
    n = np.bincount(codes, minlength=3)
    groups = Grouping("group", ("a", "b", "unknown"), codes, n, 0 * n)
    row = like_for_like(features, is_selected, [groups]).iloc[0]
    assert row.raw_gap < row.gap_low < -0.15 < row.gap_high < 0
