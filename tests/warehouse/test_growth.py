"""One late applicant stored the whole final cohort again."""

import pytest

from tests.school import School

pytestmark = [pytest.mark.slow, pytest.mark.fault(release="28cc8d0")]

STORED = "SELECT sum(estimated_size) FROM duckdb_tables() WHERE schema_name = 'northstar'"


@pytest.mark.unpublished
def test_a_late_night_stores_far_less_than_the_cohort(tmp_path):
    school = School(tmp_path)
    school.apply(4000, "2027-Fall", prefix="A")
    school.run_one()
    school.do("finalize", "2027-Fall")
    before = school.sql(STORED)[0][0]
    school.apply(3, "2027-Fall", prefix="L")
    late = school.run_one()
    assert school.sql(STORED)[0][0] - before < 400
    ranks = school.table("decisions", "rank").query("run_id == @late.run_id")["rank"]
    assert ranks.tolist() == list(range(1, 4004)) and late.n_late == 3
