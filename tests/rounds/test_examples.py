import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from tests.college import College
from tests.docs.pages import commands
from tests.requirements import ROOT, shared

pytestmark = [pytest.mark.slow, pytest.mark.unpublished]


@pytest.mark.parametrize(
    ("name", "n"), [("2026_bachelor_2", 391), ("2021_master_1", 279), ("2023_master_2", 326)]
)
def test_timisoara_gets_its_official_placements(tmp_path, name, n):
    official = shared(f"timisoara_{name}.csv")
    faculty = College(tmp_path, policy=None)
    faculty.path.write_text((ROOT / "examples" / "timisoara.toml").read_text())
    faculty.do("load", official, "--into", "applications")
    faculty.do("load", shared(f"timisoara_{name}_seats.csv"), "--into", "capacities")
    faculty.night()

    expected = pd.read_csv(official, dtype=str).set_index("id")["official_placement"]
    found = faculty.table("current_placements").set_index("applicant_id")["cohort"]
    assert len(found) == n
    assert found.fillna("").to_dict() == expected.fillna("").to_dict()


def test_the_university_gets_to_its_second_round_of_offers(tmp_path, monkeypatch):
    university = College(shutil.copytree(ROOT / "examples" / "university", tmp_path / "u"), None)
    monkeypatch.chdir(university.folder)
    nights = []
    for program, *arguments in map(shlex.split, commands("examples/university/README.md")):
        if program == "python":
            subprocess.run([sys.executable, *arguments], check=True)
        elif arguments == ["run"]:  # the same flow, with no server to wait for
            university.night()
            placed = university.table("current_placements").dropna(subset="cohort")
            nights.append(placed.set_index("applicant_id"))
        else:
            university.do(*arguments)

    first, second = nights
    seats = pd.read_csv("seats.csv", index_col="programme")["seats"].to_dict()
    assert first["cohort"].value_counts().to_dict() == seats and len(first) == 90
    assert second["cohort"].value_counts().to_dict() == seats
    assert set(first.index) - set(second.index) == {"U151", "U003", "U126"}
    steps = (first["preference"] - second["preference"]).dropna()
    assert steps.min() == 0 and (steps > 0).sum() == len(university.having("moved_up")) > 0
    (reserve,) = university.table("current_reserve_audit").itertuples()
    assert (reserve.seats, reserve.n_decisive) == (8, 2)
    university.do("verify")
