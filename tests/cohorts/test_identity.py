"""One cohort is one cohort, however it is spelt."""

import pytest

pytestmark = [pytest.mark.fault(release="d76e7de"), pytest.mark.slow, pytest.mark.unpublished]


@pytest.mark.parametrize("spelling", ["2027-fall", "2027-FALL ", "\u200b2027-fall"])
def test_a_policys_spelling_opens_no_second_cohort(final, spelling):
    before = final.decisions()
    final.add(f'[cohorts."{spelling}"]\nseats = 3')
    assert final.run_one("unchanged").cohort == "2027-Fall"
    assert final.decisions().equals(before)


def test_an_open_cohort_takes_a_capacity_under_any_spelling(ranked):
    ranked.add("[cohorts.2027-FALL]\nseats = 3")
    ranked.sql("UPDATE applications SET term = lower(term)")
    run = ranked.run_one()
    assert (run.cohort, run.n_selected) == ("2027-Fall", 3)
    assert ranked.table("current_runs")["cohort"].tolist() == ["2027-Fall"]


@pytest.mark.published
def test_a_mended_typo_can_be_retired_and_is_advised_to_be(ranked):
    ranked.apply(1, "Autumn", prefix="T", maths=1, essay=1)
    ranked.run()
    assert ranked.selected("Autumn") == {"T00"}
    ranked.sql("UPDATE applications SET term = '2027-Fall'")
    error = ranked.run()[1].error
    assert 'now in "2027-Fall"' in error
    assert "`northstar retire Autumn`" in error

    assert "1 decision, 1 selected, are withdrawn" in ranked.do(
        "retire", "AUTUMN", "--reason", "typo"
    )
    assert "T00" not in ranked.selected()
    assert "Autumn (retired)" in ranked.do("status", "--check")
    ranked.run_one("unchanged")
    assert ranked.table("cohort_events", "event_number")["reason"].iloc[-1] == "typo"


def test_applications_to_a_retired_cohort_are_pointed_out_every_night(final):
    assert "is final" in final.cli("retire", "2027-Fall").err
    final.apply(6, "Winter", prefix="W")
    final.run()
    final.do("retire", "winter")
    run = final.run_one("unchanged")
    assert (
        "leaves 6 applications"
        in final.table("warnings").query(f"run_id == {run.run_id!r}").to_csv()
    )
    assert "is retired" in final.run_one("failed", cohort="Winter", force=True).error
    assert "no current decisions" in final.cli("finalize", "Winter").err
    final.do("retire", "Winter", "--undo")
    assert [run.status for run in final.run()] == ["unchanged", "succeeded"]
    assert len(final.selected("Winter")) == 6


def test_a_policys_name_in_another_case_does_not_undo_a_freeze(final):
    final.edit('name = "school"', 'name = "School"')
    assert 'under the name "school"' in final.run_one("failed").error
    assert len(final.decisions()) == 40
