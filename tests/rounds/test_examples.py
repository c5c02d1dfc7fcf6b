import pandas as pd
import pytest

from tests.college import College
from tests.requirements import ROOT, shared

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]


@pytest.mark.parametrize(
    ("name", "n"), [("2026_bachelor_2", 391), ("2021_master_1", 279), ("2023_master_2", 326)]
)
def test_timisoara_gets_its_official_placements(tmp_path, name, n):
    official = shared(f"timisoara_{name}.csv")
    faculty = College(tmp_path, policy=None)
    faculty.path.write_text((ROOT / "examples" / "timisoara.toml").read_text())
    faculty.do("load", official, "--into", "applications")
    faculty.do("load", shared(f"timisoara_{name}_seats.csv"), "--into", "capacities")
    faculty.night()

    expected = pd.read_csv(official, dtype=str).set_index("id")["official_placement"]
    found = faculty.table("current_placements").set_index("applicant_id")["cohort"]
    assert len(found) == n
    assert found.fillna("").to_dict() == expected.fillna("").to_dict()
