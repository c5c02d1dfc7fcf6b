import pytest

from northstar import audit_decisions
from tests.workspace import Workspace, applicants, northstar

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0")]


def test_a_table_of_counts_does_not_pass_as_people(tmp_path):
    (path := tmp_path / "in.csv").write_text(
        "origin,loan,cases\nhere,yes,70\nhere,no,30\nabroad,yes,9\nabroad,no,41\n"
    )
    done = northstar(
        "audit", path, "--decision", "loan=yes", "--protected", "origin", "--out", tmp_path / "out"
    )
    assert done.code == 1
    assert "--count cases" in " ".join(done.err.split())


def with_risk():
    frame = applicants(90, seed=5)
    return frame.assign(risk=frame["debt"] - frame["score"])


def test_a_score_that_runs_against_the_outcome_is_pointed_out():
    found = audit_decisions(with_risk(), score="risk", outcome="hired=yes", protected="gender")
    assert "risk:down" in " ".join(found.warnings)


@pytest.mark.unpublished
def test_a_run_points_out_an_incumbent_that_runs_against_the_features(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.add('[incumbents.vendor]\nscore = "risk"')
    workspace.put("history", applicants(200, seed=1, prefix="H"))
    workspace.put("applications", with_risk())
    workspace.run_one()
    assert "risk:down" in " ".join(workspace.warnings().values())
