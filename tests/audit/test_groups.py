import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, fisher_exact

from northstar.audit.groups import default_bands, group_audit, make_groupings
from northstar.ranking.inputs import protected_attributes
from northstar.ranking.penalty import Attribute
from tests.requirements import shared

# 6 RCNY 5-301: applicants, selected and the impact ratio, for men and then women.
NEW_YORK = {
    "Hispanic or Latino": ((205, 90, 0.841), (190, 82, 0.827)),
    "White": ((412, 215, 1.000), (385, 197, 0.981)),
    "Black": ((226, 95, 0.806), (164, 75, 0.876)),
    "Pacific Islander": ((87, 37, 0.815), (32, 15, 0.898)),
    "Asian": ((321, 167, 0.997), (295, 135, 0.877)),
    "Native American": ((24, 11, 0.878), (17, 7, 0.789)),
    "Two or more": ((115, 52, 0.866), (98, 44, 0.860)),
}
NOBODY = np.array([], dtype=int)


def audit(protected, is_selected, **outcomes):
    attributes = protected_attributes(protected, len(protected))
    groupings = make_groupings(
        attributes, [None] * len(attributes), np.arange(len(protected)), NOBODY
    )
    return group_audit(groupings, np.asarray(is_selected), **outcomes).set_index("category")


def audit_counts(**counts):
    rows = [(name, place < k) for name, (n, k) in counts.items() for place in range(n)]
    frame = pd.DataFrame(rows, columns=["group", "selected"]).replace({"group": {"blank": None}})
    return audit(frame[["group"]], frame["selected"])


def test_new_york_citys_example():
    cells = {
        (sex, race): cell
        for race, pair in NEW_YORK.items()
        for sex, cell in zip(("men", "women"), pair, strict=True)
    }
    rows = [(*key, place < k) for key, (n, k, _) in cells.items() for place in range(n)]
    frame = pd.DataFrame(rows, columns=["sex", "race", "selected"])
    found = audit(frame[["sex", "race"]], frame["selected"])
    assert found.loc[["men", "women"], "impact_ratio"].round(3).tolist() == [1, 0.979]
    for (sex, race), (n, k, ratio) in cells.items():
        row = found.loc[f"{sex} × {race}"]
        assert (row["n"], row["n_selected"], round(row["impact_ratio"], 3)) == (n, k, ratio)
    assert found.loc["women × Native American", "is_small"]


def test_the_four_fifths_examples():
    found = audit_counts(top=(100, 60), a=(100, 45), b=(100, 48), c=(100, 51))
    assert found["is_below_four_fifths"].to_dict() == {
        "top": False,
        "a": True,
        "b": False,
        "c": False,
    }
    assert found["shortfall"].to_dict() == {"top": 0, "a": 15, "b": 12, "c": 9}
    assert not audit_counts(a=(20, 12), b=(20, 15))["is_below_four_fifths"].any()


def test_interval_and_p_value_are_scipys():
    row = audit_counts(a=(40, 9), b=(70, 33)).loc["a"]
    assert (row["rate_low"], row["rate_high"]) == pytest.approx(
        binomtest(9, 40).proportion_ci(method="wilson")
    )
    assert row["p_value"] == pytest.approx(fisher_exact([[9, 31], [33, 37]]).pvalue)


def test_unknowns_and_rare_groups_are_kept_but_are_no_yardstick():
    found = audit_counts(a=(100, 30), b=(100, 27), one=(1, 1), blank=(50, 50))
    assert found.loc[["a", "b", "one"], "impact_ratio"].tolist() == pytest.approx([1, 0.9, 10 / 3])
    assert found.loc["one", "is_small"]
    assert found.loc["unknown", ["n", "ratio_note"]].tolist() == [50, "unknowns are counted apart"]


@pytest.mark.parametrize(
    ("counts", "note"),
    [
        ({"a": (5, 0), "b": (5, 0)}, "no one was selected"),
        ({"a": (5, 2)}, "no other known group"),
        ({"blank": (5, 2)}, "unknowns"),
    ],
)
def test_an_undefined_ratio_is_null_with_a_reason(counts, note):
    found = audit_counts(**counts)
    assert found["impact_ratio"].isna().all()
    assert found["ratio_note"].str.contains(note).all()


def test_scoring_rate_and_exposure():
    rank = np.arange(1, 13)
    found = audit(pd.DataFrame({"g": list("aaaaabbbbbcc")}), rank <= 3, score=-rank, rank=rank)
    assert found["scoring_rate"].tolist() == [1, 0.2, 0]
    worth = 1 / np.log2(1 + rank)
    assert found.loc["a", "rank_exposure"] == pytest.approx(worth[:5].mean() / worth.mean())
    assert np.isnan(found.loc["c", "rank_exposure"])  # it would give two people's ranks away


def test_bands_and_their_default():
    age = Attribute("age", np.array([24.0, 25, 39, 40, 70, np.nan]))
    (grouping,) = make_groupings([age], [(25, 40)], np.arange(1, 6), np.array([0]))
    assert grouping.categories == ("under 25", "25 to under 40", "40 and over", "unknown")
    assert (grouping.n.tolist(), grouping.n_quarantined.tolist()) == ([0, 2, 2, 1], [1, 0, 0, 0])
    assert default_bands(Attribute("age", np.arange(101.0))) == (25, 50, 75)
    assert default_bands(Attribute("male", np.array([0.0, 1, 1]))) is None


@pytest.mark.parametrize("attributes", [["afam"], ["afam", "single"]])
def test_rates_agree_with_fairlearn_on_mortgages(attributes):
    from fairlearn.metrics import MetricFrame, selection_rate

    frame = pd.read_csv(shared("boston_hmda.csv"))
    approved = frame["deny"] == "no"
    theirs = MetricFrame(
        metrics=selection_rate,
        y_true=approved,
        y_pred=approved,
        sensitive_features=frame[attributes],
    )
    ours = audit(frame[attributes], approved).query(
        "attribute == @name", local_dict={"name": " × ".join(attributes)}
    )
    assert ours["selection_rate"].tolist() == pytest.approx(theirs.by_group.tolist())
    assert ours["impact_ratio"].min() == pytest.approx(theirs.ratio())
