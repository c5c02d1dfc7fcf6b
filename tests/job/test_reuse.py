"""What is reused or stored once is the same as what is made anew."""

import numpy as np
import pandas as pd
import pytest

from northstar.arrays import dense_ranks
from northstar.job import fit_history
from tests.clock import days_later
from tests.workspace import applicants

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]


TABLES = (
    "weights weight_draws curves decisions feature_values reasons least_changes group_audit "
    "unfairness_audit capacity_curve history_labels"
)


def standing(space, names=TABLES):
    found = (space.table(f"current_{name}") for name in names.split())
    return [
        each.drop(columns="run_id").pipe(lambda f: f.sort_values(list(f), ignore_index=True))
        for each in found
    ]


def n_stored(space):
    return len(space.table("stored_feature_values"))


@pytest.mark.parametrize("method", ["permutation", "curves"])
def test_a_reused_fit_equals_a_new_one(office, monkeypatch, method):
    office.edit('"logistic"', f'"{method}"\n[history]\nrelabel = true')
    office.run_one()
    office.put(
        "applications", pd.concat([office.table("applications"), applicants(9, seed=5, prefix="N")])
    )
    with monkeypatch.context() as patch:
        patch.setattr(fit_history, "_fit", None)
        office.run_one()
    reused = standing(office)
    office.run_one(force=True)
    assert len(office.table("fits")) == 2
    for first, second in zip(reused, standing(office), strict=True):
        pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.mark.slow
def test_another_history_or_a_damaged_fit_is_fitted_anew(decided):
    decided.sql("UPDATE northstar.fits SET fit = '{\"os\": 1}'")
    decided.run_one(alpha=0.4)
    before = decided.table("current_weights")["omega"]
    decided.sql("DELETE FROM history WHERE id = 'H001'")
    decided.run_one(alpha=0.4)
    assert len(decided.table("fits")) == 3
    assert not decided.table("current_weights")["omega"].equals(before)
    assert n_stored(decided) == 2 * 60


@pytest.mark.published
@pytest.mark.slow
def test_values_are_stored_once_and_outlive_the_run_that_stored_them(ranked):
    first, size = ranked.table("feature_values"), n_stored(ranked)
    ranked.run_one(what_if=True, seats=3)
    ranked.apply(2, "2027-Fall", prefix="N")
    ranked.sql("UPDATE applications SET essay = essay + 1 WHERE id = '0001'")
    ranked.sql("DELETE FROM applications WHERE id = '0002'")
    ranked.run_one()
    last = ranked.run_one(seats=11)
    assert n_stored(ranked) == size + 3
    everything = ranked.table("feature_values")
    assert (
        everything[everything["run_id"] == first["run_id"][0]].reset_index(drop=True).equals(first)
    )
    assert sorted(everything.groupby("run_id").size()) == [80, 80, 82, 82]

    before = standing(ranked, "feature_values")
    ranked.do("prune", "--keep-days", "0")
    assert set(ranked.table("feature_values")["run_id"]) == {last.run_id}
    assert standing(ranked, "feature_values")[0].equals(before[0]) and n_stored(ranked) == 41
    ranked.do("forget", "0003")
    assert "0003" not in set(ranked.table("stored_feature_values")["applicant_id"])
    assert "40 applicants match" in ranked.do("verify")


@pytest.mark.published
@pytest.mark.slow
def test_retention_keeps_what_stands_was_finalized_or_made_an_offer(final):
    frozen = final.table("runs")["run_id"][0]
    final.add("[retention]\nkeep_days = 5\nkeep_runs = 2")
    final.apply(9, "Spring", prefix="S")
    final.tell((final.having("offered")[0], "declined"))
    offering, old = final.run()
    spring = [final.run_one(cohort="Spring", seats=seats).run_id for seats in (3, 4)]
    assert offering.n_offers == 1 and old.run_id in set(final.table("runs")["run_id"])
    with days_later(6):
        last = final.run()
    kept = {frozen, offering.run_id, spring[1], *(run.run_id for run in last)}
    assert set(final.table("runs")["run_id"]) == kept
    assert "match" in final.do("verify") and final.cli("status").code == 0


def test_pruning_gives_the_space_back_and_keeps_the_users_tables(ranked):
    ranked.sql("CREATE TABLE mine AS SELECT 1 AS one")
    old = ranked.table("runs")["run_id"][0]
    ranked.run_one(seats=5)
    ranked.sql(
        f"INSERT INTO northstar.warnings SELECT '{old}', 'school', 'x', 'x', md5(range::TEXT) "
        "FROM range(500000)"
    )
    size = ranked.policy.database_path.stat().st_size
    ranked.add("[retention]\nkeep_runs = 1")
    ranked.run_one(seats=6)
    assert ranked.policy.database_path.stat().st_size < size / 2
    assert ranked.sql("FROM mine") == [(1,)]


def test_hashing_ranks_values_as_sorting_does():
    values = np.random.default_rng(0).choice([np.nan, -0.0, 0.0, np.inf, *range(-50, 50)], 60_000)
    assert (dense_ranks(values) == np.unique(values, return_inverse=True)[1]).all()


@pytest.mark.parametrize("is_final", [False, True])
def test_an_erased_record_that_is_let_back_in_is_decided_again(ranked, is_final):
    if is_final:
        ranked.do("finalize", "2027-Fall")
    ranked.apply(2, "2027-Fall", prefix="L", maths=990, essay=99)
    ranked.run_one()
    ranked.do("forget", "L01")
    ranked.do("forget", "L01", "--allow-again")
    assert ranked.run_one().changed_inputs == "cohort"
    assert "L01" in ranked.selected()
    ranked.run_one("unchanged")


def test_a_large_cohorts_blocks_and_turns_change_no_result(decided, monkeypatch):
    at_once = standing(decided)
    monkeypatch.setattr("northstar.warehouse.reason_rows._ROWS_AT_ONCE", 7)
    monkeypatch.setattr("northstar.job.rank_cohort._MANY_VALUES", 0)
    decided.run_one(force=True)
    for first, second in zip(at_once, standing(decided), strict=True):
        pd.testing.assert_frame_equal(first, second, check_exact=True)
