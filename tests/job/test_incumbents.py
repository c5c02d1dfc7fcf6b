"""Another system in the nightly audit, beside Northstar."""

import numpy as np
import pandas as pd
import pytest

from northstar import audit_decisions
from northstar.errors import PolicyError
from tests.standalone.test_audit import FEATURES, people

pytestmark = pytest.mark.xdist_group("incumbents")  # so that one worker makes the shared run
SECTIONS = """
[incumbents.vendor]
score = "risk:down"
cutoff = 3
outcome = "repaid=yes"

[incumbents."the <committee>"]
decision = "hired"

[incumbents.absent]
score = "nowhere"
"""


@pytest.fixture(scope="module")
def _shadowed(_decided, tmp_path_factory):
    space = _decided.copy_to(tmp_path_factory.mktemp("shadowed") / "office")
    frame = people(60, seed=2).assign(id=space.table("applications")["id"])
    space.put("applications", frame.assign(hired=[None, None, *frame["hired"][2:]]))
    space.add(SECTIONS)
    space.run_one()
    return space


def test_it_gets_the_audit_that_its_file_would_and_moves_no_decision(_shadowed, _decided):
    assert _shadowed.decisions().equals(_decided.decisions())
    alone = audit_decisions(
        _shadowed.table("applications"), score="risk:down", cutoff=3, outcome="repaid=yes",
        protected=["gender", "age:30,50"], features=FEATURES,
    )  # fmt: skip
    for name in ("unfairness_audit", "group_audit", "group_pairs", "outcome_audit"):
        nightly, theirs = (
            _shadowed.table(f"current_{name}").query("method == 'vendor'"),
            getattr(alone, name),
        )
        numbers = list(theirs.select_dtypes("number"))
        first, second = (
            np.sort(each[numbers].to_numpy(float, na_value=np.nan), axis=0)
            for each in (nightly, theirs)
        )
        assert first == pytest.approx(second, nan_ok=True)
    assert _shadowed.cli("verify").code == 0


def test_it_shows_whom_the_two_treat_differently(_shadowed, page):
    both = _shadowed.table("applications").merge(
        _shadowed.decisions(), left_on="id", right_on="applicant_id"
    )
    differ = both.dropna(subset="hired").query("is_selected != (hired == 'yes')")
    stored = _shadowed.table("current_disagreements").query("method == 'the <committee>'")
    assert sorted(stored["applicant_id"]) == sorted(differ["id"])
    page.goto(_shadowed.published.with_suffix(".html").as_uri())
    n_ours, text = differ["is_selected"].sum(), page.inner_text("body")
    assert (
        f"the <committee>: It selects {len(differ) - n_ours} whom Northstar does not, and "
        f"refuses {n_ours}"
    ) in text
    assert "Beside Northstar: vendor" in text and "A0" not in text
    assert "no result for 2 applicants" in text
    assert '"absent" could not be audited' in _shadowed.warnings()["incumbent_unchecked"]


@pytest.mark.slow
@pytest.mark.unpublished
def test_a_late_run_keeps_it_and_forget_clears_it(_shadowed, tmp_path):
    space = _shadowed.copy_to(tmp_path / "office")
    before = space.table("current_passed_over").drop(columns="run_id")
    assert space.cli("finalize", "all").code == 0
    space.put("applications", pd.concat([space.table("applications"), people(1)]))
    assert space.run_one().n_late == 1
    assert space.table("current_passed_over").drop(columns="run_id").equals(before)
    assert space.cli("forget", gone := before["other_id"][0]).code == 0
    assert (
        gone
        not in space.table("passed_over").to_string() + space.table("disagreements").to_string()
    )


@pytest.mark.unpublished
def test_a_new_value_of_its_column_is_news(_shadowed, tmp_path):
    space = _shadowed.copy_to(tmp_path / "office")
    space.run_one("unchanged")
    space.sql("UPDATE applications SET risk = risk + 1")
    assert space.run_one().changed_inputs == "cohort"


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ('v]\nscore = "Debt:down"', "another system's result.*cannot be a feature"),
        ('v]\nscore = "x"\n[features.y]\nsql = "2 * x"\ndirection = "up"', "cannot be a feature"),
        ('v]\ndecision = "gender=male"', '"gender" is protected'),
        ('offers]\nscore = "x"', "the audit uses that name"),
        ('v]\nscore = "x"\ndecision = "y"', "not both"),
        ('v]\ndecision = "y"\ncutoff = 3', "a decision takes neither"),
    ],
)
def test_the_policy_keeps_it_out_of_the_ranking(blank, section, message):
    blank.add(f"[incumbents.{section}")
    with pytest.raises(PolicyError, match=message):
        _ = blank.policy
