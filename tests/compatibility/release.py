"""A released commit, installed beside the checkout with the same libraries."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.requirements import ROOT, require

# The commit that released each stored format. Format 2 was never released.
RELEASES = {1: "d76e7de", 3: "28cc8d0", 4: "4b65684"}
# An editable install would lend a release the checkout's modules that it lacks.
_NO_CHECKOUT = """import sys
sys.meta_path[:] = [f for f in sys.meta_path if not f.__module__.startswith("__editable__")]
"""


@dataclass(frozen=True)
class Installation:
    """Runs Python with a release's packages first on the path, or with today's."""

    site: Path | None = None

    def python(self, *arguments, cwd, check=True, **variables):
        path = os.pathsep.join(map(str, filter(None, [self.site, cwd])))
        environment = os.environ | variables | {"PYTHONPATH": path}
        command = [sys.executable, "-P", *map(str, arguments)]
        finished = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
        assert not (check and finished.returncode), finished.stdout + finished.stderr
        return finished.stdout


TODAY = Installation()


def install(commit, folder):
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    require(archive.returncode == 0, f"the clone does not have the commit {commit}")
    source, site = folder / "source", folder / "site"
    source.mkdir()
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, source], check=True, capture_output=True)
    (site / "sitecustomize.py").write_text(_NO_CHECKOUT)
    installed = Installation(site)
    where = "import northstar as a, northstar_flows as b; print(a.__file__, b.__file__)"
    assert installed.python("-c", where, cwd=folder).count(str(site)) == 2
    lent = "from importlib.util import find_spec; print(find_spec('northstar.crash_points'))"
    is_own = (source / "northstar" / "crash_points.py").exists()
    assert is_own or installed.python("-c", lent, cwd=folder) == "None\n"
    return installed
