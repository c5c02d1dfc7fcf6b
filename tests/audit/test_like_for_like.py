from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from benchmarks.committees import COMMITTEES, grouping
from benchmarks.like_for_like import real_decisions
from northstar.audit.like_for_like import MAX_GROUPS, like_for_like
from tests.requirements import shared

ESTIMATES = ["gap", "gap_low", "gap_high", "p_value"]


def decided(committee, n, bias=0):
    rng = np.random.default_rng(0)
    return COMMITTEES[committee](rng, n).biased(rng, bias)


def compared(features, is_member, is_selected, cohorts=None):
    (row,) = like_for_like(features, is_selected, [grouping(is_member)], cohorts).itertuples()
    return row


@pytest.mark.parametrize("committee", COMMITTEES)
def test_a_blind_committee_is_cleared_despite_its_raw_gap(committee):
    row = compared(**vars(decided(committee, 3000)))
    assert row.gap_low < 0 < row.gap_high
    assert not row.gap_low < row.raw_gap < row.gap_high
    assert row.p_value > 0.05
    assert pd.isna(row.note)


@pytest.mark.parametrize("committee", ["skewed features", "noiseless hurdles", "cohorts of 5"])
def test_a_planted_bias_is_found_at_its_size(committee):
    row = compared(**vars(decided(committee, 4000, bias=0.15)))
    assert row.gap == pytest.approx(-0.15, abs=0.04)
    assert row.gap_high < 0
    assert row.p_value < 0.05


@pytest.mark.parametrize(
    "committee", ["noiseless cutoff", "groups change at the cutoff", "cohorts of 100"]
)
def test_many_rows_are_sampled_and_do_not_convict_a_rule_without_noise(committee):
    people = decided(committee, 200_000)
    row = compared(**vars(people))
    assert row.gap_low < 0 < row.gap_high < 0.03
    assert row.n == 10_000
    rates = pd.Series(people.is_selected).groupby(people.is_member).mean()
    assert row.raw_gap == pytest.approx(rates[True] - rates[False], abs=1e-12)


@pytest.mark.parametrize(
    "proxy",
    [
        lambda x: x[:, 0] > 0.5,
        lambda x: x[:, :3].sum(axis=1) > 0.5,
        lambda x: x[:, 0] * x[:, 1] > 0,
        lambda x: (x[:, :3] ** 2).sum(axis=1) > 3,
        lambda x: x[:, 3] % 3 == 0,
        lambda x: np.isnan(x[:, 4]),
    ],
)
def test_groups_that_the_features_give_away_are_not_compared(proxy):
    rng = np.random.default_rng(0)
    x = np.c_[rng.normal(size=(1500, 3)), rng.integers(150, size=1500), np.ones(1500)]
    x[:500, 4] = np.nan
    row = compared(x, proxy(x), rng.random(1500) < np.where(proxy(x), 0.2, 0.7))
    assert "overlap too little" in row.note
    assert np.isnan([getattr(row, name) for name in ESTIMATES]).all()
    assert abs(row.raw_gap) > 0.4


def test_a_code_that_the_models_cannot_learn_widens_the_interval():
    rng = np.random.default_rng(0)
    district = rng.integers(200, size=2000)
    is_selected = district % 2 == 0
    is_member = rng.random(2000) < np.where(is_selected, 0.15, 0.6)
    row = compared(district[:, None].astype(float), is_member, is_selected)
    assert row.gap_low < 0 < row.gap_high


def test_a_gap_between_cohorts_is_not_one_between_groups():
    people = decided("cohorts of 100", 3000)
    assert compared(**vars(replace(people, cohorts=None))).gap_high < 0
    assert compared(**vars(people)).gap_high > 0
    apart = replace(people, cohorts=people.is_member.astype(int))
    assert "overlap too little" in compared(**vars(apart)).note
    alone = replace(people, cohorts=np.arange(3000))
    assert np.isnan(compared(**vars(alone)).gap)


