"""Advice is tested by taking it."""

import pytest

pytestmark = [pytest.mark.fault(release="d76e7de"), pytest.mark.slow, pytest.mark.unpublished]


def advice(school):
    changes = school.table("current_least_changes").dropna(subset="feature")
    return list(changes[["applicant_id", "feature", "value_needed"]].itertuples(False, None))


def is_selected_with(school, person, feature, value):
    kept = school.table("applications")
    school.sql(f"UPDATE applications SET {feature} = {value} WHERE id = '{person}'")
    run = school.run_one(what_if=True)
    school.put("applications", kept)
    found = school.table("decisions").query(f"run_id == {run.run_id!r} and applicant_id == @person")
    return found["is_selected"].item()


def test_the_least_change_wins_a_seat_and_one_step_less_does_not(ranked):
    advised = advice(ranked)
    assert len(advised) > 15
    for person, feature, value in advised[::5]:
        assert is_selected_with(ranked, person, feature, value)
    assert not is_selected_with(ranked, person, feature, value - 1)
    assert "would have been selected" in ranked.do("explain", person)


@pytest.mark.parametrize("ties", ["lottery", "exclude"])
def test_it_beats_a_tie_at_the_cutoff(ranked, ties):
    ranked.edit("seats = 10", f'seats = 10\nties = "{ties}"')
    ranked.sql("UPDATE applications SET maths = 900, essay = 90 WHERE id < '0020'")
    ranked.run_one()
    person, feature, value = advice(ranked)[0]
    assert person < "0020"
    assert is_selected_with(ranked, person, feature, value)
