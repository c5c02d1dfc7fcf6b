from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from northstar import audit_decisions
from northstar.errors import DataError
from northstar.standalone.counts import likely_count
from northstar.standalone.question import Question
from tests.workspace import applicants, northstar

ASKED = {"decision": "hired=yes", "protected": "gender"}


def counts():
    cells = product(["a", "b"], [1, 2, 3], ["female", "male"], ["yes", "no"])
    frame = pd.DataFrame(cells, columns=["site", "grade", "gender", "hired"])
    return frame.assign(size=np.random.default_rng(0).integers(0, 9, len(frame)))


def suspected(frame):
    question = Question.of(
        **ASKED, features=(), cohort=None, id=None,
        cutoff=None, alpha=None, negative=None, outcome=None,
    )  # fmt: skip
    return likely_count(pa.Table.from_pandas(frame, preserve_index=False), question)


@pytest.mark.parametrize(
    "asked",
    [
        ASKED | {"features": "grade:up", "cohort": "site"},
        {"score": "grade", "alpha": 0.4, "protected": "gender", "outcome": "hired=yes"},
    ],
)
def test_counts_give_the_results_of_repeated_rows(asked):
    frame = counts().assign(id=lambda frame: [f"r{row + 1}" for row in frame.index])
    repeated = frame.loc[frame.index.repeat(frame["size"])].drop(columns="size")
    ours = audit_decisions(frame, count="size", id="id", **asked)
    theirs = audit_decisions(repeated, id="id", **asked)
    assert ours.findings == theirs.findings
    assert ours.warnings == [each for each in theirs.warnings if "earlier one" not in each]
    for name in ("group_audit", "unfairness_audit", "group_pairs", "tier_audit", "outcome_audit"):
        assert getattr(theirs, name) is None or getattr(ours, name).equals(getattr(theirs, name))
    if "features" in asked:
        passed, rows = ours.passed_over, ["source_row", "other_row"]
        assert passed.drop(columns=rows).equals(theirs.passed_over.drop(columns=rows))
        assert ("r" + passed["source_row"].astype(str)).tolist() == passed["applicant_id"].tolist()
        assert ("r" + passed["other_row"].astype(str)).tolist() == passed["other_id"].tolist()


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (-2, "negative in 1 row, first in row 4"),
        (None, "blank or no number"),
        ("<5", "blank or no number"),
        (2.5, "not a whole number"),
        (10**12, "from 1 to 20,000,000"),
    ],
)
def test_a_count_that_is_none_is_refused(cell, cause):
    frame = counts().astype({"size": object})
    frame.loc[3, "size"] = cell
    with pytest.raises(DataError, match=cause):
        audit_decisions(frame, count="size", **ASKED)


def test_a_table_of_counts_is_known_by_its_values():
    frame = counts()
    for table in (
        frame,
        frame.query("size > 0").sample(frac=1, random_state=0),
        frame.assign(town=frame["site"] * 2, share=frame["size"] / 97, row=range(len(frame))),
        frame.groupby(["gender", "hired"], as_index=False)["size"].sum(),
    ):
        assert suspected(table) == "size"
    assert suspected(frame.iloc[[0, 1, 2, 7, 21]].rename(columns={"size": "Freq"})) == "Freq"


def test_people_are_not_taken_for_counts():
    for seed, n in product(range(10), (8, 12, 30, 300)):
        people = applicants(n, seed=seed)
        assert suspected(people) is None
        assert suspected(people[["gender", "hired", "degree", "age"]]) is None
    pairs = counts().query("hired == 'yes'").assign(hired=["yes", "no", "no"] * 4)
    assert suspected(pairs) is None


def test_the_command_takes_either_answer(tmp_path):
    counts().to_csv(path := tmp_path / "in.csv", index=False)
    flags = "--decision", "hired=yes", "--protected", "gender", "--out", tmp_path / "out"
    assert "12 of 24 selected" in northstar("audit", path, *flags, "--rows-are-people").out
    done = northstar("audit", path, *flags, "--count", "size")
    assert f"of {counts()['size'].sum()} selected" in done.out
