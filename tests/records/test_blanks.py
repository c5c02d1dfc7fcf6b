"""A word for nothing is a value where it is an answer, and a blank where it is not."""

import numpy as np
import pytest

from tests.workspace import applicants

pytestmark = pytest.mark.unpublished


def groups(space, attribute):
    rows = space.table("current_group_audit").query("method == 'northstar'")
    return set(rows.query("attribute == @attribute")["category"])


@pytest.mark.parametrize(
    ("spellings", "expected"),
    [
        (["NONE", "Hearing", "Sight"], {"NONE", "Hearing", "Sight"}),
        (["none", "Muslim", "N/A"], {"none", "Muslim", "unknown"}),
        (["–", "x", "x"], {"–", "x"}),
        (["None", "1", "1"], {"None", "1"}),
        (["None", "male", "female"], {"unknown", "male", "female"}),
        (["-", "Hearing", "Sight"], {"unknown", "Hearing", "Sight"}),
    ],
)
def test_in_a_protected_column(office, spellings, expected):
    for into, n in (("history", 200), ("applications", 60)):
        frame = applicants(n, seed=n).assign(gender=np.resize(spellings, n))
        frame.to_csv(file := office.folder / "file.csv", index=False)
        assert office.cli("load", file, "--into", into, "--replace").code == 0
    office.run_one()
    assert groups(office, "gender") == expected


@pytest.mark.parametrize(
    ("refusal", "setting"),
    [("'—'", ""), ("'None'", ""), ("NULL", 'negative = [""]'), ("' '", 'negative = [""]')],
)
def test_in_the_label(decided, refusal, setting):
    before = decided.decisions()
    decided.sql(f"UPDATE history SET hired = {refusal} WHERE hired = 'no'")
    decided.add_to_source(setting)
    assert decided.run_one().n_history == 200
    assert decided.decisions().equals(before)


def test_an_alias_can_give_a_blank_a_meaning(office):
    office.sql("UPDATE applications SET debt = NULL WHERE id < 'A020'")
    office.add('[aliases.debt]\n"" = 0')
    assert office.run_one().n_quarantined == 0
    assert (
        office.table("current_feature_values").query("feature == 'debt'")["value"] == 0
    ).sum() == 20


def test_a_dash_beside_both_decisions_stays_undecided_and_is_pointed_out(office):
    office.sql("UPDATE history SET hired = '-' WHERE id < 'H007'")
    office.sql("UPDATE applications SET degree = 'None' WHERE id < 'A002'")
    assert office.run_one().n_history_undecided == 7
    said = office.table("current_warnings").query("code == 'answer_or_blank'").to_csv()
    assert "In 7 rows" in said
    assert "list it under levels" in said


def test_a_history_left_with_one_class_gives_no_historical_capacity(office):
    office.sql("UPDATE history SET hired = NULL WHERE hired = 'no'")
    office.run_one()
    assert 'negative = [""]' in office.warnings()["no_refusals"]
    office.edit("0.3", '"historical"')
    assert "would select everyone" in office.run_one("failed").error


def test_load_keeps_a_word_among_numbers_for_a_later_alias(office):
    frame = applicants(60, seed=2).astype({"debt": object, "score": object})
    frame.loc[:9, "debt"], frame.loc[0, "score"], frame["flag"] = "None", "NA", ["true", "-"] * 30
    frame.to_csv(file := office.folder / "file.csv", index=False)
    office.cli("load", file, "--into", "applications", "--replace")
    stored = office.sql("SELECT debt, score, flag FROM applications WHERE id < 'A002' ORDER BY id")
    assert stored == [("None", None, "true"), ("None", frame["score"][1], "-")]
    office.add("[aliases.debt]\nnone = 0")
    assert office.run_one().n_ranked == 59


def test_the_first_run_after_0_1_says_to_load_again(decided):
    decided.sql("UPDATE northstar.runs SET versions = 'northstar 0.1.0, duckdb 2.0.1'")
    decided.run_one()
    assert "--replace" in decided.warnings()["load_again"]
    decided.run_one(force=True)
    assert "load_again" not in decided.warnings()
