"""Curves through the whole job: stored, explained, frozen and verified."""

import numpy as np
import pandas as pd
import pytest

from northstar import NorthStarRanker
from northstar.errors import PolicyError
from tests.workspace import Workspace, applicants

pytestmark = pytest.mark.xdist_group("curves")  # so that one worker makes the shared run


@pytest.fixture(scope="module")
def _curved(tmp_path_factory):
    space = Workspace(tmp_path_factory.mktemp("curved"))
    space.edit('"logistic"', '"curves"')
    space.edit('"phd"]', '"phd"]\ncurve = [["bachelor", 0], ["master", 0.8], ["PhD", 1]]')
    space.put("history", applicants(300, seed=1, prefix="H"))
    space.put("applications", applicants(60, seed=2))
    space.run_one()
    return space


@pytest.fixture
def curved(_curved, tmp_path):
    return _curved.copy_to(tmp_path / "office")


def test_the_flow_and_the_library_fit_the_same_curves(_curved):
    past, names = _curved.table("history"), ["score", "debt", "degree"]
    ranker = NorthStarRanker(
        ["up", "down", "up"],
        weights="curves",
        levels={"degree": ["bachelor", "master", "phd"]},
        curves={"degree": [("bachelor", 0), ("master", 0.8), ("phd", 1)]},
    ).fit(past[names], past["hired"] == "yes", sensitive_features=past[["gender", "age"]])
    stored = _curved.table("current_curves", "feature, point")
    debt = stored.query("feature == 'debt'")[["value", "z"]].to_numpy()
    assert debt == pytest.approx(np.array(ranker.curves_["debt"]))
    assert stored["level"].dropna().tolist() == ["bachelor", "master", "phd"]
    distances = np.sort(ranker.distance(_curved.table("applications")[names]))
    assert _curved.decisions()["distance"].to_numpy() == pytest.approx(distances, abs=1e-9)


@pytest.mark.unpublished
def test_a_final_cohort_keeps_its_curves_for_late_applicants(curved):
    before, first = curved.table("current_curves").drop(columns="run_id"), curved.decisions()
    assert curved.cli("finalize", "all").code == 0
    curved.put("history", applicants(300, seed=9, prefix="H"))
    curved.edit('["master", 0.8]', '["master", 0.1]')
    need = curved.table("current_least_changes").query("feature == 'score'").iloc[0]
    everyone = curved.table("applications")
    twin = everyone[everyone["id"] == need.applicant_id].assign(id="twin", age=99)
    better = twin.assign(id="better", score=need.value_needed)
    curved.put("applications", pd.concat([everyone, twin, better]))
    assert curved.run_one().n_late == 2
    assert curved.table("current_curves").drop(columns="run_id").equals(before)
    now = curved.decisions().set_index("applicant_id")
    assert now["distance"]["twin"] == first.set_index("applicant_id")["distance"][need.applicant_id]
    assert now["is_selected"][["twin", "better"]].tolist() == [False, True]
    assert "62 applicants match" in curved.cli("verify").out


@pytest.mark.parametrize(
    ("tampering", "finding"),
    [
        ("UPDATE {} SET z = z * z WHERE feature = 'debt'", "decisions.distance differs"),
        ("UPDATE {} SET z = 0 WHERE feature = 'score' AND point = 4", "strictly higher z"),
        ("UPDATE {} SET z = 0.5 WHERE level = 'master'", "does not follow"),
        ("UPDATE {} SET z = NULL WHERE point = 2", "curves.z holds NULL"),
        ("DELETE FROM {} WHERE feature = 'score'", "decisions.distance differs"),
    ],
)
def test_verify_sees_a_changed_curve(curved, tampering, finding):
    curved.sql(tampering.format("northstar.curves"))
    assert finding in curved.cli("verify").err


def test_the_report_draws_the_curves_and_says_what_makes_the_gap(_curved, page):
    page.goto(_curved.published.with_suffix(".html").as_uri())
    assert page.locator(".curves figure").count() == 3
    assert "What sets that group further from the ideal is" in page.inner_text(".verdict")
    assert "northstar search" in page.inner_text(".verdict")


def test_groups_mean_contributions_sum_to_their_mean_distance(_curved):
    both = _curved.decisions().merge(
        _curved.table("applications"), left_on="applicant_id", right_on="id"
    )
    stored = _curved.table("current_group_distances").query("attribute == 'gender'")
    sums = stored.groupby("category")["mean_contribution"].sum().to_dict()
    assert sums == pytest.approx(both.groupby("gender")["distance"].mean().to_dict())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            'direction = "down"\ncurve = [[0, 0], [9, 1]]',
            r"features.debt\]: curve must give a lower",
        ),
        ('direction = "infer"\ncurve = [[0, 0], [9, 1]]', "needs the direction"),
        ('direction = "up"\ncurve = [[0, 0], ["x", 1]]', "finite numbers"),
        ('direction = "up"\ncurve = [[0, 0], [9, 1]]\nscale = [0, 9]', "drop scale"),
    ],
)
def test_a_policy_with_a_bad_curve_is_refused(blank, keys, message):
    blank.edit('direction = "down"', keys)
    with pytest.raises(PolicyError, match=message):
        _ = blank.policy
