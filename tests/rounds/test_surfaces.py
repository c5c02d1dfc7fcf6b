"""What people are told of a round with a reserve, after one decline has moved others up."""

import duckdb
import numpy as np
import pandas as pd
import pytest

from northstar.audit.groups import Grouping, group_audit, of_programme
from northstar.publishing.bi_copy import Published
from northstar.publishing.dashboard import rows_of_charts
from tests.college import College
from tests.rounds.test_round import RESERVE

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    college = College(tmp_path_factory.mktemp("season"))
    college.add(f'{RESERVE}\n[publish]\ncolumns = ["name"]')
    college.sql("ALTER TABLE applications ADD name TEXT")
    college.sql("UPDATE applications SET name = 'Name of ' || id")
    college.sql("UPDATE applications SET choices = 'lattin, fine art, law' WHERE id = 'F'")
    college.night()
    college.do("finalize", "--all")
    college.do("record", "B", "accepted")
    college.do("record", "A", "declined")
    college.arrive(("H", 99, 99, "fine art", "f", "no"), ("J", 20, 20, "law", "f", "no"))
    college.night()
    college.do("notices", "--out", college.folder / "letters")
    return college


def letter(college, applicant):
    path = college.folder / "letters" / "college" / f"{applicant}.txt"
    return " ".join(path.read_text().split())


def test_one_letter_covers_all_of_a_persons_choices(season):
    assert len(list(season.folder.glob("letters/**/*.txt"))) == 9
    assert "moved up to a place in maths. Your acceptance was carried over" in letter(season, "B")
    assert "Choice 3, law: not needed." in letter(season, "B")
    assert "you move up automatically" in letter(season, "D")
    assert "the cutoff was 285 points" in letter(season, "D")
    assert "Maths needs 40 in algebra." in letter(season, "C")
    assert "choice of yours is undecided" in letter(season, "F")
    assert "cutoff" not in letter(season, "J")


def test_each_hears_of_their_own_reserve_alone(season):
    assert "selected through the reserve rural" in letter(season, "G")
    assert "Reserved places went to applications that rank lower" in letter(season, "E")
    assert "rural" not in letter(season, "E")
    assert "the cutoff was 120 points, but for reserved places" in letter(season, "E")


def test_explain_follows_a_move_up(season):
    said = season.do("explain", "B", "--cohort", "fine art")
    assert 'B is placed in "maths", which is choice 1 of 3.' in said
    assert "Moved up to a higher choice" in said


def test_the_report_is_one_page_with_the_cost_of_the_reserve(season):
    page = Published.of(season.policy).report.read_text()
    assert "The round of 4 programmes: 5 of 9 applicants placed, in 8 seats." in page
    assert "Reserved seats pass over 2 applicants" in page
    assert "Nobody was passed over" not in page.split("<summary>law")[1].split("</details>")[0]
    assert page.count("There is no history") == 1
    assert "latin: 0 of 3 seats filled" in page
    assert "names no protected attribute" not in page
    season.do("report", "--cohort", "latin", "--out", season.folder / "latin.html")


def test_the_charts_read_the_published_copy(season):
    with duckdb.connect(season.published, read_only=True) as copy:
        found = {
            chart.title: copy.sql(
                f"SELECT {', '.join(chart.columns.values())} "
                f"FROM {chart.source.replace('{}', 'northstar.')} ORDER BY {chart.order}"
            ).fetchall()
            for row in rows_of_charts(season.policy)
            for chart in row
        }
    assert found["What the reserves cost"] == [("law", "rural", 1, 1, 1, 1, 2)]
    assert found["Programmes"][1] == ("latin", 3, 0, 0, None, 0, 0)
    assert ("law", 1, "E · Name of E", 4) in found["Top of the wait list"]


@pytest.mark.unpublished
def test_one_export_holds_the_round_and_forget_finds_it_and_the_letter(season, tmp_path):
    college = season.copy_to(tmp_path / "college")
    college.do("export", "--out", path := college.folder / "round.csv")
    sheet = pd.read_csv(path, keep_default_na=False).set_index("applicant_id")
    assert sheet.loc["C", "decision"].tolist() == ["ineligible", "selected", "placed elsewhere"]
    assert sheet.loc["F", "cohort"].tolist() == ["", "fine art", "law"]
    assert sheet.loc["J", "decision"] == "queued"
    assert "rural" not in path.read_text()
    college.do("forget", "F", "--from-source")
    assert "F" not in set(pd.read_csv(path)["applicant_id"])
    assert not (college.folder / "letters" / "college" / "F.txt").exists()


def test_a_what_if_says_who_would_move(final_round):
    said = final_round.do("preview", "--cohort", "maths", "--seats", "2")
    assert 'what-if, "maths" with seats = 2' in said
    assert "B fine art maths D law fine art F (no place) law" in " ".join(said.split())


def test_a_gap_that_is_clear_alone_may_be_chance_among_many_programmes():
    n = np.array([50, 50, 0])
    groups = [Grouping("gender", ("f", "m", "unknown"), np.repeat([0, 1], 50), n, 0 * n)]
    is_selected = np.append(np.arange(50) < 15, np.arange(50) < 30)
    assert group_audit(groups, is_selected)["p_adjusted"].min() < 0.05
    assert group_audit(of_programme(groups, 200), is_selected)["p_adjusted"].min() > 0.05
