from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency, fisher_exact

from northstar.audit.groups import group_audit, make_groupings
from northstar.ranking.inputs import protected_attributes

EVIDENCE = ["p_adjusted", "clear_below"]


def grouped(**columns):
    frame = pd.DataFrame(columns)
    rows = np.arange(len(frame))
    attributes = protected_attributes(frame, len(frame))
    return make_groupings(attributes, [None] * len(attributes), rows, rows[:0])


def counted(**counts):
    rows = [(name, place < k) for name, (n, k) in counts.items() for place in range(n)]
    names, is_selected = zip(*rows, strict=True)
    return grouped(group=[None if name == "blank" else name for name in names]), np.array(
        is_selected
    )


def audit(share=0.8, **counts):
    return group_audit(*counted(**counts), share=share).set_index("category")


def deviation(n, k, rival_n, rival_k):
    if (k + 0.5) / n >= (rival_k - 0.5) / rival_n:
        return 0
    cells = [[k + 0.5, n - k - 0.5], [rival_k - 0.5, rival_n - rival_k + 0.5]]
    return chi2_contingency(cells, correction=False, lambda_="log-likelihood").statistic


def test_p_adjusted_is_that_of_trying_every_way_to_select():
    groupings = grouped(sex=list("ffffffmmmmmm"), race=[*"aaabbbaabbb", None])
    is_selected = np.isin(np.arange(12), [6, 7, 8, 9, 11])
    seen = {}

    def deviations(chosen):
        for each in groupings:
            k = np.bincount(each.codes[list(chosen)], minlength=len(each.n))
            for low, high in permutations(range(len(each.n) - 1), 2):
                counts = (each.n[low], k[low], each.n[high], k[high])
                if counts not in seen:
                    seen[counts] = deviation(*counts)
                yield each.categories[low], seen[counts]

    largest = np.array([max(d for _, d in deviations(way)) for way in combinations(range(12), 5)])
    own = pd.DataFrame(deviations(np.flatnonzero(is_selected))).groupby(0)[1].max()
    found = group_audit(groupings, is_selected, share=1).dropna(subset="p_value")
    expected = [(largest >= own[name] - 1e-9).mean() for name in found["category"]]
    assert min(expected) < 0.05 and len(set(expected)) > 2
    np.testing.assert_allclose(found["p_adjusted"], expected, rtol=0.08, atol=0.008)


@pytest.mark.parametrize(("low", "high"), [((40, 0), (50, 30)), ((900, 200), (700, 260))])
@pytest.mark.parametrize("share", [0.8, 0.4 / 2000])
def test_a_very_small_p_is_just_above_bonferronis_bound(low, high, share):
    exact = fisher_exact([[k, n - k] for n, k in (low, high)], alternative="less").pvalue
    found = audit(share, a=low, b=high).loc["a", "p_adjusted"]
    assert 1 - 1e-9 <= found / (2 * exact / share) < 1.05


def test_no_order_of_rows_categories_or_attributes_matters():
    random = np.random.default_rng(1)
    sex, race = random.choice(["f", "m"], 200), random.choice(list("abcd"), 200)
    is_selected = random.random(200) < np.where(sex == "f", 0.3, 0.45)
    groupings, rows = grouped(sex=sex, race=race), random.permutation(200)

    def reordered(each):
        order = np.r_[np.arange(len(each.n) - 1)[::-1], len(each.n) - 1]
        names = tuple(each.categories[place] for place in order)
        return replace(each, categories=names, codes=order[each.codes[rows]], n=each.n[order])

    first = group_audit(groupings, is_selected)
    second = group_audit([reordered(each) for each in groupings[::-1]], is_selected[rows])
    assert first["p_adjusted"].between(0.01, 0.99).any()
    first, second = (each.set_index("category")[EVIDENCE].sort_index() for each in (first, second))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_only_groups_with_a_p_value_are_tested_and_a_higher_rate_is_no_finding():
    found = audit(a=(1000, 100), b=(1000, 90), rare=(15, 15), blank=(300, 0))
    assert found["p_adjusted"].isna().equals(found["p_value"].isna())
    assert found.loc["rare", "p_value"] < 1e-9
    assert found.loc["rare", "p_adjusted"] == 1


def test_a_tiny_lucky_reference_hides_no_gap_between_large_groups():
    counts = {"f": (49, 2), "m": (49, 22), "x": (2, 1)}
    found = audit(**counts)
    assert found.loc["x", "is_reference"] and found.loc["f", "p_value"] > 0.1
    assert found.loc["f", "p_adjusted"] < 0.001


@pytest.mark.parametrize("share", [0.8, 0.001])
def test_clear_below_is_where_the_verdict_turns(share):
    rows = pd.DataFrame([audit(share, a=(60, k), b=(80, 50)).loc["a"] for k in range(0, 37, 2)])
    is_clear = rows["p_adjusted"] < 0.05
    assert is_clear.equals(rows["impact_ratio"] <= rows["clear_below"])
    assert 0 < is_clear.sum() < len(rows)
    turn = rows.loc[is_clear.to_numpy(), "impact_ratio"].max()
    np.testing.assert_allclose(rows["clear_below"], turn, atol=0.06)
    assert (rows["p_adjusted"] >= rows["p_value"]).all()


def test_too_few_people_could_show_no_gap():
    assert np.isnan(audit(a=(3, 0), b=(3, 2)).loc["a", "clear_below"])


@pytest.mark.parametrize("k", [0, 5])
def test_the_same_decision_for_everyone_is_no_gap(k):
    assert not (audit(a=(5, k), b=(5, k))["p_adjusted"] < 1).any()


def test_one_group_has_no_gap():
    assert audit(a=(5, 2), blank=(5, 0))["p_adjusted"].isna().all()


def test_an_attribute_of_many_values_does_not_drown_a_gap_in_another():
    random = np.random.default_rng(2)
    sex, town = random.choice(["f", "m"], 4000), random.integers(400, size=4000).astype(str)
    is_selected = random.random(4000) < np.where(sex == "f", 0.22, 0.3)
    found = group_audit(grouped(sex=sex, town=np.char.add("t", town)), is_selected)
    gap = found.loc[found["p_adjusted"].idxmin()]
    assert (gap["attribute"], gap["category"]) == ("sex", "f") and gap["p_adjusted"] < 0.01


@pytest.mark.parametrize("rate", [0.03, 0.4])
def test_coin_flips_are_seldom_a_finding(rate):
    random = np.random.default_rng(3)
    race = random.choice(list("abc"), 300, p=[0.8, 0.16, 0.04])
    groupings = grouped(sex=random.choice(["f", "m"], 300), race=race)
    audits = (group_audit(groupings, random.random(300) < rate) for _ in range(120))
    p = np.array([each["p_adjusted"].min() for each in audits])
    assert (p < 0.05).mean() <= 0.075
    assert (p < 0.5).mean() == pytest.approx(0.5 * 0.8, abs=0.14)  # three standard errors


@pytest.mark.parametrize("share", [0, 1.5, float("nan")])
def test_a_share_is_a_part_of_the_whole(share):
    with pytest.raises(ValueError, match="above 0, and at most 1"):
        audit(share, a=(5, 2), b=(5, 3))
