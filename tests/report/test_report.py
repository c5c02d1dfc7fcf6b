import contextlib

import pytest
from markdown_it import MarkdownIt

from northstar.report.markdown import as_markdown
from northstar.warehouse.results import open_results
from tests.workspace import Workspace, applicants

pytestmark = pytest.mark.xdist_group("report")  # so that one worker makes the shared run
COHORT = "../<i>x</i> *y* [z](//a) 'q\"|"
CATEGORY = "<script>document.title='run'</script><img src=x>"
APPLICANT = "../[bold]<b>'; --"
FEATURE = "<u>de`b|t</u>"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    space = Workspace(tmp_path_factory.mktemp("awkward") / "office")
    space.add_to_source('cohort = "term"')
    space.edit("features.debt", f'features."{FEATURE}"')
    for table, n in (("history", 200), ("applications", 80)):
        frame = applicants(n, seed=n).assign(term=COHORT).rename(columns={"debt": FEATURE})
        space.put(table, frame.replace({"female": CATEGORY, "A000": APPLICANT}))
    space.run_one()
    return space


def visit(page, file):
    """Open a file, and return what the page asked for and what it complained of."""
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.goto(file.as_uri(), wait_until="networkidle")
    return requests, errors


def test_the_report_stands_alone_and_leads_with_the_verdict(decided, page):
    decided.run_one(alpha=0.5)
    assert decided.cli("report", "--out", file := decided.folder / "report.html").code == 0
    assert file.read_text() == decided.published.with_suffix(".html").read_text()
    assert visit(page, file) == ([file.as_uri()], [])
    verdict = page.locator(".verdict").inner_text()
    assert "under four fifths, but it could be chance" in verdict.splitlines()[0]
    assert "Nobody was passed over" in verdict
    assert "12 decisions flipped" in verdict
    assert (
        page.locator(".verdict").bounding_box()["y"] < page.locator("h3").first.bounding_box()["y"]
    )
    assert page.locator("figure").count() == 9
    assert "A0" not in page.inner_text("body")


def test_users_text_stays_text_in_the_report_even_on_a_phone(awkward, page):
    page.set_viewport_size({"width": 360, "height": 740})
    file = awkward.published.with_suffix(".html")
    assert visit(page, file) == ([file.as_uri()], [])
    assert all(text in page.inner_text("body") for text in (COHORT, CATEGORY, FEATURE))
    assert page.locator("script, img, u, h2 i").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_users_text_stays_text_in_markdown(awkward):
    with open_results(awkward.policy) as results:
        markdown = as_markdown(results.read(results.choose(cohort=COHORT)[0]))
    blocks = MarkdownIt("commonmark").enable("table").parse(markdown)
    inline = [token for block in blocks for token in block.children or ()]
    assert {token.type for token in inline} == {"text", "strong_open", "strong_close"}
    assert FEATURE in [token.content for token in inline]
    assert any(COHORT in token.content for token in inline)
    assert "script" not in markdown


def test_users_text_stays_text_on_the_terminal_in_sql_and_in_file_names(awkward, tmp_path):
    space = awkward.copy_to(tmp_path / "office")
    assert f"{APPLICANT} was" in space.cli("explain", APPLICANT).out
    with contextlib.chdir(space.folder):
        assert space.cli("export").code == 0
    assert [path.parent for path in tmp_path.rglob("*.csv")] == [space.folder]
    assert space.cli("finalize", COHORT).code == space.cli("forget", APPLICANT).code == 0
    assert len(space.decisions()) == 79
