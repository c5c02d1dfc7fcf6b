import pytest

from northstar import audit_decisions
from tests.workspace import Workspace, applicants

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0")]


def with_strays():
    frame = applicants(60, seed=2)
    frame.loc[:1, "gender"] = ["Male;", "".join(chr(ord(letter) + 0xFEE0) for letter in "male")]
    return frame


def test_a_stray_spelling_is_no_group_in_the_audit_of_a_file():
    found = audit_decisions(with_strays(), decision="hired=yes", protected="gender")
    assert set(found.group_audit["category"]) == {"female", "male"}


@pytest.mark.unpublished
def test_a_stray_spelling_is_no_group_in_a_run(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.put("history", applicants(200, seed=1, prefix="H"))
    workspace.put("applications", with_strays())
    workspace.run_one()
    groups = workspace.table("group_audit").query("attribute == 'gender'")
    assert set(groups["category"]) == {"female", "male"}
