"""What a run promises, with good data."""

import json

import pandas as pd
import pytest

from northstar.errors import NorthstarError
from northstar.tables import RESULTS, TABLES
from tests.workspace import applicants

pytestmark = pytest.mark.unpublished


@pytest.mark.no_shortcuts
def test_row_order_changes_nothing_in_any_table(office):
    office.edit('"logistic"', '"permutation"')
    office.sql("UPDATE applications SET score = 70, debt = 10, degree = 'master' WHERE id < 'A030'")
    first = office.run_one()
    for table in ("history", "applications"):
        office.put(table, office.table(table).sample(frac=1, random_state=0))
    office.run_one("unchanged")
    second = office.run_one(force=True)
    assert office.decisions()["is_tied_at_cutoff"].sum() == 30
    for name in (table.name for table in RESULTS if table.name != "drift"):
        rows = office.table(name)
        one, other = (
            rows[rows["run_id"] == run.run_id].drop(columns="run_id").reset_index(drop=True)
            for run in (first, second)
        )
        pd.testing.assert_frame_equal(one, other, check_exact=True)
    assert second.changed_inputs is None


def test_a_cohorts_protected_values_change_no_decision(office):
    office.sql("UPDATE applications SET score = 70, debt = 10, degree = 'master' WHERE id < 'A030'")
    office.run_one()
    before = office.decisions()
    office.sql("UPDATE applications SET gender = if(gender = 'male', 'x', NULL), age = 90 - age")
    assert office.run_one().changed_inputs == "cohort"
    pd.testing.assert_frame_equal(office.decisions(), before)


def test_an_unchanged_night_adds_no_decisions(decided):
    decided.add("# a comment\n[schedule]\ncron = '0 3 * * *'")
    decided.sql("INSERT INTO applications FROM applications LIMIT 3")
    run = decided.run_one("unchanged")
    assert run.previous_run_id == decided.table("current_runs")["run_id"][0]
    assert len(decided.table("decisions")) == 60


def test_a_capacity_for_one_run_lasts_until_the_next(decided):
    assert decided.run_one(alpha=0.5).n_selected == 30
    assert "until the next run" in decided.warnings()["one_run_capacity"]
    run = decided.run_one()
    assert (run.n_selected, run.changed_inputs) == (18, "capacity")


def test_a_what_if_is_stored_but_never_stands(decided):
    assert decided.run_one(seats=5, what_if=True).is_what_if
    assert (len(decided.table("decisions")), decided.decisions()["is_selected"].sum()) == (120, 18)
    decided.run_one("unchanged")


def test_changes_say_who_and_why(decided):
    before = decided.decisions().set_index("applicant_id")
    best, worst = before.index[[0, -1]]
    decided.sql(
        f"""DELETE FROM applications WHERE id = '{best}';
        UPDATE applications SET score = 100, debt = 0, degree = 'phd' WHERE id = '{worst}';
        INSERT INTO applications VALUES ('new', 1, 39, 'bachelor', 'male', 30)"""
    )
    decided.run_one()
    changes = decided.table("current_decision_changes").set_index("applicant_id")
    assert changes["change"].to_dict() == {best: "left", worst: "flipped", "new": "entered"}
    assert changes.loc[worst, ["previous_rank", "rank", "changed_inputs"]].tolist() == [
        60,
        1,
        "cohort",
    ]

    decided.sql("DELETE FROM history WHERE id < 'H050'")
    decided.edit("0.3", "0.4")
    assert decided.run_one().changed_inputs == "history, policy"
    assert decided.table("current_drift")["omega_change"].abs().min() > 0


@pytest.mark.slow
def test_cohorts_are_ranked_apart_and_fail_alone(office):
    office.add_to_source('cohort = "term"')
    office.add("[cohorts.fall]\nseats = 4\n[cohorts.fal]\nseats = 9")
    frame = applicants(91, seed=2).assign(term=[" FALL", "spring", "winter"] * 30 + [None])
    frame.loc[frame["term"] == "winter", "score"] = 200
    office.put("applications", frame)
    runs = office.run()
    assert [(run.cohort, run.status, run.n_selected) for run in runs] == [
        ("fall", "succeeded", 4), ("spring", "succeeded", 9), ("winter", "failed", None),
    ]  # fmt: skip
    assert office.quarantine(runs[0]) == [("A090", "term", "is missing")]
    assert 'Did you mean "fall"?' in office.warnings()["unused_capacity"]
    assert office.run_one("unchanged", cohort="Spring").cohort == "spring"
    with pytest.raises(NorthstarError, match=r'no cohort "sprng". Did you mean "spring"'):
        office.run(cohort="sprng")

    office.sql("DELETE FROM applications WHERE term <> 'spring'")
    assert "The cohort is empty" in office.run()[0].error
    office.cli("finalize", "fall")
    assert [run.cohort for run in office.run() if not run.error] == ["fall", "spring"]
    assert [run.cohort for run in office.run()] == ["spring"]
    assert office.table("latest_runs", "cohort")["cohort"].tolist() == ["fall", "spring"]


