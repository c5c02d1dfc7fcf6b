"""What the gates leave alone. test_closed_gates.py has what they catch."""

import numpy as np
import pyarrow as pa
import pytest

from northstar.cohorts.gates import late_gates, leaver_gate
from northstar.cohorts.keys import CohortKey
from northstar.cohorts.near_duplicates import People, is_slip_of
from northstar.policy import Gates
from tests.school import School

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]


@pytest.mark.parametrize(
    ("name", "other"),
    [("2028-fall", "2027-fall"), ("Nurse II", "Nurse I"), ("track b", "track a"), ("BSc", "MSc")],
)
def test_neighbouring_names_are_no_slips(name, other):
    assert not is_slip_of(CohortKey(name), CohortKey(other))


@pytest.mark.parametrize(("n_before", "n_gone"), [(5, 4), (100, 20)])
def test_a_few_may_leave(n_before, n_gone):
    assert not list(leaver_gate(Gates(), n_before, n_gone, 0))
    assert list(leaver_gate(Gates(), n_before, n_gone + 1, 0))


def test_a_like_id_or_like_values_alone_only_warn():
    values = np.arange(10.0)[:, None]
    decided = People(pa.array([f"00{n}" for n in range(10)]), values)
    late = People(pa.array(["7", "X", "Y", "Z"]), values[:4])
    (gate,) = late_gates(Gates(), decided, late, np.zeros(10, dtype=bool))
    assert not gate.always_holds
    assert "1 late id of 4" in gate.warning.message


def test_next_years_cohort_may_reuse_the_ids_and_start_small(tmp_path):
    school = School(tmp_path)
    school.apply(12, "2027-Fall", prefix="A")
    school.run()
    school.do("finalize", "2027-Fall")
    school.sql("UPDATE applications SET term = '2028-Fall', maths = 1000 - maths")
    school.apply(2, "2028-Fal", prefix="B")
    school.add("[cohorts.2028-Fal]\nseats = 1")
    assert [run.error for run in school.run()] == [None, None]


def test_a_low_ratio_that_late_applicants_do_not_lower_holds_nothing(tmp_path):
    school = School(tmp_path)
    school.apply(20, "T", prefix="M", gender="m", maths=900)
    school.apply(20, "T", prefix="F", gender="f", maths=range(100, 120))
    school.run()
    school.do("finalize", "T")
    school.add('[gates]\nmin_impact_ratio = 0.8\naction = "hold"')
    school.apply(1, "T", prefix="L", gender="f", maths=1000, essay=100)
    assert not school.run_one().is_held
