"""An erased person stays out when their cohort is renamed, and their id is free in a later year."""

import numpy as np
import pytest

from tests.school import School, pupils

pytestmark = pytest.mark.unpublished
fault = pytest.mark.fault(release="4b65684")
GONE = "0017"


def rename(school, name="Autumn intake", where="true"):
    school.sql(f"UPDATE applications SET term = '{name}' WHERE {where}")


def cohorts_with(school, applicant):
    rows = school.table("decisions")
    return set(rows["cohort"][rows["applicant_id"] == applicant])


@fault
@pytest.mark.slow
@pytest.mark.published
def test_they_stay_out_of_the_renamed_cohort_also_once_the_old_runs_are_gone(ranked):
    ranked.do("forget", GONE, "--everywhere")
    rename(ranked)
    ranked.sql("UPDATE applications SET essay = 3 WHERE id < '0008'")
    assert "39" in ranked.do("preview", "--cohort", "Autumn intake")
    assert len(ranked.table("forgotten")) == 1
    ranked.do("retire", "2027-Fall")
    assert ranked.run_one().n_ranked == 39
    assert "forgotten_in_source" in ranked.warnings()
    ranked.do("prune", "--keep-days", "0")
    assert ranked.run_one(force=True).n_ranked == 39
    assert not cohorts_with(ranked, GONE)
    ranked.do("forget", GONE, "--allow-again")
    assert ranked.run_one().n_ranked == 40


@fault
def test_they_stay_out_of_a_final_cohort_that_theirs_is_merged_into(final):
    final.apply(6, "Evening", prefix="E")
    final.run()
    final.do("forget", "E04")
    rename(final, "2027-Fall")
    final.do("retire", "Evening")
    assert final.run_one().n_late == 5
    assert not cohorts_with(final, "E04")
    said = final.do("forget", "E04", "--allow-again", "--cohort", "2027-Fall")
    assert 'They stay out of "Evening"' in said


@fault
def test_they_stay_out_if_it_is_renamed_before_any_run(tmp_path):
    school = School(tmp_path)
    school.apply(12, "Sprnig", prefix="S")
    school.do("forget", "S05", "--everywhere")
    rename(school, "Spring")
    assert school.run_one().n_ranked == 11


@fault
def test_a_record_that_is_moved_by_itself_is_warned_of(ranked):
    ranked.apply(12, "Spring", prefix="S")
    ranked.do("forget", GONE)
    rename(ranked, "Spring", f"id = '{GONE}'")
    ranked.run()
    assert "1 new record" in ranked.warnings().get("erased_elsewhere", "")


def test_a_cohort_whose_only_applicant_was_erased_tells_nothing(ranked):
    ranked.apply(1, "Solo", prefix="X")
    ranked.run(force=True)
    ranked.do("forget", "X00")
    rename(ranked, "2027-Fall", "id = 'X00'")
    ranked.run_one(cohort="2027-Fall")
    assert "erased_elsewhere" in ranked.warnings()


@pytest.mark.parametrize("is_coarse", [False, True])
def test_someone_else_has_the_id_in_a_later_year(tmp_path, is_coarse):
    def year(term, seed):
        people = pupils(40, term, seed).assign(id=[f"{n}" for n in range(40)])
        if is_coarse:  # so most have the values that their id had the year before
            people = people.assign(maths=500, essay=np.where(people["essay"] > 90, 100, 50))
        return people

    school = School(tmp_path)
    school.put("applications", year("2027", "a"))
    school.run_one()
    school.do("finalize", "2027")
    school.do("forget", "23", "--everywhere")
    school.put("applications", year("2028", "b"))
    assert school.run_one(force=True).n_ranked == 40
    assert cohorts_with(school, "23") == {"2028"}
    school.run_one(force=True)
    assert "erased_elsewhere" not in school.warnings()
