"""The user's own suite sees the whole cohort, in the table's own shape."""

import json

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="d76e7de"), pytest.mark.unpublished]


COLUMNS = ["id", "term", "maths", "essay", "gender", "email"]


def expect(school, **rules):
    if "own.json" not in school.path.read_text():
        school.add('[validation]\nsuite = "own.json"')
    rows = [{"type": f"expect_{kind}", "kwargs": given} for kind, given in rules.items()]
    (school.folder / "own.json").write_text(json.dumps({"name": "own", "expectations": rows}))


def test_a_row_count_is_not_held_against_a_fragment(final):
    expect(final, table_row_count_to_be_between={"min_value": 30})
    final.apply(1, "2027-Fall", prefix="L")
    final.apply(1, None, prefix="N")
    assert final.run_one().n_late == 1


def test_uniqueness_holds_between_the_late_and_the_decided(final):
    expect(final, column_values_to_be_unique={"column": "email"})
    final.apply(2, "2027-Fall", prefix="L", email=["own", final.table("applications")["email"][5]])
    run = final.run_one()
    assert final.quarantine(run) == [("L01", "email", "fails expect_column_values_to_be_unique")]
    assert (run.n_ranked, run.n_late) == (41, 1)


@pytest.mark.parametrize(
    ("kind", "right", "wrong"),
    [
        ("table_columns_to_match_set", {"column_set": COLUMNS}, {"column_set": COLUMNS[1:]}),
        ("table_columns_to_match_ordered_list", {"column_list": COLUMNS}, {"column_list": ["id"]}),
        ("table_column_count_to_equal", {"value": 6}, {"value": 7}),
        (
            "column_values_to_be_of_type",
            *({"column": "maths", "type_": t} for t in ("int64", "bool")),
        ),
        (
            "column_values_to_be_of_type",
            *({"column": "gender", "type_": t} for t in ("object", "int")),
        ),
        (
            "column_values_to_be_in_set",
            *({"column": "id", "value_set": [*range(n)]} for n in (40, 9)),
        ),
        (
            "column_values_to_match_regex",
            *({"column": "essay", "regex": r} for r in (r"^\d+$", "x")),
        ),
    ],
)
def test_a_rule_about_the_table_is_about_the_table(ranked, kind, right, wrong):
    ranked.sql("ALTER TABLE applications ALTER id TYPE BIGINT")
    ranked.sql("UPDATE applications SET maths = NULL WHERE id = 3")
    expect(ranked, **{kind: right})
    assert ranked.run_one(what_if=True).n_ranked == 39
    expect(ranked, **{kind: wrong})
    assert ranked.cli("check").code == 1


@pytest.mark.parametrize("rule", ["suite", "range"])
def test_mending_a_rule_frees_those_it_quarantined_in_a_final_cohort(ranked, rule):
    def allow(top):
        if rule == "suite":
            expect(ranked, column_values_to_be_between={"column": "maths", "max_value": top})
        else:
            ranked.path.write_text(policy.replace("[0, 1000]", f"[0, {top}]"))

    policy = ranked.path.read_text()
    ranked.sql("UPDATE applications SET maths = if(id = '0003', 1000, least(maths, 990))")
    allow(990)
    assert ranked.run_one().n_quarantined == 1
    ranked.do("finalize", "2027-Fall")
    allow(1000)
    run = ranked.run_one()
    assert (run.n_quarantined, run.n_late, run.changed_inputs) == (0, 1, "policy")
    ranked.do("verify")


def test_mostly_tolerates_and_a_rule_on_a_protected_column_is_pointed_out(ranked):
    ranked.sql("UPDATE applications SET gender = NULL WHERE id < '0002'")
    expect(ranked, column_values_to_not_be_null={"column": "gender", "mostly": 0.95})
    assert ranked.run_one().n_quarantined == 0
    expect(ranked, column_values_to_not_be_null={"column": "gender", "mostly": 0.96})
    assert ranked.run_one().n_quarantined == 2
    assert "keeps 2 records from a decision" in ranked.warnings()["protected_rule"]
