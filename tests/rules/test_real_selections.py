"""The policies in examples/ give the results that were officially announced."""

import pandas as pd
import pytest

from tests.requirements import ROOT, shared
from tests.workspace import Workspace

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]


@pytest.mark.parametrize(
    ("example", "file", "is_funded", "n"),
    [
        ("catalyst", "catalyst_fund9.csv", "status == 'funded'", 1166),
        ("participatory_budgets", "pabulib_greedy.csv", "selected == 1", 871),
    ],
)
def test_every_official_result(tmp_path, example, file, is_funded, n):
    space = Workspace(tmp_path, (ROOT / "examples" / f"{example}.toml").read_text(encoding="utf-8"))
    for table in ("applications", "capacities"):
        assert space.cli("load", shared(file), "--into", table).code == 0
    assert {run.status for run in space.run()} == {"succeeded"}

    source = space.policy.source
    official = pd.read_csv(
        shared(file), dtype={source.id: str}, index_col=[source.cohort, source.id]
    )
    results = space.table("current_results").set_index(["cohort", "applicant_id"])["result"]
    assert len(results) == n
    assert "undecided" not in set(results)
    assert (results == "selected").to_dict() == official.eval(is_funded).to_dict()
    assert space.cli("verify").code == 0
