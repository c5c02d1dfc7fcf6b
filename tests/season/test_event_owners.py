"""Events carried no policy, so every policy in the database applied every one of them."""

import pytest

from northstar.runs import utc_now
from tests.school import School, pupils

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0"), pytest.mark.unpublished]


def second_policy(first, name):
    second = School(first.folder, policy=None)
    second.path = first.folder / f"{name}.toml"
    second.path.write_text(first.path.read_text().replace('name = "school"', f'name = "{name}"'))
    return second


def statuses(school, person):
    rows = school.table("current_offers").query("applicant_id == @person")
    return dict(zip(rows["policy"], rows["status"], strict=True))


@pytest.fixture(scope="module")
def _both(_final, tmp_path_factory):
    school = _final.copy_to(tmp_path_factory.mktemp("both") / "school")
    housing = second_policy(school, "housing")
    housing.run_one()
    housing.do("finalize", "2027-Fall")
    return school


@pytest.fixture
def both(_both, tmp_path):
    school = _both.copy_to(tmp_path / "school")
    return school, second_policy(school, "housing")


def test_what_is_recorded_or_loaded_for_one_policy_is_not_the_others(both):
    school, housing = both
    first, second, third = school.table("current_offers", "policy, rank")["applicant_id"][:3]
    housing.do("record", first, "declined")
    (file := school.folder / "answers.csv").write_text(
        f"id,term,event\n{second},2027-fall,withdrawn"
    )
    housing.do("load", file, "--into", "events")
    file.write_text(f"id,term,event\n{third},2027-fall,accepted")
    school.do("load", file, "--into", "events", "--replace")
    school.run()
    housing.run()
    assert statuses(school, first) == {"school": "offered", "housing": "declined"}
    assert statuses(school, second) == {"school": "offered", "housing": "withdrawn"}
    assert statuses(school, third) == {"school": "accepted", "housing": "offered"}
    assert school.rejected() == []


def test_a_row_that_could_be_for_either_waits_until_it_names_one(both):
    school, housing = both
    person = school.table("current_offers", "policy, rank")["applicant_id"][6]
    school.tell((person, "declined", utc_now()))
    school.run()
    housing.run()
    assert statuses(school, person) == {"school": "offered", "housing": "offered"}
    assert {reason.split()[-1] for _, reason in school.rejected()} == {'"school"', '"housing"'}

    school.sql("ALTER TABLE applicant_events ADD policy TEXT DEFAULT ' Housing'")
    school.run()
    housing.run()
    assert statuses(school, person) == {"school": "offered", "housing": "declined"}
    assert school.rejected() == []


def test_the_next_round_does_not_inherit_the_last_ones_events(final):
    waiting, offered = final.waiting(), final.having("offered")
    final.tell(
        (waiting[-1], "granted", utc_now(), "The dean", "A broken leg"), (offered[0], "withdrawn")
    )
    final.run()
    final.tell((offered[1], "declined", utc_now()))  # which no run has applied yet
    final.put("applications", pupils(40, "2027-Fall", "X").assign(id=sorted([*waiting, *offered])))
    spring = second_policy(final, "spring")
    spring.run_one()
    spring.do("finalize", "2027-Fall")
    spring.run()
    offers = final.table("current_offers").query("policy == 'spring'")
    assert ((offers["status"] == "offered") == offers["is_selected"]).all()
    assert set(offers["status"]) == {"offered", "waiting"}
    final.run()
    assert statuses(final, offered[1])["school"] == "declined"


def test_numbering_under_one_policy_does_not_move_the_decisions_of_another(tmp_path):
    school, file = School(tmp_path), tmp_path / "people.csv"
    people = pupils(25, "2027-Fall", "N").drop(columns="id")
    people.to_csv(file, index=False)
    load = ("load", file, "--into", "applications", "--number-rows", "--replace")
    school.do(*load)
    school.run()
    school.do("finalize", "2027-Fall")
    people.sort_values("essay").to_csv(file, index=False)
    assert 'under the policy "school"' in second_policy(school, "bursary").cli(*load).err
