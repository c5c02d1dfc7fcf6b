import pandas as pd
import pytest

from northstar import audit_decisions
from tests.workspace import Workspace, applicants

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0")]


def test_a_float32_meets_the_cutoff_that_it_prints_as(tmp_path):
    frame = pd.DataFrame({"mark": [2.3, 1.0, 3.0, 1.0], "sex": list("ffmm")})
    frame.astype({"mark": "float32"}).to_parquet(path := tmp_path / "marks.parquet")
    found = audit_decisions(path, score="mark", cutoff=2.3, protected="sex")
    assert found.group_audit["n_selected"].tolist() == [1, 1]


def test_a_zipped_csv_is_loaded(tmp_path):
    applicants(9, seed=1).to_csv(path := tmp_path / "people.csv.zip", index=False)
    done = Workspace(tmp_path).cli("load", path, "--into", "applications")
    assert "Read 9 rows" in done.out


def test_a_row_of_units_with_a_dash_in_it_is_no_record(tmp_path):
    header, records = applicants(9, seed=1).to_csv(index=False).split("\n", 1)
    (path := tmp_path / "people.csv").write_text(f"{header}\n,-,GBP,,,years,\n{records}")
    done = Workspace(tmp_path).cli("load", path, "--into", "applications")
    assert "Read 9 rows" in done.out
