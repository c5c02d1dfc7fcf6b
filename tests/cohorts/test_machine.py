"""Whatever an office does, in whatever order, a few things are always true."""

import itertools
from collections import Counter

import pytest

from tests.cohorts.office import Office, explore
from tests.cohorts.season import Season
from tests.cohorts.slips import walk
from tests.processes import doomed_runs


@pytest.mark.slow
@pytest.mark.parametrize(("machine", "n_offices"), [(Office, 3), (Season, 2)])
def test_what_is_always_true(machine, n_offices):
    """The machine's invariants are the checks; this asks only that it did a variety of things."""
    assert len(explore(machine, 1, n_offices, 12)) > 3


@pytest.mark.slow
@pytest.mark.soak
@pytest.mark.parametrize("first_seed", [1000, 2000])
def test_seasons_with_100_kills(first_seed):
    done, seeds = Counter(), itertools.count(first_seed)
    with doomed_runs() as doomed:
        while done["killed"] < 100:
            done += explore(lambda each: Season(each, doomed), next(seeds), 5, 10)
    print(dict(done.most_common()))
    assert done.keys() > {"killed after a commit", "expired", "granted", "revoked", "corrected"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "seeds", [[1], pytest.param(range(2, 12), marks=pytest.mark.soak)], ids=["one", "ten"]
)
def test_no_offer_is_lost_by_slips_and_restores(tmp_path, seeds):
    done = Counter()
    for seed in seeds:
        walk(tmp_path / f"{seed}", seed, 7, done)
    print(dict(done))
    assert (+done).keys() > {"held", "mended", "no policy", "bad time", "restored", "copied back"}
