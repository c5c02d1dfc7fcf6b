"""Codes, marks and ranges, from a file to a decision."""

import numpy as np
import pytest

from northstar.records.codes import likely_codes
from tests.workspace import applicants

pytestmark = pytest.mark.unpublished


INCOMES = np.arange(20.0, 400, 7)


@pytest.mark.parametrize("codes", [[9999999], [-9999], [7777, 8888], [999.9], [-1], [-99, 9998]])
def test_a_code_stands_out(codes):
    assert likely_codes(np.r_[INCOMES, codes, np.nan]) == codes


@pytest.mark.parametrize(
    "values",
    [range(100), range(-2, 9), [-1, 0, 1], [*range(300, 900), 999], [*INCOMES, 5000], [0, 999]],
)
def test_a_value_does_not(values):
    assert likely_codes(np.array(values, dtype=float)) == []


@pytest.mark.parametrize("keys", ["", "scale = [0, 40]", "range = [-inf, 40]"])
@pytest.mark.parametrize("is_late", [False, True])
def test_a_code_wins_no_seat_unnoticed(office, keys, is_late):
    office.edit('"down"', f'"down"\n{keys}')
    if is_late:
        office.run_one()
        office.cli("finalize", "all")
    office.sql("INSERT INTO applications VALUES ('X', 80, -7777, 'phd', 'male', 30)")
    office.run_one()
    assert (
        '1 applicant (1 selected), "debt" looks like a code' in office.warnings()["code_as_value"]
    )


def test_a_column_that_is_mostly_filled_in_is_pointed_out(office):
    office.edit('"down"', '"down"\nmissing = "median"')
    office.sql("UPDATE applications SET debt = NULL WHERE id > 'A010'")
    office.run_one()
    assert "For 49 applicants" in office.warnings()["mostly_filled_in"]


def load(space, into, frame):
    frame.to_csv(file := space.folder / "file.csv", index=False)
    assert space.cli("load", file, "--into", into, "--replace").code == 0


@pytest.mark.parametrize("as_shares", [False, True])
def test_ranges_are_kept_as_written_and_read_in_the_historys_unit(office, as_shares):
    past = applicants(200, seed=1)
    bands = np.where(past["debt"] < 20, "<20%", past["debt"].round().astype(int).astype(str))
    load(office, "history", past.assign(debt=past["debt"] / 100 if as_shares else bands))
    load(office, "applications", applicants(3, seed=2).assign(debt=["10%-<16%", "22", ">30%"]))
    assert office.table("applications")["debt"].tolist() == ["10%-<16%", "22", ">30%"]
    office.run_one()
    values = office.table("current_feature_values").query("feature == 'debt'")["value"]
    assert values.tolist() == pytest.approx(np.array([13, 22, 30.5]) / (100 if as_shares else 1))


def test_a_mark_with_a_minus_is_set_aside_until_it_has_an_alias(office):
    load(office, "applications", applicants(20, seed=2).assign(debt=["2-", *"12345" * 4][:20]))
    assert [row[:2] for row in office.quarantine(office.run_one())] == [("A000", "debt")]
    office.add('[aliases.debt]\n"2-" = 2.3')
    assert office.run_one().n_quarantined == 0


def test_levels_that_are_ranges_in_another_order_are_pointed_out(office):
    office.edit('["bachelor", "master", "phd"]', '["0-4", "10+", "5-9"]')
    office.add('[aliases.degree]\nbachelor = "0-4"\nmaster = "10+"\nphd = "5-9"')
    office.run_one()
    assert "levels_out_of_order" in office.warnings()