@pytest.mark.parametrize(
    ("n", "n_members", "n_selected", "n_features", "note"),
    [
        (500, 29, 200, 2, "too few people in the group"),
        (500, 200, 14, 2, "too few of those compared"),
        (500, 200, 500, 2, "too few of those compared"),
        (200, 80, 100, 8, "so many features"),
    ],
)
def test_too_little_to_go_on_is_said(n, n_members, n_selected, n_features, note):
    rng = np.random.default_rng(0)
    features = rng.normal(size=(n, n_features))
    row = compared(features, np.arange(n) < n_members, rng.permutation(n) < n_selected)
    assert note in row.note
    assert np.isnan(row.gap)


@pytest.mark.parametrize("values", [[], [1.0], [np.nan], [np.inf, -np.inf, 0, 1, 1e308, -1e308]])
def test_features_that_say_nothing_leave_the_raw_gap(values):
    rng = np.random.default_rng(0)
    features = rng.choice(values, size=(1000, 2)) if values else np.empty((1000, 0))
    is_member = np.arange(1000) < 400
    row = compared(features, is_member, rng.random(1000) < 0.6 - 0.3 * is_member)
    assert row.gap == pytest.approx(row.raw_gap, abs=0.02)
    assert 0.05 < row.gap_high - row.gap < 0.08


def test_known_groups_of_single_attributes_are_compared_with_the_largest():
    rng = np.random.default_rng(0)
    codes = np.repeat([0, 1, 3, 4], [100, 300, 5, 400])
    groups = replace(grouping(codes), categories=(*"abcd", "unknown"), n=np.bincount(codes))
    groupings = [groups, replace(groups, is_intersection=True), grouping(0 * codes, "alone")]
    features, is_selected = rng.normal(size=(805, 2)), rng.random(805) < 0.5
    found = like_for_like(features, is_selected, groupings)
    assert found[["category", "reference", "n"]].values.tolist() == [["a", "b", 100], ["d", "b", 5]]
    empty = like_for_like(features, is_selected, [])
    assert empty.empty
    assert empty.dtypes.equals(found.dtypes)


def test_only_the_largest_of_many_groups_are_compared():
    rng = np.random.default_rng(0)
    codes = np.repeat(np.arange(40), np.arange(60, 100))
    n = len(codes)
    found = like_for_like(rng.normal(size=(n, 1)), rng.random(n) < 0.5, [grouping(codes)])
    assert found["gap"].notna().tolist() == (np.arange(39) >= 39 - MAX_GROUPS).tolist()
    assert found["note"].notna().equals(found["gap"].isna())


@pytest.mark.parametrize(
    ("committee", "n"), [("few values", 25_000), ("blanks", 600), ("cohorts of 5", 600)]
)
def test_neither_row_order_nor_threads_change_a_bit(committee, n):
    people = vars(decided(committee, n))
    order = np.random.default_rng(1).permutation(n)
    shuffled = {name: each[order] for name, each in people.items() if each is not None}
    with threadpool_limits(1):
        expected = compared(**people)
    assert compared(**shuffled)[:-1] == expected[:-1]


# Measured by benchmarks/like_for_like.py with DoubleML 0.11.4 (DoubleMLPLR, random forests).
@pytest.mark.parametrize(
    ("name", "file", "gaps"),
    [
        ("Boston", "boston_hmda.csv", {("afam", "yes"): -0.068, ("single", "yes"): -0.031}),
        (
            "COMPAS",
            "compas.csv",
            {
                ("race", "Caucasian"): 0.083,
                ("race", "Hispanic"): 0.135,
                ("race", "Other"): 0.215,
                ("sex", "Female"): -0.054,
            },
        ),
    ],
)
def test_real_gaps_agree_with_doubleml(name, file, gaps):
    shared(file)
    found = like_for_like(*real_decisions(name)).set_index(["attribute", "category"])
    for group, gap in gaps.items():
        assert found.at[group, "gap_low"] < gap < found.at[group, "gap_high"]
        assert found.at[group, "gap"] == pytest.approx(gap, abs=0.02)
