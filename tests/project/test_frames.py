"""A DataFrame is loaded as the file that holds the same cells would be."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from northstar import NorthstarError, Project
from tests.workspace import Workspace, applicants


def stored(workspace, column):
    return [value for (value,) in workspace.sql(f"SELECT {column} FROM applications")]


def load(workspace, frame, **how):
    return Project(workspace.path).load(frame, into="applications", replace=True, **how)


def test_a_frame_gives_the_table_and_the_notes_of_its_csv(tmp_path):
    frame = applicants(6, seed=1).rename(columns={"id": " ID", "score": "Score"})
    frame = frame.assign(
        degree=frame["degree"].astype("category"),
        debt=["$1,200.50", "$3", "soon", None, "$4", "$5"],
        age=pd.array([30, None, 41, 52, 23, 34], "Int64"),
        postcode=["00123", "04567", None, "10000", " 99999 ", ""],
        is_local=[True, False, None, True, True, False],
        sent=pd.date_range("2027-03-27 12:00", periods=6, tz="Europe/Berlin"),
        born=pd.date_range("2001-01-30", periods=6),
    ).reindex(range(7))
    frame.to_csv(file := tmp_path / "a.csv", index=False)
    before, first, second = frame.copy(), Workspace(tmp_path / "a"), Workspace(tmp_path / "b")
    from_file, from_frame = load(first, file), load(second, frame)
    assert from_frame.notes == from_file.notes and len(from_frame.notes) >= 3
    assert from_frame.n_added == 6
    for query in ("DESCRIBE applications", "FROM applications"):
        assert first.sql(query) == second.sql(query)
    assert stored(second, "postcode")[0] == "00123"
    assert stored(second, "hour(sent)")[:2] == [11, 10]  # in UTC, as the clocks go forward
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        ([1, np.nan, 10**15], ["1", None, "1000000000000000"]),
        (pd.array([2**62 + 1, None, 3], "Int64"), [str(2**62 + 1), None, "3"]),
        (pd.array([1, None, 3], "Float64"), ["1", None, "3"]),
        (pd.Categorical([1, None, 3]), ["1", None, "3"]),
        (pd.Categorical([2**62 + 1, None, 3]), [str(2**62 + 1), None, "3"]),
        (pd.Categorical(["007", None, "7"]), ["007", None, "7"]),
        (["007", 8.0, pd.NA], ["007", "8", None]),
    ],
)
def test_ids_keep_every_digit_and_gain_none(blank, ids, expected):
    load(blank, applicants(3, seed=1).assign(id=ids))
    assert stored(blank, "id") == expected


@pytest.mark.parametrize("kind", [float, np.float32, Decimal])
def test_numbers_are_not_read_as_text_would_be(blank, kind):
    blank.add_to_source('decimal = ","')
    load(blank, applicants(2, seed=1).assign(debt=np.array([kind("1.234"), kind("0.1")])))
    assert stored(blank, "debt") == [1.234, 0.1]


def test_a_named_index_is_a_column(blank):
    load(blank, applicants(2, seed=1).set_index("id"))
    assert stored(blank, "id") == ["A000", "A001"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.rename(columns={"score": "scores"}), 'no column "score".*mean "scores"'),
        (lambda f: f.assign(ID=1), 'two columns called "id"'),
        (lambda f: f[:0], "no rows"),
        (lambda f: pd.DataFrame(), "is empty"),
        (lambda f: pd.concat({"a": f}, axis=1), "several levels"),
        (lambda f: f.assign(id=[2.0**60, np.nan]), "digits may be lost"),
        (lambda f: f.assign(debt="1,234"), "is ambiguous"),
        (lambda f: f.assign(photo=b"\xff"), "no text"),
        (lambda f: f["id"], "a path or a DataFrame"),
    ],
)
def test_a_bad_frame_is_refused(blank, change, message):
    with pytest.raises(NorthstarError, match=message):
        load(blank, change(applicants(2, seed=1)))
    assert not blank.policy.database_path.exists()


def test_a_policy_is_drafted_from_a_frame(tmp_path):
    past = applicants(200, seed=1)
    project = Project.init(past, policy=tmp_path / "hiring.toml", label="hired", protected="gender")
    assert "protected: gender" in str(project.drafted)
    assert project.load(past, into="history").n_total == 200
    assert (tmp_path / "hiring.duckdb").exists()
