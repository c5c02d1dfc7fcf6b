"""Faults that a release had. tests/compatibility runs this folder against it, and all must fail.

So these tests use only what a user has: the commands, the flow, the files and the tables.
"""

import pytest

from tests.school import School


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


@pytest.fixture
def final(ranked):
    ranked.do("finalize", "2027-Fall")
    return ranked