@pytest.mark.parametrize("written", ["DATE '2026-02-13'", "'13/02/2026'"])
def test_the_latest_row_per_id_wins(office, written):
    office.add_to_source('updated_at = "changed"')
    earlier = written.replace("13", "03")
    office.sql(
        f"""CREATE OR REPLACE TABLE applications AS
        SELECT *, {earlier} AS changed FROM applications
        UNION ALL SELECT * REPLACE (99 AS score), {written} FROM applications WHERE id = 'A001'
        UNION ALL SELECT * REPLACE (99 AS score), NULL FROM applications WHERE id = 'A002'"""
    )
    assert {row[0] for row in office.quarantine(office.run_one())} == {"A002"}
    values = office.table("current_feature_values").set_index(["applicant_id", "feature"])
    assert values.loc[("A001", "score"), "value"] == 99


def test_text_as_other_programs_write_it_gives_the_same_decisions(decided):
    before = decided.decisions()
    for table in ("history", "applications"):
        decided.sql(
            f"""CREATE OR REPLACE TABLE {table} AS SELECT * EXCLUDE (score) REPLACE (
                ' ' || id AS id, replace(debt::VARCHAR, '.', ',') || ' €' AS debt,
                upper(degree) || ' ' AS degree, age::VARCHAR AS age,
                if(age > 40, upper(gender), gender) AS gender
            ), score::DECIMAL(5, 1) AS " Score" FROM {table}"""
        )
    decided.sql("ALTER TABLE history ALTER hired TYPE BOOLEAN")
    decided.run_one()
    pd.testing.assert_frame_equal(decided.decisions(), before)


def test_derived_features_read_numbers_that_are_stored_as_text(office):
    office.add(
        """[features.ratio]\nsql = "debt / score"\ndirection = "down"
        [features.solvent]\nsql = "score > debt AND degree <> 'none'"\nlevels = [false, true]"""
    )
    office.sql(
        """ALTER TABLE applications ALTER score TYPE VARCHAR;
        ALTER TABLE applications ALTER debt TYPE VARCHAR;
        UPDATE applications SET score = '100', debt = '9' WHERE id = 'A001';
        UPDATE applications SET score = '0' WHERE id = 'A002'"""
    )
    assert office.quarantine(office.run_one()) == [("A002", "ratio", "is not finite")]
    theirs = (
        office.table("current_feature_values").query("applicant_id == 'A001'").set_index("feature")
    )
    assert (theirs.loc["ratio", "value"], theirs.loc["solvent", "level"]) == (0.09, "true")


def test_labels_beyond_two_are_doubted_or_quarantined(office):
    office.sql("UPDATE history SET hired = 'pending' WHERE id < 'H003'")
    office.run_one()
    assert "several_negative_labels" in office.warnings()
    office.add_to_source('negative = ["no"]')
    assert office.run_one().n_history_quarantined == 3


def test_the_papers_variants_in_the_policy(office):
    office.edit(
        '"logistic"',
        '"given"\n[distance]\nmetric = "euclidean"\npenalty = "squared"\n[history]\nrelabel = true',
    )
    office.edit("range = [0, 100]", "scale = [0, 100]\nweight = 2")
    office.edit('"down"', '"infer"\nweight = 1')
    office.edit('"phd"]', '"phd"]\nweight = 1')
    history = office.table("history")
    office.run_one()
    weights = office.table("current_weights", "position")
    assert weights[["omega", "direction", "is_inferred"]].to_numpy().tolist() == [
        [0.5, "up", False], [0.25, "down", True], [0.25, "up", False],
    ]  # fmt: skip
    assert weights.loc[0, ["scale_min", "scale_max"]].tolist() == [0, 100]
    labels = office.table("current_history_labels", "distance")
    assert labels["is_selected"].tolist() == sorted(history["hired"] == "yes", reverse=True)
    assert office.cli("verify").code == 0
    pd.testing.assert_frame_equal(office.table("history"), history)


@pytest.mark.published
def test_two_policies_share_a_database(decided):
    decided.edit('name = "hiring"', 'name = "second"')
    decided.run_one(seats=1)
    selected = decided.decisions().groupby("policy")["is_selected"].sum()
    assert selected.to_dict() == {"hiring": 18, "second": 1}
    parquet = pd.read_parquet(decided.folder / "published/parquet/second/current_decisions.parquet")
    assert set(parquet["policy"]) == {"second"}


