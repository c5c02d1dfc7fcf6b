"""`load` keeps what the user wrote, and says how it read what it could not keep."""

from datetime import date

import openpyxl
import pytest

from tests.workspace import Workspace

pytestmark = pytest.mark.unpublished
fault = pytest.mark.fault(release="4b65684")

POLICY = """
name = "grant"
database = "grant.duckdb"
source = { id = "id" }
weights = { method = "given" }
selection = { seats = 1 }
features.x = { direction = "up", scale = [0, 9000], weight = 1, missing = "worst" }
eligibility.r = { sql = "y IS NULL OR y IS NOT NULL", reason = "No." }
"""


@pytest.fixture
def space(tmp_path):
    return Workspace(tmp_path, POLICY)


def load(space, *flags, first=0, **columns):
    n = len(next(iter(columns.values())))
    columns = {"id": range(first, first + n), "x": [1] * n, "y": [1] * n} | columns
    lines = [columns, *zip(*columns.values(), strict=True)]
    (path := space.folder / "in.csv").write_text("\n".join(";".join(map(str, c)) for c in lines))
    finished = space.cli("load", path, "--into", "applications", *flags)
    assert finished.code == 0, finished.err
    return finished.out


def stored(space, column):
    return [each for (each,) in space.sql(f"SELECT {column} FROM applications ORDER BY id")]


def scored(space):
    space.run_one()
    return space.table("current_feature_values", "applicant_id")["value"].tolist()


@fault
@pytest.mark.parametrize("column", ["x", "y"])
@pytest.mark.parametrize(
    "cells",
    [
        ["5.0", "7.50", "20", "pass"],
        ["2.5", "3.5", "2,7", "1.125"],
        ["€1.200,50", "€3,00", "$7", "None"],
        ["35%", "20%", "40", "5%"],
    ],
)
def test_a_column_of_text_holds_what_was_written(space, column, cells):
    load(space, **{column: cells})
    assert stored(space, column) == cells


def test_a_run_sets_aside_the_cells_that_do_not_fit(space):
    load(space, x=["€1.200,50", "€3,00", "$7", "€2.000", "€4.5"])
    assert scored(space) == [1200.5, 3, 2000]


@pytest.mark.parametrize(("sign", "first"), [(",", 1.25), (".", 1250)])
def test_a_sign_that_only_a_flag_settles_is_not_lost(space, sign, first):
    load(space, "--decimal", sign, x=["$1,250", "$7", "absent"])
    assert scored(space) == [first, 7]


def test_a_flag_that_differs_from_the_policy_holds_for_its_file(space):
    space.edit('id = "id"', 'id = "id", decimal = "."')
    load(space, "--decimal", ",", x=["1.250,5", "1,250", "absent"])
    assert scored(space) == [1250.5, 1.25]


def test_the_number_cells_of_a_workbook_take_the_sign_of_its_text(space):
    book = openpyxl.Workbook()
    for row in [["id", "x", "y"], ["a", 1.125, 1], ["b", "2,5", 1], ["c", "absent", 1]]:
        book.active.append(row)
    book.save(path := space.folder / "in.xlsx")
    assert space.cli("load", path, "--into", "applications").code == 0
    assert scored(space) == [1.125, 2.5]


FILES = {
    "commas": (["1,5", "2.000", "1,125"], [1.5, 2000, 1.125]),
    "commas and a word": (["2,5", "3.000", "absent"], [2.5, 3000]),
    "points": (["3.5", "4,000", "3.125"], [3.5, 4000, 3.125]),
    "points and a word": (["4.5", "5,000", "absent"], [4.5, 5000]),
}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("commas", "commas and a word"),
        ("commas and a word", "commas"),
        ("commas and a word", "points"),
        ("points and a word", "commas and a word"),
    ],
)
def test_files_with_different_signs_share_a_column(space, first, second):
    load(space, x=FILES[first][0])
    load(space, first=3, x=FILES[second][0])
    assert scored(space) == FILES[first][1] + FILES[second][1]


def test_a_row_is_known_again_after_its_column_has_become_text(space):
    load(space, x=["4,0", "1.200,50"])
    assert "Skipped 2 rows" in load(space, x=["4,0", "1.200,50", "absent"])
    assert "Skipped 2 rows" in load(space, x=["4", "1200.5"])
    assert len(stored(space, "x")) == 3


@fault
@pytest.mark.parametrize("form", ["25.12.{}", "25-Dec-{}", "Dec 25, {}", "12/25/{} 10:30"])
def test_a_year_of_two_digits_is_at_most_five_years_ahead(space, form):
    ahead = date.today().year + 5
    years = [ahead - 99, ahead - 70, ahead]
    said = load(space, y=[form.format(f"{each % 100:02}") for each in years])
    assert [each.year for each in stored(space, "y")] == years
    assert f'two digits in "y" as {years[0]} to {ahead}.' in said


def test_other_dates_are_left_alone_and_zones_are_mentioned(space):
    assert "two digits" not in (said := load(space, y=["1962-03-14 10:00", "2062-03-14 11:15:20"]))
    assert [each.year for each in stored(space, "y")] == [1962, 2062] and "UTC" not in said
    assert "give a deadline its zone" in load(space, "--replace", y=["2028-03-14 10:00+02:00"])


@fault
def test_a_run_knows_that_the_times_came_with_a_zone(space):
    space.edit("y IS NULL OR y IS NOT NULL", "y < '2028-03-14 12:00'")
    load(space, y=["2028-03-14 13:00+02:00", "2028-03-01 10:00+02:00"])
    load(space, first=2, y=["2028-03-02 13:00+02:00"])
    space.run_one()
    assert space.warnings().get("no_zone", "").startswith('The times in "y" came with a zone')
