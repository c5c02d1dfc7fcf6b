from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from northstar import audit_decisions
from northstar.files.kinds import Wanted
from northstar.files.reader import Options, read_file
from northstar.ranking.inputs import encode_levels
from tests.workspace import Workspace, applicants

MARKS = pd.Series([1.1, 2.3, 3.3, 4.7, np.nan] * 4)
DECIMALS = MARKS.map(lambda mark: Decimal(f"{mark:.3f}"), na_action="ignore")
FORMS = {
    **{kind: MARKS.astype(kind) for kind in ("float32", "float16", "Float32", "float[pyarrow]")},
    "categories": MARKS.astype("float32").astype("category"),
    "objects": pd.Series(list(MARKS.to_numpy(np.float32)), dtype=object),
    "decimals": DECIMALS,
    "Arrow's decimals": DECIMALS.astype(pd.ArrowDtype(pa.decimal128(38, 18))),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_stored_type_gives_the_same_numbers_and_the_same_audit(tmp_path, form):
    frame = pd.DataFrame({"mark": FORMS[form], "sex": list("fm") * 10})
    frame.to_parquet(path := tmp_path / "marks.parquet")
    for source in (frame, path):
        marks = read_file(source, Options(), Wanted(numbers=["mark"])).table["mark"]
        np.testing.assert_array_equal(marks.to_numpy(), MARKS)
        for score, cutoff, n in (("mark", 2.3, 12), ("mark:down", np.float32(3.3), 12)):
            found = audit_decisions(source, score=score, cutoff=cutoff, protected="sex")
            assert found.cohorts[0].run.n_selected == n


def test_a_decimal_too_long_for_a_double_is_loaded_whole(tmp_path):
    long = Decimal("12345678901234567891")
    pq.write_table(pa.table({"account": [long]}), path := tmp_path / "long.parquet")
    assert read_file(path, Options(), Wanted()).table["account"].to_pylist() == [long]


def test_the_estimator_finds_narrow_floats_among_its_levels():
    narrow = np.array([[0.7], [0.1]], dtype=np.float32)
    for X in (narrow, pd.DataFrame(narrow)):
        assert encode_levels(X, [[0.1, 0.7]]).to_numpy().tolist() == [[1], [0]]
    assert narrow.dtype == np.float32


@pytest.mark.slow
@pytest.mark.unpublished
@pytest.mark.parametrize("kind", ["FLOAT", "DECIMAL(38, 18)"])
def test_a_run_reads_a_narrow_column_as_it_reads_doubles(tmp_path, kind):
    def decided(kind):
        workspace = Workspace(tmp_path / kind[:3])
        workspace.edit("range = [0, 100]", "range = [0.7, 1.1]")
        workspace.edit("[30, 50]", "[3.3, 4.7]")
        workspace.add('[features.high]\nsql = "(score >= 0.9::DOUBLE)::INT"\ndirection = "up"')
        for table, seed in (("history", 1), ("applications", 2)):
            frame = applicants(120, seed=seed, prefix=table[0])
            score = (frame["score"] / 100 + 0.3).round(1).clip(0.7, 1.1)
            workspace.put(table, frame.assign(score=score, age=frame["age"] / 10))
            for column in ("score", "age"):
                workspace.sql(
                    f"ALTER TABLE {table} ALTER {column} TYPE {kind} USING {column}::TEXT"
                )
        assert workspace.run_one().n_quarantined == 0
        groups = workspace.table("group_audit").drop(columns="run_id")
        return workspace.decisions()[["applicant_id", "rank", "distance"]], groups

    for ours, theirs in zip(decided(kind), decided("DOUBLE"), strict=True):
        pd.testing.assert_frame_equal(ours, theirs)
