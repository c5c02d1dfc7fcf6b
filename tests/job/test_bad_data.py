"""Bad input has a clear outcome, and never harms the decisions that stand."""

import pandas as pd
import pytest

from northstar.cohorts import ranked
from northstar.errors import DatabaseError, NorthstarError
from tests.workspace import Workspace, applicants

pytestmark = pytest.mark.unpublished


AS_TEXT = "ALTER TABLE applications ALTER debt TYPE VARCHAR;"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (
            "ALTER TABLE history RENAME TO histroy",
            'no table or view "history". Did you mean "histroy"?',
        ),
        (
            "ALTER TABLE applications RENAME score TO scores",
            'northstar.toml [features.score]: table "applications" has no column "score". '
            'Did you mean "scores"?',
        ),
        ("ALTER TABLE history DROP gender", '[protected.gender]: table "history" has no column'),
        ("ALTER TABLE applications DROP id", 'table "applications" has no column "id"'),
        (
            "ALTER TABLE applications ALTER debt TYPE DATE USING today()",
            "must hold numbers, but it is DATE",
        ),
        ("ALTER TABLE applications ALTER degree TYPE INT[] USING [1]", "but it is INTEGER[]"),
        (f"{AS_TEXT} UPDATE applications SET debt = 'high'", 'In 60 rows, "debt" is not a number'),
        ("UPDATE applications SET score = 101 WHERE id < 'A004'", "allows 3 of 60"),
        (
            "UPDATE history SET hired = 'Y' WHERE hired = 'yes'",
            'no row of table "history" has "hired" = "yes"',
        ),
        ("UPDATE history SET hired = NULL", "no valid past decision"),
        ("UPDATE history SET score = 1, debt = 1, degree = 'phd'", "Every feature is constant"),
        ("DELETE FROM applications", "The cohort is empty"),
        (
            "ALTER TABLE history RENAME TO h; "
            "CREATE VIEW history AS SELECT * REPLACE (id::INT AS debt) FROM h",
            "ConversionException. Its text may quote a record",
        ),
    ],
)
def test_a_fault_fails_the_run_and_leaves_the_decisions(decided, damage, message):
    before = decided.table("current_decisions")
    decided.sql(damage)
    assert message in decided.run_one("failed").error
    assert decided.table("runs", "run_number")["status"].tolist() == ["succeeded", "failed"]
    pd.testing.assert_frame_equal(decided.table("current_decisions"), before)


def test_a_failed_run_keeps_its_validation_and_quarantine(decided):
    decided.sql("UPDATE applications SET score = -1 WHERE id < 'A010'")
    run = decided.run_one("failed")
    assert len(decided.quarantine(run)) == run.n_quarantined == 10
    unmet = decided.table("validation_results").query("run_id == @run.run_id and not is_success")
    assert unmet["expectation"].tolist() == [
        "expect_column_values_to_be_between",
        "expect_table_row_count_to_be_between",
    ]


def test_bad_records_are_quarantined_and_the_rest_is_ranked(office):
    office.add("[validation]\nmax_quarantine_share = 0.2")
    office.sql(
        f"""{AS_TEXT}
        UPDATE applications SET debt = 'a lot' WHERE id = 'A001';
        UPDATE applications SET score = 'nan' WHERE id = 'A002';
        UPDATE applications SET debt = '-inf' WHERE id = 'A003';
        UPDATE applications SET degree = 'diploma', score = 140 WHERE id = 'A004';
        UPDATE applications SET id = '  ' WHERE id = 'A005';
        UPDATE applications SET gender = NULL, age = NULL WHERE id = 'A006';
        INSERT INTO applications FROM applications WHERE id = 'A007';
        INSERT INTO applications SELECT * REPLACE (1 AS score) FROM applications WHERE id = 'A008';
        UPDATE history SET hired = '' WHERE id < 'H010';
        UPDATE history SET debt = 'infinity' WHERE id = 'H020';
        """
    )
    run = office.run_one()
    assert office.quarantine(run) == [
        ("", "id", "is missing"),
        ("A001", "debt", 'is not a number with "." as its decimal sign'),
        ("A002", "score", "is missing"),
        ("A003", "debt", "is not finite"),
        ("A004", "degree", "is not one of the levels bachelor, master, phd"),
        ("A004", "score", "is outside the range 0 to 100"),
        *[("A008", "id", "is shared by rows that disagree")] * 2,
        ("H020", "debt", "is not finite"),
    ]
    assert (run.n_ranked, run.n_quarantined, run.n_selected) == (54, 6, 17)
    assert (run.n_history, run.n_history_undecided, run.n_history_quarantined) == (189, 10, 1)
    assert {"A006", "A007"} <= set(office.decisions()["applicant_id"])
    groups = office.table("current_group_audit").query(
        "method == 'northstar' and attribute == 'gender'"
    )
    assert (groups["n_quarantined"].sum(), groups.query("is_unknown")["n"].sum()) == (6, 1)