def test_no_result_table_holds_a_persons_protected_value(decided):
    for name in (name for name, table in TABLES.items() if table.is_personal):
        rows = decided.table(name)
        assert not rows.isin(["male", "female", "gender", "age"]).any(axis=None)


def test_the_users_own_suite_quarantines_warns_and_fails(office):
    def suite(*expectations):
        rows = [
            {"type": f"expect_{kind}", "kwargs": arguments, "severity": severity}
            for kind, arguments, severity in expectations
        ]
        (office.folder / "own.json").write_text(json.dumps({"name": "own", "expectations": rows}))

    office.add('[validation]\nsuite = "own.json"')
    office.sql(
        "ALTER TABLE applications ADD fee INT DEFAULT 50; "
        "UPDATE applications SET fee = 0 WHERE id = 'A003'"
    )
    suite(
        ("column_values_to_be_between", {"column": "fee", "min_value": 1}, "critical"),
        ("column_values_to_be_in_set", {"column": "degree", "value_set": ["phd"]}, "warning"),
    )
    assert office.quarantine(office.run_one()) == [
        ("A003", "fee", "fails expect_column_values_to_be_between")
    ]
    assert '"degree"' in office.warnings()["expectation_not_met"]
    suite(("table_row_count_to_be_between", {"min_value": 100}, "critical"))
    assert "own suite is not met" in office.run_one("failed").error
    suite(("column_values_to_not_be_null", {"column": "feee"}, "critical"))
    assert 'could not be checked on "feee"' in office.run_one("failed").error


@pytest.mark.parametrize(
    ("gate", "code"),
    [
        ("min_impact_ratio = 0.99", "gate_impact_ratio"),
        ("max_flip_share = 0.1", "gate_flips"),
        ("max_drift = 0.01", "gate_drift"),
    ],
)
def test_a_gate_warns(decided, gate, code):
    decided.add(f"[gates]\n{gate}")
    assert not decided.run_one(alpha=0.5).is_held
    assert code in decided.warnings()


def test_a_gate_holds_a_run_until_it_is_forced(decided):
    decided.add('[gates]\nmax_flip_share = 0.1\naction = "hold"')
    decided.edit("0.3", "0.5")
    run = decided.run_one()
    assert run.is_held
    assert "12 of 60 earlier decisions flip" in run.error
    assert decided.decisions()["is_selected"].sum() == 18
    decided.run_one(force=True)
    assert decided.decisions()["is_selected"].sum() == 30
    decided.run_one("unchanged")


def test_the_capacity_curve_matches_runs_at_those_capacities(decided):
    curve = decided.table("current_capacity_curve").query("alpha == 0.55").set_index("method")
    run = decided.run_one(alpha=0.55)
    audit = (
        decided.table("current_unfairness_audit").query("basis == 'decision'").set_index("method")
    )
    groups = decided.table("current_group_audit").query("not is_intersection").groupby("method")
    assert curve.loc["northstar", "cutoff_distance"] == run.cutoff_distance
    assert curve["n_unfair"].max() > 0
    assert curve["share_s"].tolist() == audit.loc[curve.index, "share_s"].tolist()
    assert curve["lowest_impact_ratio"].tolist() == pytest.approx(
        groups["impact_ratio"].min()[curve.index].tolist()
    )


def test_a_suite_about_the_records_as_they_are_read_is_met_as_ever(office):
    office.add('[validation]\nsuite = "own.json"\n[aliases.gender]\nF = "female"')
    office.add('[features.ratio]\nsql = "debt / 40"\ndirection = "down"')
    office.add("[protected.site]\nlevels = [1, 2]")
    for table in ("history", "applications"):
        office.sql(f"ALTER TABLE {table} ADD site INT DEFAULT 1")
        office.sql(f"ALTER TABLE {table} ALTER score TYPE INT")
    office.sql("UPDATE applications SET gender = 'F', degree = upper(degree), id = ' ' || id")
    rules = [
        ("values_to_be_in_set", "gender", {"value_set": ["female"]}),
        ("values_to_be_in_set", "degree", {"value_set": ["bachelor", "master", "phd"]}),
        ("values_to_be_in_set", "site", {"value_set": ["1"]}),
        ("values_to_match_regex", "id", {"regex": "^A"}),
        ("values_to_be_between", "ratio", {"max_value": 1}),
        ("values_to_be_of_type", "score", {"type_": "float64"}),
    ]
    rows = [{"type": f"expect_column_{k}", "kwargs": {"column": c, **rest}} for k, c, rest in rules]
    (office.folder / "own.json").write_text(json.dumps({"name": "own", "expectations": rows}))
    assert office.run_one().n_ranked == 60
