"""The releases that figures are held against, installed beside the checkout."""

import subprocess
import sys
from pathlib import Path

COMMIT = "d76e7de"
LATEST = "28cc8d0"
ROOT = Path(__file__).parents[1]


def export(commit: str, folder: Path) -> Path:
    """Write a commit's files, as a fresh clone has them."""
    folder.mkdir(parents=True)
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", commit], capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def install(folder: Path, commit: str = COMMIT) -> Path:
    """Return a folder that has the release, to put first on the path of today's libraries."""
    source, site = export(commit, folder / "source"), folder / "site"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, source], check=True, capture_output=True)
    return site
