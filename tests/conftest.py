import contextlib
import gc
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from unittest import mock

import pytest

# Set before Prefect is imported, so that no test reads or writes the developer's own setup.
for _name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[_name]
_HOME = os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="northstar-prefect-")
os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
os.environ["COLUMNS"] = "120"
# Each worker has one core, on which more threads only wait for each other. DuckDB reads the first.
_DUCKDB_THREADS = "SLURM_CPUS_ON_NODE"
os.environ[_DUCKDB_THREADS] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
gc.set_threshold(200_000, 20, 100)  # as the command does, which loads the libraries sooner

import duckdb  # noqa: E402

import northstar_tasks  # noqa: E402, F401
from northstar.warehouse.schema import Schema  # noqa: E402
from tests import shortcuts  # noqa: E402
from tests.processes import doomed_runs  # noqa: E402
from tests.requirements import ROOT, require  # noqa: E402
from tests.school import School  # noqa: E402
from tests.workspace import Workspace, applicants  # noqa: E402

# A copy of the tests that runs on a release inherits this, since no release had the file.
_SERVER = os.environ.setdefault("NORTHSTAR_TEST_SERVER", str(ROOT / "flows" / "server_process.py"))
# These go first, or one worker would be left with them at the end while the other is idle.
_LONGEST = (
    "test_machine.py",
    "test_superset.py",
    "test_whole.py",
    "test_paper.py",
    "test_late_rows.py",
)
duckdb.connect = shortcuts.connect


def pytest_unconfigure():
    shutil.rmtree(_HOME, ignore_errors=True)


@pytest.fixture(autouse=True)
def _publishing(request, monkeypatch):
    """Publishing is half of a small run's time, so tests that never look at it go without."""
    marks = {mark.name for mark in request.node.iter_markers()}
    if "unpublished" not in marks or "published" in marks:
        return
    # The tests of faults also run on the releases, which had these in other places.
    for name in (
        "publishing.publish_results.publish",
        "job.publish_results.publish",
        "publishing.behind.what_is_lacking",
        "recovery.behind.what_is_lacking",
    ):
        with contextlib.suppress(ImportError, AttributeError):
            monkeypatch.setattr(f"northstar.{name}", lambda *_: None)
    if importlib.util.find_spec("northstar.publishing"):
        monkeypatch.setattr(Schema, "comment", shortcuts.without_columns(Schema.comment))


@pytest.fixture(autouse=True)
def _shortcuts(request, monkeypatch):
    if request.node.get_closest_marker("no_shortcuts"):
        monkeypatch.setattr(duckdb, "connect", shortcuts.plain_connect)
        monkeypatch.delenv(_DUCKDB_THREADS)
    elif runner := sys.modules.get("northstar_expectations.runner"):  # which is slow to load
        monkeypatch.setattr(runner, "_run", shortcuts.once_for_each_input(runner._run))


@pytest.fixture
def blank(tmp_path):
    """A folder with a policy and no database."""
    return Workspace(tmp_path)


@pytest.fixture
def office(blank):
    """A folder with a policy, a history and one cohort of 60, which has not run yet."""
    blank.put("history", applicants(200, seed=1, prefix="H"))
    blank.put("applications", applicants(60, seed=2).drop(columns="hired"))
    return blank


@pytest.fixture(scope="session")
def _decided(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("decided"))
    workspace.put("history", applicants(200, seed=1, prefix="H"))
    workspace.put("applications", applicants(60, seed=2).drop(columns="hired"))
    workspace.run()
    return workspace


@pytest.fixture
def decided(_decided, tmp_path):
    """The same as `office`, after one run."""
    return _decided.copy_to(tmp_path / "office")


@pytest.fixture(scope="session")
def prefect_api():
    """A real Prefect server on loopback, which this process uses too. Gives its address."""
    from prefect.server.api.server import SubprocessASGIServer
    from prefect.settings import get_current_settings
    from prefect.testing.utilities import prefect_test_harness

    def start_ours(server):
        """Prefect's own would answer 503 now and then."""
        settings = get_current_settings().to_environment_variables(exclude_unset=True)
        command = [sys.executable, "-P", _SERVER, "temporary", str(server.port)]
        return subprocess.Popen(command, env=os.environ | settings)

    with (
        mock.patch.object(SubprocessASGIServer, "_run_uvicorn_command", start_ours),
        prefect_test_harness(server_startup_timeout=180),
    ):
        yield get_current_settings().api.url


@pytest.fixture(scope="module")
def doomed():
    """Runs the job or a command in a process that can be killed."""
    with doomed_runs() as run:
        yield run


@pytest.fixture(params=[False, pytest.param(True, marks=pytest.mark.soak)], ids=["spread", "all"])
def thorough(request):
    """For `kills`: CI kills once at each crash point, and the soak at every listed moment."""
    return request.param


@pytest.fixture
def page():
    """A tab of headless Chromium."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium, "Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    # Nothing but loopback may resolve.
    quiet.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield browser.new_page(viewport={"width": 1280, "height": 1000})
        browser.close()


@pytest.fixture(scope="session")
def _ranked(tmp_path_factory):
    school = School(tmp_path_factory.mktemp("ranked"))
    school.apply(40, "2027-Fall", prefix="00")
    school.run_one()
    return school


@pytest.fixture
def ranked(_ranked, tmp_path):
    """One open cohort of 40, with the ids 0000 to 0039 and 10 seats."""
    return _ranked.copy_to(tmp_path / "school")


@pytest.fixture(scope="session")
def _final(_ranked, tmp_path_factory):
    school = _ranked.copy_to(tmp_path_factory.mktemp("final") / "school")
    school.do("finalize", "2027-Fall")
    return school


@pytest.fixture
def final(_final, tmp_path):
    """The same, finalized."""
    return _final.copy_to(tmp_path / "school")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Start the longest first, so that the workers end together."""
    items.sort(key=lambda item: item.path.name not in _LONGEST)
