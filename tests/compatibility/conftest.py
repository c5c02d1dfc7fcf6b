import pytest

from tests.compatibility.release import RELEASES, install


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return install(RELEASES[1], tmp_path_factory.mktemp("release"))
