"""An installed copy has what a checkout has."""

import ast
import re
import sys
import tomllib
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.requirements import ROOT


def test_every_folder_of_the_source_is_installed():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join([name, *file.parent.relative_to(ROOT / folder).parts])
        for name, folder in build["package-dir"].items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert set(build["packages"]) == found


def imported_by(package):
    for file in Path(find_spec(package).origin).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name.partition(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


@pytest.mark.fault(release="4b65684")
def test_every_library_that_is_imported_is_declared():
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    ours = [
        "northstar",
        *(f"northstar_{each}" for each in ("cli", "expectations", "flows", "tasks")),
    ]
    declared = {plain(each) for each in metadata.requires("northstar-rank") if '"dev"' not in each}
    libraries = {name for each in ours for name in imported_by(each)}
    libraries -= {*ours, *sys.stdlib_module_names}
    sources = metadata.packages_distributions()
    assert not {name for name in libraries if declared.isdisjoint(map(plain, sources[name]))}
