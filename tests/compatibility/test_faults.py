"""Each test of a mended fault fails on the release that had it, and because of that fault."""

import re
import shutil
from xml.etree import ElementTree

import pytest

from tests.compatibility.release import RELEASES, TODAY
from tests.requirements import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("28cc8d0")]
# Looked for in the whole message, since a flow reports a library's error under a type of its own.
# A release that stops for want of a name of Prefect's does show a fault.
MISSING_NAME = re.compile(
    r"ImportError(?!.* from 'prefect\.)|ModuleNotFoundError|AttributeError|NameError"
)


def objections(installation, *tests, folder):
    """Run the `tests`, and return those that show no fault, each with the reason."""
    options = ("-q", "--tb=line", "--junitxml=results.xml", "--continue-on-collection-errors")
    shown = installation.python("-m", "pytest", *tests, *options, cwd=folder, check=False)
    assert re.match(r"\d+ \w+.* in ", shown.strip().rpartition("\n")[2]), shown
    assert "Interrupt" not in "".join(re.findall("^!!!.*", shown, re.MULTILINE)), shown
    found = {}
    for case in ElementTree.parse(folder / "results.xml").iter("testcase"):
        ends = {end.tag: end.get("message", "") for end in case}
        if ends.keys() != {"failure"} or MISSING_NAME.search(ends["failure"]):
            found[case.get("name")] = ends or "it passed"
    return found


@pytest.mark.soak
@pytest.mark.parametrize("commit", RELEASES.values())
def test_each_test_marked_with_a_release_fails_on_it(installed, commit, tmp_path):
    mark = f'fault(release="{commit}")'
    tests = shutil.copytree(ROOT / "tests", tmp_path / "tests")
    files = [file for file in sorted(tests.rglob("test_*.py")) if mark in file.read_text()]
    assert files
    assert objections(installed(commit), *files, "-m", mark, folder=tmp_path) == {}


SAMPLES = """
import pytest

@pytest.fixture
def broken(): assert 1 == 2

def test_wrong_answer(): assert 1 == 2
def test_crash(): 1 / 0
def test_passed(): pass
def test_skipped(): pytest.skip()
def test_import(): import northstar.nowhere
def test_patch(monkeypatch): monkeypatch.setattr("northstar.errors.nothing", 1)
def test_fixture(broken): assert 1 == 2
def test_no_fixture(absent): assert 1 == 2
"""


def test_a_failure_for_another_reason_does_not_count(tmp_path):
    (tmp_path / "test_samples.py").write_text(SAMPLES)
    (tmp_path / "test_module.py").write_text("import northstar.nowhere")
    wrong = ("passed", "skipped", "import", "patch", "fixture", "no_fixture", "module")
    assert objections(TODAY, ".", folder=tmp_path).keys() == {f"test_{name}" for name in wrong}
