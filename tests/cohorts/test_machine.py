"""Whatever an office does, in whatever order, a few things are always true."""

import itertools
from collections import Counter

import pytest

from tests.cohorts.office import Office, explore
from tests.cohorts.season import Season
from tests.processes import doomed_runs


@pytest.mark.slow
def test_many_offices():
    done = explore(Office, 1, 8, 14)
    assert done.keys() > {"succeeded", "late run", "finalize", "forget --cohort", "stale"}


@pytest.mark.slow
def test_many_seasons():
    done = explore(Season, 1, 6, 12)
    assert done.keys() > {"offers", "declined", "expired"}


@pytest.mark.slow
@pytest.mark.soak
@pytest.mark.parametrize("first_seed", [1000, 2000])
def test_seasons_with_100_kills(first_seed):
    done, seeds = Counter(), itertools.count(first_seed)
    with doomed_runs() as doomed:
        while done["killed"] < 100:
            done += explore(lambda each: Season(each, doomed), next(seeds), 3, 25)
    print(dict(done.most_common()))
    assert done.keys() > {"killed after a commit", "expired", "granted", "revoked", "corrected"}
