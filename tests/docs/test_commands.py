"""The manual's commands, queries and Python, run as they are written.

With REWRITE_OUTPUTS=1, which `make outputs` sets, the pages get what the commands print today.
"""

import contextlib
import doctest
import os
import shutil

import duckdb
import pytest

from northstar.dominance import pairs
from northstar.ranking import estimator
from northstar.standalone import library
from tests.docs.pages import PAGES, blocks, text
from tests.docs.terminal import NOT_RUN, Terminal, commands_in, excerpt, without_a_server
from tests.requirements import ROOT, shared

TUTORIAL, EXAMPLES = "docs/tutorial.md", "examples/README.md"
# These go on from the tutorial, each by itself, in the folder that is named.
AFTER_THE_TUTORIAL = {
    "docs/guides/audit-a-committee.md": ".",
    "docs/guides/erase-a-person.md": "admissions",
    "docs/guides/handle-an-appeal.md": "admissions",
    "docs/guides/make-offers.md": "admissions",
    "docs/guides/narrow-a-gap.md": ".",
    "docs/guides/restore-a-backup.md": "admissions",
}
ALONE = [
    page
    for page in PAGES
    if page not in (TUTORIAL, *AFTER_THE_TUTORIAL)
    and not page.startswith("examples/")  # which have tests of their own
    and not all(command.startswith(NOT_RUN) for command in commands_in(text(page)))
]


def with_marks(page):
    """Publishing is half of a run's time, and only these two guides depend on it."""
    is_needed = page.endswith(("erase-a-person.md", "restore-a-backup.md"))
    return pytest.param(page, marks=[pytest.mark.published] if is_needed else [])


def clone(folder):
    leftovers = shutil.ignore_patterns("*.duckdb*", "published", "letters")
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=leftovers)
    return Terminal(folder)


def check(page, followed):
    if os.environ.get("REWRITE_OUTPUTS"):
        (ROOT / page).write_text(followed, encoding="utf-8")
    assert text(page) == followed, "If the new output is right, run `make outputs`."


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    terminal = clone(tmp_path_factory.mktemp("clone"))
    return terminal.home, terminal.follow(text(TUTORIAL))


@pytest.mark.slow
@pytest.mark.xdist_group("tutorial")
class TestFromTheTutorial:
    def test_itself(self, tutorial):
        check(TUTORIAL, tutorial[1])

    @pytest.mark.unpublished
    @pytest.mark.parametrize("page", [with_marks(page) for page in AFTER_THE_TUTORIAL])
    def test_a_guide(self, tutorial, tmp_path, page):
        home = shutil.copytree(tutorial[0], tmp_path / "clone")
        check(page, Terminal(home, AFTER_THE_TUTORIAL[page]).follow(text(page)))

    def test_queries(self, tutorial):
        queries = [query for page in PAGES for query in blocks(page, "sql")]
        with duckdb.connect(tutorial[0] / "admissions/published/admissions.duckdb") as connection:
            assert queries and all(connection.sql(query).fetchall() for query in queries)


@pytest.mark.slow
@pytest.mark.unpublished
@pytest.mark.parametrize("page", ALONE)
def test_a_page_in_a_fresh_clone(tmp_path, page):
    check(page, clone(tmp_path).follow(text(page)))


@pytest.mark.slow
@pytest.mark.unpublished
@pytest.mark.no_shortcuts
def test_the_examples_on_real_data(tmp_path):
    page = text(EXAMPLES)
    data = {word for command in commands_in(page) for word in command.split() if ".csv" in word}
    data = {name.strip(";)") for name in data} - {"history.csv", "cohort.csv"}
    for file in (*map(shared, data), *ROOT.glob("examples/*.toml")):
        shutil.copy(file, tmp_path)
    terminal = Terminal(tmp_path)
    check(EXAMPLES, terminal.follow(page))
    assert "of 480 selected" in terminal.printed
    assert '"derived_race" is unknown for 699 applicants' in terminal.printed
    for figure in ("182 of 2,380", "19.1", "6.4 points", "1.5", "11.3"):
        assert figure in terminal.printed and figure in page
    with duckdb.connect(tmp_path / "hmda.duckdb") as connection:
        rates = connection.sql(
            """SELECT category, (n_selected, n, n_quarantined) FROM northstar.current_group_audit
            WHERE method = 'historical_decisions' AND attribute = 'derived_race'"""
        ).fetchall()
    assert dict(rates).items() > {
        "White": (301, 410, 0), "Black or African American": (49, 67, 0), "Asian": (61, 91, 0),
    }.items()  # fmt: skip
    assert "unknown" in dict(rates)
    assert "Race Not Available" not in dict(rates)


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ([], ["one 1", "two 2", "three 3", "four 4"]),
        (["…"], ["…"]),
        (["…", "two 2", "…"], ["…", "two 2", "…"]),
        (["…", "two 7", "three 3", "…"], ["…", "two 2", "three 3", "…"]),
        (["one 1", "three 3", "…"], ["one 1", "two 2", "three 3", "…"]),
        (["two 2", "…", "four 4"], ["one 1", "two 2", "…", "four 4"]),
    ],
)
def test_a_line_that_is_wrong_or_missing_is_noticed(shown, expected):
    assert excerpt("one 1\ntwo 2\nthree 3\nfour 4\n", shown) == expected


@pytest.mark.slow
@pytest.mark.unpublished
def test_a_season_from_python_prints_what_its_page_shows(tmp_path):
    page = str(ROOT / "docs/guides/script-a-season.md")
    with contextlib.chdir(tmp_path), without_a_server():
        failed, attempted = doctest.testfile(page, module_relative=False, encoding="utf-8")
    assert attempted and not failed


def test_the_librarys_page():
    names = {}
    exec("".join(blocks("docs/guides/use-the-library.md", "python")), names)
    assert names["found"].pairs_t > 0


@pytest.mark.parametrize("module", [pairs, estimator, library])
def test_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
