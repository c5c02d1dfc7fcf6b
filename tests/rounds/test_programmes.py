"""What a programme has of its own, through whole runs."""

import numpy as np
import pandas as pd
import pytest

from tests.college import students
from tests.school import School, pupils

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]


def test_a_forms_export_goes_through_load_and_check(college):
    export = college.folder / "export.csv"
    export.write_text(
        "id;first;second;algebra;essay;gender;sent\n"
        "A;Law;Maths;90;90;f;2027-01-05\n"
        "A; MATHS ;;90;90;f;2027-01-20\n"
        "B;maths;Fine  Art;80;80;m;2027-01-06\n"
        "C;;law;70;70;f;2027-01-07\n"
        "D;lwa;law;60;60;m;2027-01-08\n"
        "E;;;99;99;f;2027-01-09\n"
    )
    college.edit('choices = "choices"', 'choices = ["first", "second"]\nupdated_at = "sent"')
    college.do("load", export, "--into", "applications", "--replace")
    assert "naming no programme of this round: 2 applications" in " ".join(
        college.do("check").split()
    )
    college.night()
    assert college.placements() == {"maths": "A", "fine art": "B", "law": "CD"}
    assert [college.answers(who) for who in "ADE"] == [
        ["selected"],
        ["undecided", "selected"],
        ["undecided"],
    ]


@pytest.mark.fault(release="4b65684")
@pytest.mark.parametrize(
    ("source", "columns", "blamed"),
    [
        ('choices = ["one", "two"]', {"one": "law", "two": ["Keine", "maths", "Keine"]}, "two"),
        ('choices = "wishes"', {"wishes": ["law; Keine", "maths", "Keine"]}, "wishes"),
        (
            'cohort = "course"\npreference = "wish"',
            {"course": ["Keine", "law", "Keine"], "wish": 1},
            "course",
        ),
    ],
)
def test_an_unknown_choice_is_shown_with_its_own_column(college, source, columns, blamed):
    college.edit('choices = "choices"', source)
    people = {"id": list("ABC"), "algebra": 70, "essay": 60, "gender": "f"}
    college.put("applications", pd.DataFrame(people | columns))
    for command in ("check", "preview"):
        said = " ".join(college.do(command).split())
        assert f'{blamed} "Keine" 2' in said
        assert "cohort names a" not in said and "is missing" not in said
    college.night()
    assert college.table("current_quarantine")["column_name"].tolist() == [blamed] * 2
    for table in ("warnings", "quarantine", "validation_results", "runs"):
        assert "Keine" not in college.table(table).to_csv()
    college.add(f'[aliases.{blamed}]\nKeine = ""')
    assert "Keine" not in college.do("check")


def test_each_programme_breaks_ties_its_own_way_and_one_ticket_serves_in_all(college):
    college.edit("[cohorts.law]", '[cohorts.law]\ntie_breaks = ["essay:up"]')
    rows = [(f"P{n}", 50 + n, 50 - n, "law, fine art, latin", "f", "no") for n in range(8)]
    college.put("applications", students(rows))
    college.night()
    ranked = college.decisions().groupby("cohort")["applicant_id"].agg(list)
    assert ranked["law"] == sorted(ranked["law"]) != ranked["latin"] == ranked["fine art"]

    college.edit("seats = 3", "seats = 6")  # one programme's change decides the whole round again
    assert {run.status for run in college.night()} == {"succeeded"}
    assert college.table("current_placements")["cohort"].notna().all()


def test_those_placed_elsewhere_do_not_change_the_order_of_the_rest(college):
    """A is better than B by less than a distance shows, which puts B behind all other equals."""
    college.edit("[cohorts.law]", '[cohorts.law]\ntie_breaks = ["algebra:up"]')
    college.add('[reserves.r]\nsql = "rural = \'yes\'"\nseats = 1\nbasis = "b"\ncohorts = ["law"]')
    rows = [
        ("A", 90, 60 + 1e-13, "maths, law", "f", "no"),
        ("B", 90, 60, "law", "m", "yes"),
        ("C", 60, 90, "law", "m", "no"),
        ("D", 55, 95, "law", "f", "yes"),
    ]
    college.put("applications", students(rows))
    college.night()
    assert college.placements() == {"maths": "A", "law": "CD"}
    college.do("verify")


def test_a_cohort_with_enough_history_gets_weights_of_its_own(tmp_path):
    school = School(tmp_path)
    school.edit('"equal"', '"logistic"\nper_cohort = true')
    past = pd.concat(pupils(n, term, term) for term, n in (("sums", 90), ("arts", 90), ("new", 9)))
    merit = np.where(past["term"] == "arts", past["essay"] * 10, past["maths"])
    school.put("history", past.assign(admitted=np.where(merit > 500, "yes", "no")))
    for term in ("arts", "new", "sums"):
        school.apply(20, term.upper(), term[0])

    def weights_of_maths():
        assert not any(run.error for run in school.run())
        rows = school.table("current_weights").query("feature == 'maths'")
        return dict(rows[["cohort", "omega"]].to_numpy())

    first = weights_of_maths()
    assert first["ARTS"] < 0.2 < first["NEW"] < 0.8 < first["SUMS"]
    told = school.table("current_warnings").query("code == 'shared_fit'")
    assert told["cohort"].tolist() == ["NEW"]
    school.sql("UPDATE applications SET essay = essay + 1")  # the shared fit is now a stored one
    assert weights_of_maths() == first
    school.do("verify")


def test_a_round_with_a_history_and_programmes_in_which_nobody_competes(college):
    college.edit('"given"', '"logistic"\nper_cohort = true')
    for line in ("weights = { algebra = 3, essay = 0 }", "weight = 1", "weight = 1"):
        college.edit(line, "")
    college.add_to_source('label = "admitted"\npositive = "yes"')
    college.add('[incumbents.panel]\nscore = "panel"\n[gates]\nmin_impact_ratio = 0.1')
    past = pupils(90, "law", "H").rename(columns={"term": "cohort"})
    admitted = np.where(past["essay"] > 50, "yes", "no")
    college.put("history", past.assign(algebra=50 + past["maths"] / 20, admitted=admitted))
    # Nobody chooses latin, nobody is eligible for maths, and nobody needs fine art.
    rows = [
        ("A", 30, 70, "maths, law, fine art", "f", "no"),
        ("B", 60, 60, "law, fine art", "m", "no"),
    ]
    college.put("applications", students(rows).assign(panel=[1, 2]))
    college.night()
    assert college.placements() == {"law": "AB"}
    told = college.table("current_warnings").query("code == 'shared_fit'")
    assert set(told["cohort"]) == {"maths", "fine art", "latin"}
    college.do("verify")
