import pytest

pytestmark = pytest.mark.unpublished
FIRST = {"maths": "A", "fine art": "BC", "law": "DE"}
RESERVE = """[reserves.rural]
sql = "rural = 'yes'"
share = 0.3
basis = "Senate resolution 14"
cohorts = ["law"]"""


def test_each_person_gets_at_most_one_place(final_round):
    college = final_round
    assert college.placements() == FIRST
    assert college.answers("B") == ["refused", "selected", "placed_elsewhere"]
    assert college.answers("C") == ["ineligible", "selected", "placed_elsewhere"]
    law = college.table("current_unfairness_audit").query("cohort == 'law'")
    assert set(law["n"]) == {4}  # B and C are in none of its pairs
    programmes = college.table("current_programmes", "cohort")
    assert programmes[["seats", "n_applications", "n_placed", "n_waiting"]].to_numpy().tolist() == [
        [2, 5, 2, 2],
        [3, 0, 0, 0],
        [2, 6, 2, 2],
        [1, 4, 1, 2],
    ]
    women = college.table("current_round_audit").query("category == 'f'").set_index("method")
    assert women["n_selected"].to_dict() == {"first_choice": 2, "placed": 3}
    college.do("verify")


@pytest.mark.slow
def test_one_decline_moves_a_chain_of_people_up(final_round):
    college = final_round
    college.do("record", "B", "accepted")
    college.do("record", "A", "declined")
    college.night()
    assert college.placements() == {"maths": "B", "fine art": "CD", "law": "EF"}
    assert college.answers("B", "offer_status") == ["accepted", "moved_up", "placed_elsewhere"]
    assert {run.status for run in college.night()} == {"unchanged"}

    college.do("record", "D", "declined")  # which gives up law too, and still waits for maths
    college.do("record", "B", "withdrawn", "--cohort", "maths")
    college.arrive(("H", 99, 99, "latin, law", "f", "no"))
    college.night()
    assert college.placements() == {"maths": "D", "fine art": "BC", "law": "EF", "latin": "H"}
    assert college.answers("D", "offer_status") == ["offered", "declined", "withdrawn"]

    college.do("record", "E", "withdrawn")
    college.do("forget", "C", "--from-source")
    college.night()
    assert college.placements() == {"maths": "D", "fine art": "B", "law": "FG", "latin": "H"}
    college.do("verify")


def test_a_faulty_programme_holds_the_whole_round(college):
    college.night()
    college.sql("UPDATE applications SET algebra = 99 WHERE id = 'D'")
    college.edit("[cohorts.law]", "[cohorts.law]\nweights = { algebra = 0, essay = 0 }")
    errors = {run.cohort: run.error for run in college.run()}
    assert "every weight is 0" in errors.pop("law")
    assert set(errors.values()) == {'All programmes are decided together, and "law" failed.'}
    assert college.placements() == FIRST
    assert "use --all" in college.cli("finalize", "law").err


def test_too_many_unknown_choices_are_blamed_on_no_one_programme(college):
    college.sql("UPDATE applications SET choices = 'greek; ' || choices")
    college.add("[validation]\nmax_quarantine_share = 0")
    (error,) = {run.error for run in college.run()}
    assert "names a programme that this round does not have" in error


@pytest.mark.slow
def test_a_choice_in_quarantine_is_said_and_mended_late(college):
    college.sql("UPDATE applications SET choices = 'lattin, law, law' WHERE id = 'E'")
    college.night()
    assert college.answers("E") == ["undecided", "selected"]
    assert {"higher_choice_undecided", "choices_closed_up"} <= college.warnings().keys()
    assert college.table("current_placements").query("has_undecided")["applicant_id"].item() == "E"

    college.do("finalize", "--all")
    college.sql("UPDATE applications SET choices = 'latin, law' WHERE id = 'E'")
    college.sql("UPDATE applications SET choices = 'latin, law' WHERE id = 'G'")
    college.night()
    assert college.placements() == FIRST | {"law": "DF", "latin": "E"}
    assert "choices_changed" in college.warnings()
    assert sorted(college.answers("G")) == ["refused", "undecided"]


@pytest.mark.slow
def test_a_reserve_holds_in_the_matching_and_through_the_season(college):
    college.add(RESERVE)
    college.night()
    assert college.placements() == FIRST | {"law": "DG"}
    assert college.answers("G", "reason") == ["Selected through the reserve rural."]
    pairs = college.table("current_unfairness_audit").query(
        "cohort == 'law' and basis == 'decision'"
    )
    assert dict(pairs[["method", "pairs_t"]].to_numpy()) == {"northstar": 2, "reserves": 2}
    college.night(what_if=True, reserves="none")
    flips = college.table("decision_changes").query("cohort == 'law'")
    assert dict(flips[["applicant_id", "is_selected"]].to_numpy()) == {"E": True, "G": False}

    college.do("finalize", "--all")
    college.arrive(("H", 10, 10, "law", "f", "yes"))
    college.do("record", "G", "declined")
    college.night()
    assert college.placements() == FIRST | {"law": "DH"}
    college.do("verify")
