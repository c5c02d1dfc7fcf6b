"""Other systems' real decisions, against published counts, brute force and fairlearn."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from fairlearn import metrics
from sklearn.metrics import roc_auc_score

from benchmarks.datasets import DATASETS
from northstar import audit_decisions
from tests import plain
from tests.requirements import shared


@pytest.fixture(scope="module")
def compas():
    return audit_decisions(
        shared("compas.csv"),
        score="decile_score:down",
        cutoff=4,
        protected=["race", "sex"],
        features="priors_count:down",
        outcome="two_year_recid=0",
    )


def test_propublicas_four_counts(compas):
    counts = compas.outcome_audit.set_index("category")[
        ["n_good_refused", "n_good", "n_bad_selected", "n_bad"]
    ]
    assert counts.loc["African-American"].tolist() == [805, 1795, 532, 1901]
    assert counts.loc["Caucasian"].tolist() == [349, 1488, 461, 966]


@pytest.mark.parametrize("attribute", ["race", "sex"])
def test_rates_and_ratios_agree_with_fairlearn(compas, attribute):
    frame = pd.read_csv(shared("compas.csv"))
    ours = compas.group_audit.merge(compas.outcome_audit, on=["attribute", "category"])
    ours = ours[ours["attribute"] == attribute].set_index("category").sort_index()
    theirs = {
        "selection_rate": metrics.selection_rate,
        "false_refusal_rate": metrics.false_negative_rate,
        "false_selection_rate": metrics.false_positive_rate,
    }
    given = {"y_true": frame["two_year_recid"] == 0, "sensitive_features": frame[attribute]}
    found = metrics.MetricFrame(metrics=theirs, y_pred=frame["decile_score"] <= 4, **given)
    assert ours[list(theirs)].to_numpy() == pytest.approx(found.by_group.to_numpy())
    assert ours["impact_ratio"].min() == pytest.approx(found.ratio()["selection_rate"])
    aucs = metrics.MetricFrame(metrics=roc_auc_score, y_pred=-frame["decile_score"], **given)
    assert ours["auc"].to_numpy() == pytest.approx(aucs.by_group.to_numpy())
    tiers = compas.tier_audit.query("attribute == @attribute").pivot(
        index="category", columns="tier", values="n_in_tier"
    )
    assert (
        tiers[list(map(str, range(1, 11)))].to_numpy()
        == pd.crosstab(frame[attribute], frame["decile_score"]).to_numpy()
    ).all()


@pytest.mark.parametrize(
    ("name", "decision", "negative"), [("Boston", "deny=no", None), ("HMDA", "action_taken=1,2", 3)]
)
def test_a_lenders_pair_counts_equal_brute_force(name, decision, negative):
    dataset = DATASETS[name]
    features = dict.fromkeys(dataset.up, "up") | dict.fromkeys(
        [*dataset.down, *dataset.better], "down"
    )
    found = audit_decisions(
        shared(dataset.file),
        decision=decision,
        negative=negative,
        protected=dataset.protected,
        features=features,
    )
    X, y, groups = dataset.read()
    is_whole = dataset.frame()[list(features)].notna().all(axis=1)
    X, y, groups = X[is_whole], y[is_whole].to_numpy(), groups[is_whole].fillna("unknown")
    comparable = plain.more_qualified(X)
    unfair = comparable & ~y[:, None] & y

    row = found.unfairness_audit.set_index("basis").loc["decision"]
    assert (row.n, row.n_unfair, row.pairs_t) == (len(y), unfair.any(axis=1).sum(), unfair.sum())
    assert row.pairs_comparable == comparable.sum()
    assert row.share_comparable == pytest.approx(comparable.sum() / (len(y) * (len(y) - 1) / 2))
    assert sorted(found.passed_over["n_pairs"]) == sorted(unfair.sum(axis=1)[unfair.any(axis=1)])
    assert len(found.group_pairs) == (groups.nunique() ** 2).sum()
    for pair in found.group_pairs.itertuples():
        cells = np.ix_(
            *(groups[pair.attribute] == each for each in (pair.category, pair.other_category))
        )
        assert (pair.pairs_comparable, pair.pairs_t) == (
            comparable[cells].sum(),
            unfair[cells].sum(),
        )


def test_the_command_loads_neither_prefect_nor_great_expectations(tmp_path):
    words = [
        "audit",
        str(shared("ricci.csv")),
        "--score",
        "Combine",
        "--protected",
        "Race",
        "--out",
        str(tmp_path),
    ]
    script = (
        f"import sys; from northstar_cli.app import app; app({words}, standalone_mode=False); "
        "print({'prefect', 'great_expectations'} & set(sys.modules))"
    )
    shown = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "higher than its median" in shown
    assert shown.endswith("set()\n")
