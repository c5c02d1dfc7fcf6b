from functools import cache

import pytest

from tests.compatibility.release import RELEASES, install


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """Gives the installation of a commit."""
    return cache(lambda commit: install(commit, tmp_path_factory.mktemp("release")))


@pytest.fixture(scope="session")
def release(installed):
    """The first one."""
    return installed(RELEASES[1])
