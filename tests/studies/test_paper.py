"""The paper's results, computed through the library."""

import numpy as np
import pandas as pd
import pytest

from northstar.studies import merit
from northstar.studies.comparison import ALL, FTU, LABELS, OURS
from northstar.studies.german import read_german, run_german
from northstar.studies.synthetic import means, sweep
from tests.requirements import shared
from tests.workspace import northstar


def figures(study):
    return {
        method: (each.found.n_unfair, each.found.pairs_t, round(each.accuracy, 3))
        for method, each in study.results.items()
    }


def test_german_credit_comes_out_as_published():
    study = run_german(read_german(shared("german_credit.csv")), corrected=False)
    assert figures(study) == {
        ALL: (115, 616, 0.785),
        FTU: (112, 596, 0.765),
        OURS: (0, 0, 0.56),
        LABELS: (29, 222, 1),
    }
    omega = [0.2772, 0.1138, 0.1784, 0.1108, 0.0950, 0.1305, 0.0583, 0.0359]
    rho = [0.0729, 0.1474, 0.0503, 0.0388, 0.3190, 0.1258, 0.0678, 0.1101]
    assert study.ranker.omega_ == pytest.approx(omega, abs=0.02)
    assert study.ranker.rho_ == pytest.approx(rho, abs=1e-4)
    assert {method: counts[1:-1] for method, counts in study.unfairly_refused.items()} == {
        ALL: [31, 39, 41, 36, 53, 52, 37, 23, 9],
        FTU: [20, 43, 44, 37, 45, 40, 35, 24, 10],
        OURS: [0] * 9,
    }


def test_the_corrected_code_book_is_the_same_from_either_file():
    first, second = (
        figures(run_german(read_german(shared(name)), corrected=True))
        for name in ("german_credit.csv", "SouthGermanCredit.asc")
    )
    assert first == second
    assert first[OURS][:2] == (0, 0)
    assert first[OURS][2] > 0.65


@pytest.mark.slow
def test_a_short_synthetic_sweep_meets_the_ranges():
    draws = list(sweep([0, 3], n_seeds=6))
    assert not pd.concat(draws).query("method == @OURS")["share_s"].any()
    found = means(draws)
    fair, biased = found.loc[0], found.loc[3]
    assert fair["share_s"][ALL] < 0.15 and 0.42 <= biased["share_s"][ALL] <= 0.54
    assert fair["share_s"][FTU] < 0.03 and biased["share_s"][FTU] > 0.55
    assert 0.79 <= fair["accuracy"][OURS] <= 0.86 and 0.58 <= biased["accuracy"][OURS] <= 0.68
    assert fair["women_to_men"][[OURS, ALL]].between(0.65, 0.9).all()
    assert biased["women_to_men"][OURS] == pytest.approx(fair["women_to_men"][OURS], abs=0.1)
    assert biased["women_to_men"][ALL] < 0.05
    assert set(found.filter(like="omega").idxmax(axis=1)) == {"omega_gre_q"}
    assert found["rho_gre_q"].between(0.22, 0.30).all()


@pytest.mark.slow
def test_the_commands_print_ours_beside_the_papers_and_draw_four_figures(tmp_path):
    german = northstar(
        "reproduce", "german", "--data", shared("german_credit.csv"), "--out", tmp_path
    )
    assert "616 (616)" in german.out
    assert "0.0% (0.0%)" in northstar("reproduce", "synthetic", "--seeds", 1, "--out", tmp_path).out
    assert [file.read_bytes()[:4] for file in tmp_path.iterdir()] == [b"\x89PNG"] * 4


def test_another_file_is_not_taken_for_german_credit():
    assert (
        "is not German Credit"
        in northstar("reproduce", "german", "--data", shared("ricci.csv")).err
    )


@pytest.mark.slow
@pytest.mark.parametrize("zeta", merit.ZETAS)
def test_curves_find_the_truly_best_however_biased_the_committee(zeta):
    methods = [merit.CURVES, "blind regression"]
    curves, blind = np.mean(
        [[*merit.shares_found(zeta, seed, methods).values()] for seed in range(20)], axis=0
    )
    assert curves >= 0.92
    assert (blind > curves) == (zeta == 0)
