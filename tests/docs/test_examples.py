"""The documentation's commands, queries and Python, run as they are written."""

import contextlib
import doctest
import shlex
import shutil
import subprocess

import duckdb
import pytest

from northstar.dominance import pairs
from northstar.ranking import estimator
from northstar.standalone import library
from tests.docs.pages import PAGES, blocks, commands, text
from tests.requirements import ROOT, shared
from tests.workspace import northstar

# These install, need a group, never end or take minutes. Other tests cover ours.
NOT_RUN_HERE = (
    *("make ", "python", "pip ", "pytest", "source ", "sudo ", "export ", "prefect ", "chgrp "),
    *("northstar demo", "northstar serve", "northstar reproduce"),
)
_RUN = ("audit", "backups", "cohorts", "files", "incumbents", "operating", "search", "season")
RUN = tuple(f"docs/{name}.md" for name in _RUN)


def follow(page, folder):
    """Run a page's commands in order, and return all that they print."""
    shown = ""
    for command in commands(page):
        if command.startswith(NOT_RUN_HERE):
            continue
        if not command.startswith("northstar "):
            subprocess.run(command, shell=True, cwd=folder, check=True)
            continue
        with contextlib.chdir(folder):
            finished = northstar(*shlex.split(command, comments=True)[1:])
        assert finished.code == 0, (command, finished.err)
        shown += finished.out
    return shown


@pytest.fixture(scope="module")
def demo(tmp_path_factory, prefect_api):
    folder = tmp_path_factory.mktemp("demo")
    assert northstar("demo", folder).code == 0
    return folder


@pytest.mark.slow
@pytest.mark.xdist_group("demo")
class TestOnTheDemo:
    def test_getting_started(self, demo, tmp_path):
        for name in ("history.csv", "applications.csv"):
            shutil.copy(demo / name, tmp_path)
        assert '"2027-fall" is final' in follow("docs/guides/draft-a-policy.md", tmp_path)

    @pytest.mark.parametrize("page", RUN)
    def test_commands(self, demo, tmp_path, page):
        assert follow(page, shutil.copytree(demo, tmp_path / "demo"))

    def test_queries(self, demo):
        queries = [query for page in PAGES for query in blocks(page, "sql")]
        with duckdb.connect(demo / "published" / "graduate-admissions.duckdb") as connection:
            assert queries and all(connection.sql(query).fetchall() for query in queries)


@pytest.mark.usefixtures("prefect_api")
@pytest.mark.slow
@pytest.mark.no_shortcuts
def test_the_walk_throughs_on_real_data(tmp_path):
    for file in (*map(shared, ("boston_hmda.csv", "hmda_2024.csv")), *ROOT.glob("examples/*.toml")):
        shutil.copy(file, tmp_path)
    shown = follow("examples/README.md", tmp_path)
    assert "of 480 selected" in shown
    assert '"derived_race" is unknown for 699 applicants' in shown
    with duckdb.connect(tmp_path / "published" / "hmda.duckdb") as connection:
        rates = connection.sql(
            """SELECT category, (n_selected, n, n_quarantined) FROM northstar.current_group_audit
            WHERE method = 'historical_decisions' AND attribute = 'derived_race'"""
        ).fetchall()
    assert dict(rates).items() > {
        "White": (301, 410, 0), "Black or African American": (49, 67, 0), "Asian": (61, 91, 0),
    }.items()  # fmt: skip
    assert "unknown" in dict(rates)
    assert "Race Not Available" not in dict(rates)


def test_the_readmes_first_finding(tmp_path):
    shutil.copy(shared("boston_hmda.csv"), tmp_path)
    shown = follow("README.md", tmp_path)
    assert all(
        each in shown and each in text("README.md")
        for each in ("182 of 2,380", "19.1", "6.4 points", "1.5", "11.3")
    )


def test_no_page_has_a_command_that_goes_untested():
    for page in set(PAGES) - {*RUN, "README.md", "docs/guides/draft-a-policy.md", "examples/README.md"}:
        assert all(command.startswith(NOT_RUN_HERE) for command in commands(page)), page


@pytest.mark.usefixtures("prefect_api")
@pytest.mark.slow
def test_a_season_from_python_prints_what_its_page_shows(tmp_path):
    page = str(ROOT / "docs" / "python.md")
    with contextlib.chdir(tmp_path):
        failed, attempted = doctest.testfile(
            page, module_relative=False, optionflags=doctest.ELLIPSIS, encoding="utf-8"
        )
    assert attempted and not failed


def test_the_librarys_page():
    names = {}
    exec("".join(blocks("docs/guides/use-the-library.md", "python")), names)
    assert names["found"].pairs_t > 0


@pytest.mark.parametrize("module", [pairs, estimator, library])
def test_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
