"""Whatever an office does, in whatever order, a few things are always true."""

import itertools
from collections import Counter
from functools import partial

import pytest

from tests.cohorts.office import Office, explore, tour
from tests.cohorts.rounds import Round
from tests.cohorts.schemes import Budget, Reserves, Seats
from tests.cohorts.season import Season
from tests.cohorts.slips import walk
from tests.processes import doomed_runs

SCHEMES = {"seats": Seats(), "skip": Budget("skip"), "stop": Budget("stop"), "reserves": Reserves()}
# A short random walk meets few of the rules, so CI takes fixed tours, and `make soak` the walks.
OFFICE = [
    ("begin",),
    ("what_if", 2),
    ("finalize", " FALL", None, 2),
    ("change_the_table", "fall", "essay = 100 - essay"),
    ("die_before_publishing",),
    ("forget", 3, False),
    ("retire_or_restore", "spring", False),
    ("reopen", "Fall", True),
    ("run", None, False, 3),
    ("prune",),
]
NEWS = [("corrected", 10), ("corrected", 95), ("corrected", 78), ("corrected", 61)]
SEASON = [
    ("begin", ("cutoff", 0.25), [NEWS]),
    ("forget", 0, True),
    ("a_day_and_a_night", [("granted", 5), ("withdrawn", 2), ("revoked", 7)], 3),
    ("edit_the_policy", "Fall", 7, "exclude"),
    ("load_and_run", "fall", 2, 900),
    ("prune",),
]
ANSWERS = [("accepted", place, place % 2) for place in range(7)]
ROUND = [
    ("begin", 1),
    ("a_day_and_a_night", [*ANSWERS, ("declined", 0, False), ("corrected", 40, False)], 3),
    ("come_late_and_resize", 2, "law", 5),
    ("rank_anew", False),
]
MISHAPS = [
    ("back_up",),
    ("a_day_and_a_night", [("declined", 6, True), ("granted", 9, True)], 1),
    ("come_late_and_resize", 1, "maths", 2),
    ("restore",),
    ("forget", 3),
    ("rank_anew", True),
]


@pytest.mark.slow
def test_a_tour_of_an_office():
    done = tour(Office, SCHEMES["seats"], OFFICE)
    assert done.keys() > {"late run", "stale", "retire", "finalize --reopen", "forget --cohort"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme",
    [
        "skip",
        *(pytest.param(each, marks=pytest.mark.soak) for each in ("seats", "stop", "reserves")),
    ],
)
def test_a_tour_of_a_season(scheme):
    done = tour(Season, SCHEMES[scheme], SEASON)
    assert done.keys() > {"offers", "expired", "late run"}
    assert ("skipped" in done) == (scheme == "skip")


@pytest.mark.slow
@pytest.mark.unpublished
def test_a_tour_of_a_round():
    done = tour(Round, SCHEMES["reserves"], ROUND)
    assert done.keys() >= {"expired", "through a reserve", "ranked anew"}


@pytest.mark.slow
@pytest.mark.soak
@pytest.mark.parametrize("scheme", ["seats", "reserves"])
def test_a_tour_of_a_round_with_mishaps(scheme):
    with doomed_runs() as doomed:
        done = tour(partial(Round, doomed=doomed), SCHEMES[scheme], [ROUND[0], *MISHAPS])
    assert done.keys() >= {"killed", "restored", "ranked anew"}


@pytest.mark.slow
@pytest.mark.soak
@pytest.mark.parametrize("scheme", ["seats", "reserves"])
def test_long_walks_of_a_round_with_kills(scheme):
    with doomed_runs() as doomed:
        done = explore(partial(Round, doomed=doomed), SCHEMES[scheme], 3, 6, 15)
    print(dict(done.most_common()))
    assert done.keys() > {"killed", "expired", "moved up, offered"}


@pytest.mark.slow
@pytest.mark.soak
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("machine", [Office, Season])
def test_long_walks(machine, scheme):
    done = explore(machine, SCHEMES[scheme], 2, 6, 20)
    print(dict(done.most_common()))
    assert done.keys() > {"finalize", "late run", "forget --cohort"}


@pytest.mark.slow
@pytest.mark.soak
@pytest.mark.parametrize(("scheme", "first_seed"), [("seats", 1000), ("skip", 2000)])
def test_seasons_with_100_kills(scheme, first_seed):
    done, seeds = Counter(), itertools.count(first_seed)
    with doomed_runs() as doomed:
        while done["killed"] < 100:
            machine = partial(Season, doomed=doomed)
            done += explore(machine, SCHEMES[scheme], next(seeds), 5, 10)
    print(dict(done.most_common()))
    assert done.keys() > {"killed after a commit", "expired", "granted", "revoked", "corrected"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seeds", "n_days"),
    [([3], 4), pytest.param(range(1, 11), 7, marks=pytest.mark.soak)],
    ids=["one", "ten"],
)
def test_no_offer_is_lost_by_slips_and_restores(tmp_path, seeds, n_days):
    done = Counter()
    for seed in seeds:
        walk(tmp_path / f"{seed}", seed, n_days, done)
    print(dict(done))
    assert (+done).keys() > {
        *("held", "mended", "no policy", "bad time", "restored", "copied back"),
        *("seats cut", "reserved", "joined the reserve", "moved up"),
        *("on hold", "loaded again", "went on"),
    }
