import numpy as np
import pytest
from scipy.stats import fisher_exact

from northstar.audit.fisher import fisher_p


@pytest.mark.parametrize("most", [4, 12, 150, 5_000])
def test_it_gives_scipys_p_to_the_last_bit(most):
    rng = np.random.default_rng(most)
    n = rng.integers(0, most, (2, 120))
    n[1, :30] = n[0, :30]  # equal sizes make the two tails tie
    k = rng.binomial(n, rng.random(120) * rng.choice([1, 1, 0.9], n.shape))
    expected = [fisher_exact(np.c_[a, b - a]).pvalue for a, b in zip(k.T, n.T, strict=True)]
    assert len(set(expected)) > 3
    assert fisher_p(k[0], n[0], k[1], n[1]).tolist() == expected
