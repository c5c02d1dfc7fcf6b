"""The manual's steps, a real Superset on loopback, and the dashboard in Chromium."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from northstar.publishing.dashboard import rows_of_charts
from tests.clock import days_later
from tests.docs.pages import blocks
from tests.processes import eventually, free_port
from tests.screenshots import for_the_manual
from tests.workspace import Workspace, applicants

pytestmark = pytest.mark.slow
MARKUP = "<i>Ada</i>"


@pytest.fixture
def space(tmp_path):
    """Three nights, a what-if, a bad record, and then offers and an answer."""
    space = Workspace(tmp_path / "an office")
    space.add('[publish]\ncolumns = ["name"]')
    for night in (1, 2, 3):
        cohort = applicants(200, seed=2).assign(name=lambda f: "Name " + f["id"].str[1:])
        cohort.loc[7, ["score", "name"]] = 700, MARKUP
        space.put("applications", cohort)
        space.put("history", applicants(400, seed=1, prefix="H")[: 200 + 60 * night])
        with days_later(night - 4):
            space.run_one()
    space.run_one(what_if=True, alpha=0.9)
    return space


@pytest.fixture
def superset(space):
    (steps,), port = blocks("docs/guides/connect-a-bi-tool.md", "bash"), free_port()
    programs = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PASSWORD": "secret", "PORT": str(port), "PATH": programs}
    environment.pop("PYTHONPATH", None)
    with (log := space.folder / "superset.log").open("w") as file:
        process = subprocess.Popen(
            ["bash", "-ec", steps],
            cwd=space.folder,
            env=environment,
            stdout=file,
            stderr=file,
            start_new_session=True,
        )

    def is_up():
        assert process.poll() is None, log.read_text()[-3000:]
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/health").is_success

    try:
        eventually(is_up, seconds=900)
        yield f"http://127.0.0.1:{port}"
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_every_chart_renders_and_follows_the_runs(space, superset, page):
    strays, errors = [], []

    def stay_on_loopback(route):
        strays.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith((superset, "data:", "blob:")), stay_on_loopback)
    page.on("response", lambda r: "/chart/data" in r.url and not r.ok and errors.append(r.text()))
    page.set_default_timeout(90_000)
    page.set_viewport_size({"width": 1400, "height": 1780})
    page.goto(f"{superset}/login/")
    page.locator("#username").fill("admin")
    page.locator("#password").fill("secret")
    page.keyboard.press("Enter")
    page.wait_for_url("**/welcome/")
    titles = [chart.title for row in rows_of_charts(space.policy) for chart in row]

    def charts():
        """Open the dashboard, and return each chart once it is drawn."""
        page.goto(f"{superset}/superset/dashboard/northstar-hiring/")
        found = {t: page.locator(f'[data-test-chart-name="{t}"]') for t in titles}
        for chart in found.values():
            chart.locator("canvas, table, [role=alert], .ant-empty").first.wait_for()
            assert not chart.get_by_role("alert").count(), (chart.inner_text(), errors)
        return found

    def n_selected(found):
        chart = found["Did last night go well?"]
        headings = [each.strip() for each in chart.locator("th").all_inner_texts()]
        return int(chart.locator("tbody td").nth(headings.index("Selected")).inner_text())

    assert n_selected(charts()) == space.decisions()["is_selected"].sum() == 60

    space.edit("alpha = 0.3", "seats = 45")
    space.run_one()
    assert space.cli("finalize", "all").code == 0
    assert space.cli("record", space.decisions()["applicant_id"][0], "accepted").code == 0
    space.run_one("unchanged")
    found = charts()
    assert n_selected(found) == space.decisions()["is_selected"].sum() == 45
    assert all(chart.locator("canvas, tbody td").count() for chart in found.values())
    assert f"A007 · {MARKUP}" in found["Whom to review"].inner_text()
    assert (
        space.decisions()["applicant_id"][45]
        in found["Top of the wait list"].locator("tbody tr").first.inner_text()
    )
    assert (strays, errors) == ([], [])
    for_the_manual(page, "dashboard")
