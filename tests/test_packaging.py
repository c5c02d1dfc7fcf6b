"""An installed copy has what a checkout has."""

import tomllib

from tests.requirements import ROOT


def test_every_folder_of_the_source_is_installed():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join([name, *file.parent.relative_to(ROOT / folder).parts])
        for name, folder in build["package-dir"].items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert set(build["packages"]) == found
