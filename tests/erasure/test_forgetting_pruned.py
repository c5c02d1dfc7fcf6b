"""The ledger outlasts pruned runs, so `forget` must reach those whom only it still names."""

import pandas as pd
import pytest

pytestmark = pytest.mark.slow


def files_with(space, *words):
    def content(file):
        is_packed = file.suffix == ".parquet"
        return pd.read_parquet(file).to_csv().encode() if is_packed else file.read_bytes()

    files = (file for file in space.folder.rglob("*") if file.is_file())
    return [file.name for file in files if any(word.encode() in content(file) for word in words)]


@pytest.fixture
def left(ranked):
    """Someone withdrew from the spring cohort, and has left the source tables."""
    ranked.apply(12, "Spring", prefix="Zq")
    ranked.tell(("Zq07", "withdrawn", None, "Registry", "moved to Tromso"), term="Spring")
    ranked.run()
    ranked.sql("DELETE FROM applications WHERE id = 'Zq07'; DELETE FROM applicant_events")
    return ranked


@pytest.mark.parametrize("is_retired", [False, True])
def test_no_file_keeps_someone_whose_runs_were_pruned(left, is_retired):
    if is_retired:
        left.do("retire", "Spring", "--reason", "cancelled")
        left.run()
    else:
        left.run(seats=4), left.run(seats=5)
    left.do("prune", "--keep-days", "0")
    assert "Zq07" not in set(left.table("decisions")["applicant_id"])
    assert "cohort_events.parquet" in files_with(left, "Zq07")
    assert '"Spring"' in left.do("forget", "Zq07")
    assert files_with(left, "Zq07", "Tromso") == []


def test_an_id_in_another_cohorts_ledger_may_be_another_person(left):
    left.sql("UPDATE applications SET id = 'Zq07' WHERE id = '0001'")
    left.run(seats=4), left.run(seats=5)
    left.do("prune", "--keep-days", "0")
    assert "may be another person" in left.cli("forget", "Zq07").err
