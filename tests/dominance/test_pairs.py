import tracemalloc

import numpy as np
import pytest

from northstar import unfairness
from northstar.audit.capacity import unfairly_refused
from northstar.dominance import pairs
from tests import plain

pytestmark = pytest.mark.xdist_group("compiled")  # so that numba compiles once


@pytest.fixture(params=["numpy", "compiled"])
def engine(request, monkeypatch):
    monkeypatch.setattr(pairs, "COMPILE_ABOVE_PAIRS", 0 if request.param == "compiled" else 10**18)


def random_case(seed):
    rng = np.random.default_rng(seed)
    n, n_features = rng.choice([1, 2, 65, 700, 2300]), rng.integers(1, 6)
    features = rng.integers(0, rng.choice([1, 2, 5, 10**6], n_features), (n, n_features))
    score = features.sum(axis=1) * rng.integers(0, 2) + rng.normal(size=n)
    return features.astype(float), score, rng.random(n_features) < 0.75, rng


@pytest.mark.usefixtures("engine")
@pytest.mark.parametrize("seed", range(20))
def test_the_count_equals_brute_force(seed):
    features, score, is_scored, _ = random_case(seed)
    for outcome in (score, score.round(), score > np.median(score)):
        expected = plain.passed_over(features, outcome, is_scored)
        found = unfairness(features, outcome, is_scored=is_scored)
        assert found.per_applicant.tolist() == expected.tolist()
        assert (found.pairs_t, found.share_s) == (expected.sum(), (expected > 0).mean())


@pytest.mark.usefixtures("engine")
@pytest.mark.parametrize("seed", range(20, 32))
def test_one_scan_serves_both_bases_and_every_capacity(seed):
    features, score, is_scored, rng = random_case(seed)
    rank = np.argsort(np.argsort(-score)) + 1
    qualifications = pairs.Qualifications(features, is_scored)
    for seats in rng.integers(0, len(rank) + 1, 2):
        found = qualifications.passed_over(rank, seats)
        expected = plain.passed_over(features, rank <= seats, is_scored)
        assert found.by_decision.per_applicant.tolist() == expected.tolist()
        assert unfairly_refused(rank, found.best_inferior, seats) == (expected > 0).sum()


@pytest.mark.usefixtures("engine")
def test_groups_are_counted_apart():
    rng = np.random.default_rng(0)
    features, score, year = rng.random((600, 2)), rng.random(600), rng.choice(["a", "b", "c"], 600)
    found = unfairness(features, score, within=year).per_applicant
    for rows in (year == each for each in "abc"):
        assert found[rows].tolist() == plain.passed_over(features[rows], score[rows]).tolist()


def test_the_engines_agree_on_many_cells(monkeypatch):
    rng = np.random.default_rng(0)
    features = np.column_stack([rng.integers(0, k, 20_000) / k for k in (2, 5, 500, 20_000)])
    features[:6000] = features[0]  # more equal rows than fit in one cell
    score = features @ [1, -1, 1, 1] + rng.normal(0, 0.3, 20_000)
    expected = unfairness(features, score).per_applicant
    monkeypatch.setattr(pairs, "COMPILE_ABOVE_PAIRS", 0)
    assert expected.any()
    assert (unfairness(features, score).per_applicant == expected).all()


def test_memory_grows_no_faster_than_the_cohort():
    def peak(n):
        rng = np.random.default_rng(0)
        features, score = rng.random((n, 4)), rng.random(n)
        tracemalloc.start()
        unfairness(features, score)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(32_000) < 4 * peak(8_000)


def test_no_applicants_and_large_integers():
    assert unfairness(np.empty((0, 2)), []).share_s == 0
    assert unfairness([[2**60 + 1], [2**60]], [0, 1]).pairs_t == 1


@pytest.mark.parametrize(
    ("features", "outcome", "message"),
    [
        ([[1], [np.nan]], [0, 1], "features holds NaN"),
        ([[1], [2]], [0], "features has 2 rows, but outcome has 1"),
        ([1, 2], [0, 1], "2 dimensions"),
        ([["low"], ["high"]], [0, 1], "only numbers"),
    ],
)
def test_bad_input_is_named(features, outcome, message):
    with pytest.raises(ValueError, match=message):
        unfairness(features, outcome)
