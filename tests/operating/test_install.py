"""The built package, outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.requirements import ROOT

pytestmark = pytest.mark.slow


def test_the_wheel_runs_the_demo_beside_a_users_own_flows_and_tasks(tmp_path, prefect_api):
    source, home = tmp_path / "source", tmp_path / "home"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "northstar-demo"),
    )
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, source], check=True
    )
    shutil.rmtree(source)

    # A new environment that borrows the dependencies, but not the checkout's own package.
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    subprocess.run(
        [*pip, "--python", python, "install", "--no-deps", *tmp_path.glob("*.whl")], check=True
    )
    (site,) = (tmp_path / "env").glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert not {"flows", "tasks", "expectations", "tests"} & {path.name for path in site.iterdir()}

    (home / "flows").mkdir(parents=True)
    for name in ("flows/__init__.py", "tasks.py", "expectations.py"):
        (home / name).write_text("raise SystemExit('this belongs to the user')")
    environment = os.environ | {"PREFECT_API_URL": prefect_api, "PYTHONPATH": str(home)}

    def run(*command):
        return subprocess.check_output(command, cwd=home, env=environment, text=True)

    assert Path(
        run(python, "-c", "import northstar; print(northstar.__file__)").strip()
    ).is_relative_to(site)
    shown = run(python.with_name("northstar"), "demo")
    for part in (
        "120 of 400 selected",
        "3 quarantined",
        "How the data were made",
        "is more qualified than",
    ):
        assert part in shown
    assert (home / "northstar-demo" / "published" / "graduate-admissions.html").exists()
