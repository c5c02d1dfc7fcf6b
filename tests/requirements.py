"""What some tests need from outside the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def require(condition, reason):
    """Skip the test without `condition`; under .ci/run, where all should be there, fail it."""
    if not condition:
        (pytest.fail if os.environ.get("NORTHSTAR_SKIP_NOTHING") else pytest.skip)(reason)


def shared(name):
    """Return the path of a public data set, which is kept outside the repository."""
    path = ROOT.parent / "shared" / "data" / name
    require(path.exists(), f"{name} is not in ../shared/data")
    return path
