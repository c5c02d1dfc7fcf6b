"""One cohort is one cohort, however it is spelt."""

import pytest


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
