"""Ids that differ only in case: one person if they are e-mail addresses, and else a warning."""

import pandas as pd
import pytest

from tests.workspace import Workspace

pytestmark = [pytest.mark.unpublished, pytest.mark.fault(release="4b65684")]

POLICY = """
name = "course"
database = "course.duckdb"
source = { id = "id", updated_at = "sent" }
weights = { method = "given" }
selection = { seats = 2 }
features.mark = { direction = "up", scale = [0, 20], weight = 1 }
"""
ROWS = [("Kim.Lee@Uni.example", 1, 19), ("jo@uni.example", 1, 15), ("al@uni.example", 1, 11)]


def put(space, *rows):
    space.put("applications", pd.DataFrame(rows, columns=["id", "sent", "mark"]))


def selected(space):
    return space.decisions().query("is_selected")["applicant_id"].tolist()


@pytest.fixture
def course(tmp_path):
    put(space := Workspace(tmp_path, POLICY), *ROWS)
    space.run_one()
    return space


@pytest.mark.parametrize(("sent", "mark", "first"), [(1, 19, 0), (2, 18, 0), (2, 12, 1)])
def test_an_address_in_another_case_is_the_same_application(course, sent, mark, first):
    put(course, *ROWS, (" kim.lee@uni.EXAMPLE", sent, mark))
    course.run(force=True)
    assert selected(course) == [ROWS[first][0], ROWS[1 - first][0]]
    assert len(course.decisions()) == 3


def test_a_final_cohort_and_its_events_know_the_address_in_any_case(course):
    assert course.cli("finalize", "all").code == 0
    put(course, *((id.upper(), sent, mark) for id, sent, mark in ROWS))
    assert "was selected" in course.cli("explain", "kim.lee@uni.example").out
    assert course.cli("record", "JO@uni.example", "accepted").code == 0
    course.sql(
        "INSERT INTO applicant_events (id, event) VALUES ('KIM.lee@uni.example', 'declined')"
    )
    course.run()
    offers = course.table("current_offers").set_index("applicant_id")["status"]
    assert offers.to_dict() == dict(
        zip([r[0] for r in ROWS], ["declined", "accepted", "offered"], strict=True)
    )


def test_an_erased_address_is_gone_and_stays_out_in_any_case(course):
    put(course, *ROWS, ("KIM.LEE@uni.example", 2, 19))
    (file := course.folder / "in.csv").write_text("id,sent,mark\nkim.LEE@uni.example,1,19\nb,1,2\n")
    (course.folder / "note.txt").write_text("Call KIM.LEE@UNI.EXAMPLE back.")
    finished = course.cli("forget", "kim.lee@uni.example", "--from-source")
    assert "note.txt may still hold the id" in finished.out + finished.err
    assert file.read_text() == "id,sent,mark\nb,1,2\n"
    assert len(course.table("applications")) == 2
    put(course, *ROWS[1:], ("Kim.lee@uni.example", 3, 19))
    course.run(force=True)
    assert selected(course) == ["jo@uni.example", "al@uni.example"]
    assert course.cli("forget", "KIM.lee@UNI.example", "--allow-again").code == 0
    course.run(force=True)
    assert selected(course)[0] == "Kim.lee@uni.example"


def test_other_ids_stay_apart_with_a_warning(tmp_path):
    put(space := Workspace(tmp_path, POLICY), ("xK9", 1, 19), ("Xk9", 1, 18), ("b2", 1, 3))
    space.run_one()
    assert selected(space) == ["xK9", "Xk9"]
    assert space.warnings().get("ids_differ_in_case", "").startswith('1 id in table "applications"')
