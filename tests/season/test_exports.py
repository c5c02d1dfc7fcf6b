"""The names of exported files."""

import pandas as pd
import pytest

from tests.school import School

pytestmark = [pytest.mark.unpublished, pytest.mark.fault(release="4b65684")]


def school_with(folder, *terms):
    school = School(folder)
    for at, term in enumerate(terms):
        school.apply(6, term, f"T{at}-")
    assert not any(run.error for run in school.run(force=True))
    return school


def exported(folder):
    return {pd.read_csv(path)["cohort"][0]: path.name for path in folder.glob("decisions-*")}


def test_each_cohort_has_one_file_of_its_own_however_it_is_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    terms = ("Band A+", "Band A*", "band a?", "Band-A", "Évening class")
    school = school_with(tmp_path, *terms)
    for term in terms:
        school.do("export", "--cohort", term)
    names = exported(tmp_path)
    assert len({name.casefold() for name in names.values()}) == len(terms)
    assert names["Band-A"] == "decisions-Band-A.csv"
    assert names["Évening class"] == "decisions-Évening-class.csv"
    school.do("export")
    assert {path.name for path in tmp_path.glob("decisions-*")} == set(names.values())


def test_a_long_name_is_shortened_unless_the_user_gave_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fits, too_long = "学" * 80, "奨" * 81
    school = school_with(tmp_path, fits, too_long)
    school.do("export")
    assert exported(tmp_path).keys() == {fits, too_long}
    assert exported(tmp_path)[fits] == f"decisions-{fits}.csv"
    refused = school.cli("export", "--cohort", fits, "--out", "x" * 300 + ".csv")
    assert refused.code == 1
    assert "File name too long" in " ".join(refused.err.split())
