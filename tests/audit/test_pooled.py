from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom, norm

from northstar.audit.pooled import pooled_audit
from tests.audit.test_chance import counted, grouped


def pooled(*cohorts, **options):
    return pooled_audit([counted(**each) for each in cohorts], **options).set_index("category")


def test_ratio_and_p_are_mantel_and_haenszels_and_the_exact_tests():
    tables = [(10, 1, 14, 6), (30, 9, 8, 5), (5, 0, 40, 4), (6, 6, 3, 3), (20, 2, 20, 9)]
    found = pooled(*({"a": each[:2], "b": each[2:]} for each in tables))
    n, k, m, j = np.array(tables).T
    chances = [hypergeom.pmf(range(n + 1), n + m, k + j, n) for n, k, m, j in tables]
    tail = reduce(np.convolve, chances)[: k.sum() + 1].sum()
    row = found.loc["a"]
    assert row["impact_ratio"] == pytest.approx((k * m / (n + m)).sum() / (j * n / (n + m)).sum())
    assert row["p_adjusted"] == pytest.approx(2 * tail / 0.4)
    assert row[["reference", "n", "n_selected", "n_reference"]].tolist() == ["b", 71, 18, 85]
    assert found.loc["b", "impact_ratio"] == 1 and np.isnan(found.loc["b", "p_adjusted"])


def test_large_cohorts_agree_with_the_usual_statistic():
    found = pooled(*[{"a": (2000, 960), "b": (2000, 1040)}] * 3, share=1)
    z = (3 * 40 - 0.5) / np.sqrt(3 * hypergeom.var(4000, 2000, 2000))
    assert found.loc["a", "p_adjusted"] == pytest.approx(2 * norm.sf(z), rel=0.02)


def test_a_steady_gap_in_many_small_cohorts_is_clear():
    row = pooled(*[{"f": (5, 0), "m": (5, 2)}] * 40).loc["f"]
    assert row["p_adjusted"] == pytest.approx(2 * (2 / 9) ** 40 / 0.4, rel=0.01)
    assert row[["n", "n_selected", "n_reference_selected", "impact_ratio"]].tolist() == [
        200,
        0,
        80,
        0,
    ]


def test_applying_where_few_are_selected_is_no_gap():
    found = pooled({"f": (100, 82), "m": (900, 720)}, {"f": (900, 99), "m": (100, 10)})
    assert found["reference"].tolist() == ["f", "f"]
    assert found.loc["m", "impact_ratio"] > 0.95 and found.loc["m", "p_adjusted"] == 1


def test_groups_are_compared_with_those_that_they_meet():
    found = pooled({"a": (50, 30), "b": (50, 28)}, {"c": (50, 5), "d": (50, 30)}, {"e": (50, 1)})
    assert found["reference"].dropna().tolist() == ["a", "a", "d", "d"]
    assert found.index[found["p_adjusted"] < 0.05].tolist() == ["c"]
    assert "never in a cohort" in found.loc["e", "note"]
    assert found.loc["e", ["impact_ratio", "p_adjusted"]].isna().all()


def test_a_tiny_lucky_reference_hides_no_gap():
    found = pooled(*[{"f": (24, 1), "m": (24, 11), "x": (1, k)} for k in (0, 1)])
    assert found.loc["m", "reference"] == "x"
    assert found.loc["f", "reference"] == "m" and found.loc["f", "p_adjusted"] < 0.001


def test_a_rare_group_is_no_reference_and_unknowns_have_no_row():
    found = pooled(*[{"a": (500, 50), "rare": (5, 5), "blank": (90, 0)}] * 2)
    assert found["reference"].to_dict() == {"a": "a", "rare": "a"}
    assert found.loc["rare", "p_adjusted"] == 1


def test_no_selections_give_a_note_and_no_ratio():
    found = pooled(*[{"a": (5, 0), "b": (5, 0)}] * 2)
    assert found["note"].str.contains("no one was selected").all()
    assert found["impact_ratio"].isna().all()
    assert pooled_audit([]).columns.tolist()[:2] == ["attribute", "category"]


def test_clear_below_is_near_where_the_verdict_turns():
    rows = pd.DataFrame(
        [pooled(*[{"a": (50, k), "b": (80, 40)}] * 4).loc["a"] for k in range(10, 25)]
    )
    is_clear = (rows["p_adjusted"] < 0.05).to_numpy()
    assert (is_clear == (rows["impact_ratio"] <= rows["clear_below"])).all()
    np.testing.assert_allclose(rows["clear_below"], rows["impact_ratio"][is_clear].max(), atol=0.04)


def test_no_order_of_cohorts_or_categories_matters():
    cohorts = [{"a": (20, 3), "b": (30, 14)}, {"c": (25, 9), "a": (9, 1), "b": (9, 5)}]
    backwards = [dict(reversed(each.items())) for each in reversed(cohorts)]
    pd.testing.assert_frame_equal(pooled(*cohorts), pooled(*backwards))


def test_coin_flips_in_tiny_unlike_cohorts_are_seldom_a_finding():
    random = np.random.default_rng(0)
    mixes = np.linspace(0.1, 0.9, 30)
    groupings = [grouped(sex=random.choice(["f", "m"], 8, p=[mix, 1 - mix])) for mix in mixes]
    p = [
        pooled_audit(
            [(each, random.random(8) < mix / 2) for each, mix in zip(groupings, mixes, strict=True)]
        )["p_adjusted"].min()
        for _ in range(150)
    ]
    assert np.mean(np.array(p) < 0.05) <= 0.03 < np.mean(np.array(p) < 0.5)
