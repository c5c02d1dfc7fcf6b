import pytest

from tests.college import College


@pytest.fixture
def college(tmp_path):
    """A college that has not run yet."""
    return College(tmp_path / "college")


@pytest.fixture(scope="session")
def _final_round(tmp_path_factory):
    college = College(tmp_path_factory.mktemp("college"))
    college.night()
    college.do("finalize", "--all")
    return college


@pytest.fixture
def final_round(_final_round, tmp_path):
    """The same after a run, and finalized."""
    return _final_round.copy_to(tmp_path / "college")