def test_a_missing_database_is_not_created(blank):
    with pytest.raises(DatabaseError, match="there is no database at"):
        blank.run()
    assert [path.name for path in blank.folder.iterdir()] == ["northstar.toml"]


def test_a_file_that_is_no_database_is_left_alone(blank):
    blank.policy.database_path.write_text("id,score\n" * 2000)
    with pytest.raises(DatabaseError, match=r"Cannot open hiring\.duckdb"):
        blank.run()
    assert blank.policy.database_path.read_text() == "id,score\n" * 2000


@pytest.mark.parametrize(
    "capacity", [{"alpha": 1.2}, {"alpha": 0}, {"seats": -1}, {"alpha": 0.5, "seats": 3}]
)
def test_a_capacity_out_of_range_runs_nothing(decided, capacity):
    with pytest.raises(NorthstarError, match="This run's capacity"):
        decided.run(**capacity)
    assert len(decided.table("runs")) == 1


def test_a_cohort_of_one(office):
    office.sql("DELETE FROM applications WHERE id <> 'A000'")
    run = office.run_one()
    assert (run.n_ranked, run.n_selected) == (1, 1)
    assert office.cli("verify").code == 0


@pytest.mark.parametrize(("seats", "n_selected"), [(100, 60), (0, 0)])
def test_more_seats_than_applicants_and_none(office, seats, n_selected):
    assert office.run_one(seats=seats).n_selected == n_selected
    assert ("more_seats_than_applicants" in office.warnings()) == (seats > 60)
    assert office.cli("verify").code == 0


def test_a_history_of_one_class_gives_equal_weights(office):
    office.sql("UPDATE history SET hired = 'yes'")
    assert office.run_one().weights_source == "equal_fallback"
    assert {"equal_weights", "no_baselines"} <= office.warnings().keys()


def test_a_constant_feature_gets_no_weight(office):
    office.sql("UPDATE history SET debt = 5")
    office.run_one()
    assert office.table("current_weights").set_index("feature").loc["debt", "omega"] == 0
    assert '"debt" has one value' in office.warnings()["constant_feature"]


def test_a_wild_value_and_a_scale_in_another_unit_are_pointed_out(office):
    office.sql("UPDATE applications SET debt = -900 WHERE id = 'A001'")
    office.edit("range = [0, 100]", "scale = [0, 10000]")
    office.run_one()
    assert '1 applicant (1 selected), "debt" lies far' in office.warnings()["far_outside_scale"]
    assert '"score" fills 1% of the scale' in office.warnings()["squeezed_feature"]


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize("stated", ["scale = [0, 100]", "curve = [[0, 0], [60, 0.4], [100, 1]]"])
def test_someone_selected_from_beyond_a_stated_scale_is_pointed_out(office, stated):
    office.edit("range = [0, 100]", stated)
    office.sql("UPDATE applications SET score = 137, debt = 0, degree = 'phd' WHERE id = 'A001'")
    office.sql("UPDATE applications SET score = -5 WHERE id = 'A002'")  # who is not selected
    office.run_one()
    said = office.warnings().get("selected_beyond_scale", "")
    assert '1 selected applicant, "score" lies beyond its scale of 0 to 100' in said
    assert "137" not in said
    office.edit(stated, f"{stated}\nrange = [-10, 150]")
    office.run_one()
    assert "selected_beyond_scale" not in office.warnings()


