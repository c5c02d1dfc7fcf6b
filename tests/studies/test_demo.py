"""What the demo says is true, and not by the luck of one draw."""

import re
import shlex
import shutil

import pandas as pd
import pytest

from benchmarks.demo import measure
from northstar import Project
from northstar.studies.admissions import FEATURES
from northstar.studies.biased_history import BONUS
from northstar.studies.demo import is_as_made
from tests.workspace import Workspace, northstar


@pytest.mark.parametrize("seed", [101, 102])
def test_the_blind_classifier_passes_people_over_on_other_draws(seed):
    found = measure(seed)
    assert found["n_passed_over"]["blind"] > found["n_passed_over"]["northstar"] == 0
    for count in ("n_best", "n_women"):
        assert found[count]["blind"] < found[count]["northstar"] < found[count]["merit"]


def test_under_a_weak_bias_the_classifier_does_better():
    found = measure(101, bonus=BONUS / 3)
    assert found["n_passed_over"]["blind"] == 0
    assert found["n_best"]["blind"] > found["n_best"]["northstar"]


@pytest.mark.parametrize(
    "change",
    [
        lambda demo: demo.sql("UPDATE history SET gre_v = 130 WHERE applicant_id = 'H0009'"),
        lambda demo: demo.sql("DELETE FROM applications WHERE applicant_id = 'A0001'"),
        lambda demo: demo.edit("alpha = 0.3", "alpha = 0.4"),
    ],
)
def test_the_story_is_not_told_of_other_data(tmp_path, change):
    Project.demo(tmp_path)
    demo = Workspace(tmp_path, policy=None)
    assert is_as_made(demo.policy)
    change(demo)
    assert not is_as_made(demo.policy)


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_api")
def test_its_figures_are_the_audits_and_its_next_steps_lead_somewhere(tmp_path):
    shown = northstar("demo", tmp_path / "demo").out
    demo = Workspace(tmp_path / "demo", policy=None)
    audit = demo.table("unfairness_audit").query("basis == 'decision'").set_index("method")
    n_passed_over = audit["n_unfair"]["logreg_ftu"]
    assert n_passed_over and re.search(rf"less qualified +{n_passed_over} +0 +0", shown)

    better, worse = re.search(r"(A\d+) is more qualified than (A\d+)", shown).groups()
    people = pd.read_csv(demo.folder / "applications.csv", index_col=0)[list(FEATURES)]
    assert (people.loc[better] >= people.loc[worse]).all()

    steps = [shlex.split(each) for each in re.findall(r"(?m)^  northstar (.*)", shown)]
    said = [northstar(*step).out for step in steps if step[0] != "serve"]
    for part, text in zip((f"{better} was selected", "130 to 170", "Wrote"), said, strict=True):
        assert part in text

    changed = Workspace(shutil.copytree(demo.folder, tmp_path / "changed"), policy=None)
    changed.edit("alpha = 0.3", "alpha = 0.5")
    shown = northstar("demo", changed.folder).out
    assert "200 of 400 selected" in shown and "How the data were made" not in shown
