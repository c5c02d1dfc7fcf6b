import pytest

from tests.fund import TERM, Fund


@pytest.fixture
def fund(tmp_path):
    """A fund that has not run yet."""
    return Fund(tmp_path / "fund")


@pytest.fixture(scope="session")
def _open_fund(tmp_path_factory):
    fund = Fund(tmp_path_factory.mktemp("fund"))
    fund.run_one()
    return fund


@pytest.fixture
def open_fund(_open_fund, tmp_path):
    """The same after a run."""
    return _open_fund.copy_to(tmp_path / "fund")


@pytest.fixture(scope="session")
def _final_fund(_open_fund, tmp_path_factory):
    fund = _open_fund.copy_to(tmp_path_factory.mktemp("final") / "fund")
    fund.do("finalize", TERM)
    return fund


@pytest.fixture
def final_fund(_final_fund, tmp_path):
    """The same after a run, and finalized."""
    return _final_fund.copy_to(tmp_path / "fund")