@pytest.mark.fault(release="4b65684")
def test_so_is_a_late_applicant_beyond_the_low_end_where_lower_is_better(office):
    office.edit('direction = "down"', 'direction = "down"\nscale = [0, 40]')
    office.run_one()
    assert office.cli("finalize", "all").code == 0
    office.sql("INSERT INTO applications VALUES ('L1', 99, -12, 'phd', 'male', 33)")
    assert office.run_one().n_late_selected == 1
    assert '"debt" lies beyond its scale' in office.warnings().get("selected_beyond_scale", "")


def test_aliases_make_other_spellings_decide_as_the_plain_ones(decided):
    before, groups = decided.decisions(), decided.table("current_group_audit")["n"].tolist()
    decided.sql(
        "UPDATE applications SET gender = 'F', degree = replace(degree, 'phd', 'Dr.') "
        "WHERE gender = 'female' AND id < 'A030'; "
        "UPDATE history SET hired = 'On trial' WHERE hired = 'yes' AND id < 'H100'; "
        "INSERT INTO history VALUES ('H999', 99, 1, 'phd', 'male', 30, 'withdrew')"
    )
    decided.add('[aliases]\ndegree = {"dr." = "phd"}\nhired = {"on trial" = "yes", withdrew = ""}')
    assert decided.run_one().n_history_undecided == 1
    assert "similar_categories" in decided.warnings()
    decided.add('gender = {f = "female"}')
    decided.run_one()
    assert decided.decisions().equals(before)
    assert decided.table("current_group_audit")["n"].tolist() == groups


def test_an_alias_can_blank_a_code_among_numbers(office):
    office.sql("UPDATE applications SET debt = if(id = 'A001', -999, 1.234)")
    office.add('[aliases.debt]\n-999 = ""')
    assert office.quarantine(office.run_one()) == [("A001", "debt", "is missing")]
    assert set(office.table("current_feature_values").query("feature == 'debt'")["value"]) == {
        1.234
    }


def test_a_feature_that_gets_no_weight_is_pointed_out(office):
    office.edit('direction = "down"', 'direction = "up"')
    office.run_one()
    assert '"debt" got no weight' in office.warnings()["unscored_feature"]


def test_a_ranking_that_fails_its_own_audit_is_never_stored(decided, monkeypatch):
    real = ranked.order_of
    monkeypatch.setattr(
        ranked,
        "order_of",
        lambda model, values, *rest, **options: real(model, -values, *rest, **options),
    )
    assert "fails its audit" in decided.run_one("failed", force=True).error
    assert len(decided.table("decisions")) == 60


@pytest.mark.published
def test_awkward_names_stay_names(tmp_path, decided):
    space = Workspace(
        tmp_path,
        """
        name = "northstar"
        database = "northstar.duckdb"
        selection.alpha = 0.3
        weights.method = "logistic"
        [source]
        applications = "raw data.it's new"
        id = "the id"
        label = "hired?"
        positive = "yes"
        [features]
        'the "score"' = { direction = "up" }
        "debt'; DROP TABLE history; --" = { direction = "down" }
        "a.b {x} %s" = { levels = ["bachelor", "master", "phd"] }
        [protected]
        select = {}
        "âge" = { bands = [30, 50] }
        """,
    )
    names = [
        "the id",
        'the "score"',
        "debt'; DROP TABLE history; --",
        "a.b {x} %s",
        "select",
        "âge",
        "hired?",
    ]
    for into, frame in (
        ("history", applicants(200, seed=1)),
        ("applications", applicants(60, seed=2)),
    ):
        frame.set_axis(names, axis=1).to_csv(tmp_path / "file.csv", index=False)
        assert space.cli("load", tmp_path / "file.csv", "--into", into).code == 0
    space.run_one()
    columns = ["applicant_id", "rank", "distance", "is_selected"]
    pd.testing.assert_frame_equal(space.decisions()[columns], decided.decisions()[columns])
    for command in (["verify"], ["status"], ["finalize", "all"], ["forget", "A001"], ["prune"]):
        assert space.cli(*command).code == 0
