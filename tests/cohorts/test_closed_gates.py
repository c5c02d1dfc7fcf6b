"""The wrong records do not become decisions unless someone insists."""

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="d76e7de"), pytest.mark.unpublished]


def assert_held(school, cause, cohort="2027-Fall"):
    before = school.decisions()
    (run,) = (run for run in school.run() if run.cohort == cohort)
    assert run.is_held
    assert cause in run.error
    assert school.decisions().equals(before)
    assert school.cli("status", "--check").code == 1
    return run


@pytest.mark.parametrize(
    "slip",
    [
        "UPDATE applications SET id = id::INT",
        "UPDATE applications SET id = id::INT || '.0', maths = 1000 WHERE id = '0007'",
        "INSERT INTO applications SELECT * REPLACE (id[2:] AS id) FROM applications LIMIT 2",
        "UPDATE applications SET id = md5(id)",
    ],
)
@pytest.mark.published
def test_the_decided_do_not_come_again_as_late(final, slip):
    kept = final.table("applications")
    final.sql(slip)
    assert_held(final, "look like people who have a decision")
    final.put("applications", kept)
    final.run_one("unchanged")
    final.do("status", "--check")


def test_a_whole_round_of_late_applicants_needs_force(final):
    final.apply(35, "2027-Fall", prefix="L")
    assert_held(final, "35 late applicants come at once")
    assert final.run_one(force=True).n_late == 35
    assert len(final.decisions()) == 75
    final.do("verify")


@pytest.mark.parametrize(
    ("gate", "cause"),
    [("min_impact_ratio = 0.9", "lowest impact ratio"), ("max_drift = 0.1", "has drifted")],
)
def test_the_policys_gates_see_late_applicants(final, gate, cause):
    final.add(f'[gates]\n{gate}\naction = "hold"')
    final.apply(19, "2027-Fall", prefix="L", gender="m", maths=1000, essay=range(82, 101))
    assert_held(final, cause)


@pytest.mark.parametrize(("n_kept", "n_new"), [(0, 7), (28, 0)])
def test_a_truncated_or_wrong_table_is_held(ranked, n_kept, n_new):
    ranked.sql(f"DELETE FROM applications WHERE id::INT >= {n_kept}")
    ranked.apply(n_new, "2027-Fall", prefix="X")
    assert_held(ranked, f"{40 - n_kept} of the 40 applicants who have a decision are gone")
    ranked.add("[gates]\nmax_leave_share = 1")
    assert not ranked.run_one().is_held


def test_the_next_batch_in_place_of_the_last_is_warned_of(ranked):
    ranked.sql("DELETE FROM applications")
    ranked.apply(38, "2027-Fall", prefix="X")
    assert not ranked.run_one().is_held
    assert "gate_leavers" in ranked.warnings()


@pytest.mark.parametrize("typo", ["2027-Fal", "2072-Fall", "Fall 2027", "2027_fall"])
@pytest.mark.published
def test_the_one_applicant_in_a_mistyped_cohort_is_not_selected(ranked, typo):
    ranked.apply(1, typo, prefix="T", maths=1, essay=1)
    assert_held(ranked, 'looks like a slip for "2027-Fall"', typo)
    ranked.sql("UPDATE applications SET term = '2027-Fall'")
    assert ranked.run_one().n_ranked == 41
    assert "T00" not in ranked.selected()
    ranked.do("status", "--check")


@pytest.mark.parametrize("how", ["table", "alias", "no column"])
def test_a_final_cohort_under_a_new_name_is_not_decided_again(final, how):
    if how == "table":
        final.sql("UPDATE applications SET term = 'Autumn'")
    elif how == "alias":
        final.add('[aliases.term]\n2027-Fall = "Autumn"')
    else:
        final.edit('cohort = "term"', "")
    assert_held(final, 'same people as "2027-Fall"', "all" if how == "no column" else "Autumn")


def test_the_same_people_under_a_like_name_are_not_decided_again(final):
    final.sql("INSERT INTO applications SELECT * REPLACE ('2027 fall' AS term) FROM applications")
    assert_held(final, 'same people as "2027-Fall"', "2027 fall")


def test_a_larger_cohort_with_a_like_name_is_warned_of(ranked):
    ranked.apply(7, "2027-Flal", prefix="T")
    ranked.run()
    assert "looks like a slip" in ranked.warnings()["gate_new_cohort"]


def test_many_applications_with_no_cohort_fail_a_final_cohorts_night_too(final):
    final.apply(30, None, prefix="N")
    assert "Too many records" in final.run_one("failed").error
